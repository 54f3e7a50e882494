// Package regression fits linear models by the errors of the risk quadrangles:
// least squares, quantile, expectile in two versions, and superquantile.
//
// [Regress] fits the columns of a scenario matrix at one level or several. Like a
// solve, a fit keeps a proven lower and upper bound on its least error, and can be
// stopped with the best answer so far. The [Model] of its result predicts on other
// rows.
//
// Time and memory grow linearly with the number of rows. Results do not depend on
// the number of cores.
package regression
