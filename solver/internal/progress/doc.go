// Package progress counts the work of one solve across all its searches, stops it
// at the iteration limit, and tells the caller after each step.
package progress
