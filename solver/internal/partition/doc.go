// Package partition divides the scenarios of a hinge into the cells of a master,
// and holds all the state that a search keeps for each scenario.
//
// A cell is a single scenario with all that equal it, or a group that the master sees only through its
// mean. A [Refiner] makes a partition exact at a portfolio's losses: [Splitting] is
// the aggregation method, and [Widening] the band method. [Around] draws the first
// [Band]. Cells only ever split, so a search ends.
package partition
