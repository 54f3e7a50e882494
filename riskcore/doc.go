// Package riskcore computes functions of one loss vector: moments, quantiles,
// superquantiles, expectiles, and the risk quadrangles built on them.
//
// Every function takes finite losses and optional weights. Nil weights are
// uniform. Otherwise there is one finite, non-negative weight for each loss,
// and they are normalised by their sum; a loss of zero weight does not count.
// Neither slice is modified.
//
// A function returns NaN when no loss has positive weight or a level is out of
// its range, and panics when the lengths of the slices differ. Results do not
// depend on the number of cores.
package riskcore
