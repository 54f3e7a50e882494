// Package recovery is the one policy for a master that fails.
//
// A master fails when its engine finds no optimum, or when its solution leaves the
// gap open although no partition can be refined. Either way the search takes the
// next [Step] of its [Policy], centred on the last solution, and it returns to the
// first step as soon as a partition is refined. When the steps run out, the answer
// is imprecise. The engines themselves try nothing twice.
package recovery
