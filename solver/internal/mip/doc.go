// Package mip closes the bounds of a model with discrete rules: a cap on the number of
// positions, a least size, or lots.
//
// It has a loop of its own, over mixed-integer masters that HiGHS solves. Those must
// stay far smaller than a band. So each discrete choice that a master makes is first
// solved to optimality as a continuous model, and the partitions are cut there: that
// choice is then priced exactly for good, and the number of masters is finite.
package mip
