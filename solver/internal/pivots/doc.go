// Package pivots is a dual simplex method for linear masters that are wide, or have cells
// in their limits only. Its work follows the few variables that end off their bounds and
// kinks. It gives up where those are many, and package dense then goes on by interior points.
package pivots
