// Package matrixfile writes files that have a row for each scenario: gains as
// CSV, gzipped CSV or .npy, a block at a time, and risk envelopes as CSV. Every
// number reads back exactly.
package matrixfile
