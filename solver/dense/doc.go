// Package dense solves masters with a primal-dual interior-point method
// (Mehrotra 1992).
//
// A master has few variables and many cells. Each cell's own unknowns are
// eliminated in closed form, so an iteration costs one Gram matrix of the cells
// and one Cholesky factorisation whose order is the number of variables. Cells
// that have settled on one side of their kinks are dropped on the way, and
// checked at the end.
package dense
