// Package solver finds the portfolio or hedge of least tail risk on a matrix of
// scenarios, with a proven bound on either side of the optimum.
//
// Every measure is built on the hinge E[(loss − c)⁺]. Replacing the scenarios
// of a hinge by the means of any partition of them gives a small program, the
// master, which by Jensen's inequality is a relaxation. Its dual proves a lower
// bound. The true risk of its solution, from one pass over the scenarios, is an
// upper bound. The partition is refined until the two meet.
//
// A [Method] chooses the partitions and an [Engine] solves the masters. This package
// checks a problem, compiles it and words the result; docs/architecture.md maps the
// packages below it, which do the work.
package solver
