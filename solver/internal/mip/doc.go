// Package mip closes the bounds of a model with discrete rules: counts of positions or
// trades, least sizes, and lots. It needs only the continuous solver, so it serves every
// measure and objective.
//
// Two searches take turns, in search.go. One finds good portfolios: dive.go eliminates
// and rounds, and exchange.go adds, drops and swaps, both guided by the quadratic model
// of quadratic.go. The other, in tree.go, is a branch and bound, which proves.
//
// Both only ever solve the model under tighter bounds, which relax.go does by package
// simplex where it can. They do so in rounds, on all cores. What a round holds depends
// on the rounds before it alone, so no answer depends on timing or on the cores.
//
// HiGHS is asked, in first.go, only about the rules and the limits that need no
// scenarios: whether they can hold together, and if not, how far one must move.
package mip
