// Package tolerance names every threshold at which the solver takes a number for
// zero, two numbers for equal or a matrix for singular, and gives its reason. The
// table in docs/method.md lists the same values, and a test holds it to them.
//
// Sizes and step lengths that change only how fast a solve is, such as the width
// of a band, stand beside the code that they tune.
//
// Three units recur. The natural loss and position come from a problem's data and
// limits, never from its answer, so that no answer can widen its own tolerances.
// The gross loss of a portfolio is its loss if nothing cancels. A scaled master has
// variables, rows and an objective of order one.
package tolerance
