package mip

import (
	"cmp"
	"iter"
	"math"
)

// pseudocosts learn how much the bound rises when a branch moves a position (Bénichou and
// others 1971). A risk is nearly smooth, so the rise goes with the square of the move.
type pseudocosts struct {
	units []float64
	// each has the sums of each column, and all those of every one.
	each []rises
	all  rises
}

type rises struct{ rise, squares, count float64 }

func newPseudocosts(units []float64) pseudocosts {
	return pseudocosts{units: units, each: make([]rises, len(units))}
}

func (p *pseudocosts) learn(j int, move, rise float64) {
	if move /= p.units[j]; rise > 0 && rise < math.Inf(1) {
		for _, r := range []*rises{&p.each[j], &p.all} {
			r.rise, r.squares, r.count = r.rise+rise, r.squares+move*move, r.count+1
		}
	}
}

// stiffness returns the rise for a squared move of one. One average branch is its prior.
func (p *pseudocosts) stiffness(j int) float64 {
	perUnit := 1 / (p.units[j] * p.units[j])
	if p.all.squares == 0 {
		return perUnit
	}
	return perUnit * (p.each[j].rise + p.all.rise/p.all.count) / (p.each[j].squares + p.all.squares/p.all.count)
}

// choose returns the branch that should raise the bound most: on both sides, if both move.
func (p *pseudocosts) choose(branches iter.Seq[branch]) (best branch, found bool) {
	highest := -1.0
	for b := range branches {
		if score := p.stiffness(b.sides[0].column) * math.Abs(b.moves[0]*cmp.Or(b.moves[1], b.moves[0])); !found || score > highest {
			best, highest, found = b, score, true
		}
	}
	return best, found
}
