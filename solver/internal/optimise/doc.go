// Package optimise puts the pieces of a solve together. It sends a discrete model to
// package mip and a continuous one to package search, by way of package collinear,
// has package ties choose among the optima, and confirms an outcome before it is
// reported.
package optimise
