package measure

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Gini is the mean difference E|L − L′| between the loss and an independent copy of it.
type Gini struct{}

// Traits implements [Measure].
func (Gini) Traits() Traits { return Traits{Key: "gini", Title: "Gini mean difference"} }

// Parts implements [Measure].
func (Gini) Parts(Parameters) []Part { return []Part{{1, Pairs{}}} }

// Pairs is Σ p[i] p[j] |L[i] − L[j]| over all pairs. Any order of the scenarios gives
// each difference a sign, and so a cut; that of the losses gives the value.
type Pairs struct{}

// Read implements [Form].
func (Pairs) Read(d Distribution) Reading {
	r := Reading{Threshold: math.NaN(), order: make([]int32, 0, len(d.Losses))}
	for row := range int32(len(d.Losses)) {
		if d.Probabilities == nil || d.Probabilities[row] > 0 {
			r.order = append(r.order, row)
		}
	}
	vector.Order(r.order, d.Losses, d.Mean)
	var sum vector.Sum
	middle := d.Losses[r.order[len(r.order)/2]]
	byRank(d, r, func(row int32, weight float64) { sum.Add(weight, d.Losses[row]-middle) })
	r.Deviation = max(sum.Value(), 0)
	return r
}

// byRank visits each scenario with its weight, 2p × (the probability below it less that above).
func byRank(d Distribution, r Reading, visit func(row int32, weight float64)) {
	if n := float64(len(r.order)); d.Probabilities == nil {
		unit := 2 / (n * n)
		for rank, row := range r.order {
			visit(row, unit*(float64(2*rank+1)-n))
		}
		return
	}
	var balance vector.Sum
	for _, p := range d.Probabilities {
		balance.Add(-1, p)
	}
	for _, row := range r.order {
		p := d.Probabilities[row]
		visit(row, 2*p*(balance.Value()+p))
		balance.Add(2, p)
	}
}

// Tilt implements [Form].
func (p Pairs) Tilt(d Distribution, r Reading) Tilt { return tiltOf(1, p.Cut(d, r, 0).Weights) }

// Cut implements [Curve]. Its kinks are the pairs that are nearest to changing places.
func (Pairs) Cut(d Distribution, r Reading, kinks int) Cut {
	c := Cut{Weights: make([]float64, len(d.Losses))}
	byRank(d, r, func(row int32, weight float64) { c.Weights[row] = weight })
	if kinks == 0 {
		return c
	}
	n := len(r.order)
	sorted := make([]float64, n)
	for rank, row := range r.order {
		sorted[rank] = d.Losses[row]
	}
	// Neighbours set a radius, within which pairs further apart in rank are sought too.
	reach := min(1+2*kinks/n, n-1)
	gaps := make([]float64, 0, reach*n)
	for apart := 1; apart <= reach; apart++ {
		for rank := range n - apart {
			gaps = append(gaps, sorted[rank+apart]-sorted[rank])
		}
	}
	_, radius := nearest(gaps, kinks)
	for apart, ties, found := 1, 0, true; found && apart < reach+kinks; apart++ {
		found = false
		for rank := 0; rank+apart < n && len(c.Kinks) < 3*kinks; rank++ {
			gap := sorted[rank+apart] - sorted[rank]
			if gap > radius || gap == 0 && ties >= kinks {
				continue
			}
			if found = true; gap == 0 {
				ties++
			}
			low, high := r.order[rank], r.order[rank+apart]
			c.Kinks = append(c.Kinks, Kink{Weight: 4 * d.Probability(low) * d.Probability(high), Plus: only(low), Minus: only(high)})
		}
	}
	return c
}

// Curvature implements [Curve]. Smoothed, it is 4 E[density(L) × Cov(change | L)]. The
// density is read from slices of the order.
func (Pairs) Curvature(d Distribution, r Reading) Curvature {
	const slices, steepest = 24, 3 // a normal density peaks at 0.45 / the Gini
	if r.Deviation == 0 {
		return Curvature{}
	}
	c, n := Curvature{Weights: make([]float64, len(d.Losses)), Losses: d.Losses, Shifts: true, Scales: true, Strict: true}, len(r.order)
	for from, size := 0, max(n/slices, 8); from < n; from += size {
		rows, mass := r.order[from:min(from+size, n)], 0.0
		for _, row := range rows {
			mass += d.Probability(row)
		}
		density := min(mass/(d.Losses[r.order[min(from+size, n-1)]]-d.Losses[r.order[max(from-1, 0)]]), steepest/r.Deviation)
		for _, row := range rows {
			c.Weights[row] = 4 * density * d.Probability(row)
		}
	}
	return c
}
