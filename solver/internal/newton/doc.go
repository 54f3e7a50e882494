// Package newton chooses the band. It gets close to the optimum by Newton's method,
// and returns a start with first partitions in which only the scenarios near each
// threshold are single cells. Nothing here is trusted: it decides how many masters
// follow, and nothing else.
//
// The method is sequential quadratic programming, so that limits on risk are handled
// like the objective. It runs three times, each from the end of the last, with a
// different surrogate for each hinge: least squares over a few scenarios, the true
// measure over a sample, and the true measure over all scenarios, of which it visits
// only a screen of those that might change side. The screen, narrowed, is the band.
package newton
