// Package oracle checks the solver by means that share nothing with it. Only tests
// import it.
//
// [Random] draws a problem, degenerate as often as not. [Case.Solve] answers it
// with the textbook LP or MIP over all scenarios, or by cutting planes where
// those are too many. A second, separate reading of
// the problem evaluates positions by sorting and bisection. [Audit] holds a result
// of the solver against both.
//
// Plainness matters here, and speed does not.
package oracle
