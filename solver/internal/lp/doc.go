// Package lp defines the program that the solver builds and the engines solve, and
// proves every lower bound of a continuous problem.
//
// No engine is trusted. [Solve] scales a [Program] to order one, hands it to an
// [Engine], moves the multipliers that come back into their domains, and takes the
// least value of their Lagrangian as the bound: see prove, in dual.go. A wrong
// multiplier can weaken that bound but not falsify it.
package lp
