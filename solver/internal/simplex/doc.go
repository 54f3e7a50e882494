// Package simplex solves one program again and again under changing bounds, as the
// nodes of a branch and bound need, by a dual simplex method that starts from an
// earlier basis.
//
// The method treats a hinge as piecewise linear (Fourer 1985): a cell is below its
// kink, above it, or held on it. So a basis has one constraint for each variable,
// however many cells there are, and a step costs about the number of variables times
// those that are off their bounds. Only the cells near their kinks are priced at each
// step; all are checked at the end.
//
// As in package lp, nothing is trusted: a bound is the least value of the Lagrangian of
// whatever multipliers the method ends with. It can therefore stop as soon as that is
// high enough, and a caller has another way to solve what it gives up on.
package simplex
