// Package workspace estimates the memory that a solve needs beyond its matrix, from what
// is known before the scenarios arrive. BenchmarkDesk holds it against measured peaks.
package workspace
