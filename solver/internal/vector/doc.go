// Package vector has the few operations on vectors of positions, and on lists of
// scenarios, that the kernels lack.
package vector
