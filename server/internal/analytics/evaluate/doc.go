// Package evaluate measures the risk of given positions, and shares it out among
// them.
package evaluate
