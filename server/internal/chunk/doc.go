// Package chunk checks the chunks of a scenario upload and gathers them into a
// matrix.
package chunk
