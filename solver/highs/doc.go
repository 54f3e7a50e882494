// Package highs solves the solver's masters with HiGHS: linear ones by simplex or
// barrier, in primal or dual form, and finds a point that meets discrete rules by
// branch and cut.
//
// HiGHS is loaded at run time, so the package builds without cgo and a program
// runs without the library until it needs it. [Library] says which one was found.
package highs
