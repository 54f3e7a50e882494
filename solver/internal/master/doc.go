// Package master writes a model over the cells of its partitions as a program of
// package lp, and reads the answer back as a [Relaxation]: positions, or an unbounded
// direction, with a proven lower bound.
//
// A ratio is one transformation of that program, in ratio.go. When a master has no
// optimum, [Master.Diagnose] finds out why.
package master
