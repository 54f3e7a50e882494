// Package dense solves masters with a primal-dual interior-point method
// (Mehrotra 1992).
//
// Each cell's own unknowns are eliminated in closed form, and a kink or a bound only
// adds to a diagonal. So an iteration costs one Gram matrix of the cells and one
// Cholesky factorisation, whose order is the number of variables or of cells,
// whichever is less. Cells that have settled on one side of their kinks are dropped
// on the way, and checked at the end.
// Cells that differ from multiples of one row in few entries are found to, and held as sparse.
//
// A linear program that is wide, or has cells in its limits only, first goes to package pivots.
package dense
