// Package bound keeps the two bounds on a model's optimum, and names the ways in
// which a search can end with them apart.
//
// An upper bound is the value of a portfolio that package model has measured on all
// scenarios. A lower bound is what package lp has proved from a master's duals. This
// package only takes them in, and says when they meet.
package bound
