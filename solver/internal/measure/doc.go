// Package measure defines the risk measures, each as one type in one file. The
// solver, the evaluation of given positions and the reports all read them here.
//
// A [Measure] is the mean loss, if it is monetary, plus a weighted sum of parts.
// Each part is a deviation in one of a few forms: a [Hinge], a [Square] or a [Curve].
// The form says all that the solver needs: the value, the envelope, the rows in a master and
// the curvature. So a measure in a known form is a few lines, and no other package
// asks which measure it has.
package measure
