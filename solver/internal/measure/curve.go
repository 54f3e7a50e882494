package measure

import (
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Curve is a form that no partition holds exactly, so a master sees it through cuts.
// It is a convex function, never negative, of the losses L that have the mean
// [Distribution.Centre], and it does not fall as that rises.
type Curve interface {
	Form
	// Cut returns a minorant that is exact at a reading, with about so many kinks.
	Cut(d Distribution, r Reading, kinks int) Cut
	// Curvature returns the second derivative there, or the zero value if it has none.
	Curvature(Distribution, Reading) Curvature
}

// Cut is a function of the losses L whose least value over a threshold c is nowhere
// above a curve:
//
//	Constant + Σ Weights[i] × L[i] + Slope × c + the kinks.
//
// Without kinks its weights are in the envelope. The kinks are those of the curve that
// are nearest to the reading, so that the cut stays exact for some way around it.
type Cut struct {
	Constant float64
	Weights  []float64
	Slope    float64
	Kinks    []Kink
	// At is the threshold at which the reading is attained.
	At float64
}

// Kink is Weight × (the loss over Plus − the loss over Minus + Slope × c)⁺.
type Kink struct {
	Weight      float64
	Plus, Minus Span
	Slope       float64
}

// Span is the scenarios from one row up to another, whose losses add up.
type Span struct{ From, To int32 }

// Len counts the rows.
func (s Span) Len() int { return int(s.To - s.From) }

func only(row int32) Span { return Span{row, row + 1} }

// Fold adds to the weights each kink, with its (·)⁺ replaced by a slope from 0 to 1.
// It returns the slope in the threshold that then results.
func (c Cut) Fold(shares []float64) (slope float64) {
	slope = c.Slope
	for k, kink := range c.Kinks {
		slope += shares[k] * kink.Weight * kink.Slope
		for row := kink.Plus.From; row < kink.Plus.To; row++ {
			c.Weights[row] += shares[k] * kink.Weight
		}
		for row := kink.Minus.From; row < kink.Minus.To; row++ {
			c.Weights[row] -= shares[k] * kink.Weight
		}
	}
	return slope
}

// Curvature is the Hessian Σ Weights[i] × (the change in Losses[i])², less any part of
// the change along which the curve is straight.
type Curvature struct {
	Weights, Losses []float64
	// Spans has the rows that each of the Losses covers, or is nil if each covers its own.
	Spans []Span
	// Shifts reports that the curve is straight where all the losses rise alike, and
	// Scales that it is where they grow in proportion.
	Shifts, Scales bool
	// Strict reports that it is straight in no other direction, so that all optima
	// have the same losses.
	Strict bool
}

// shift returns what turns each of the losses into the one that a curve reads.
func (d Distribution) shift() float64 { return d.Centre - d.Mean }

// weigh returns each scenario's probability times a function of its loss, as a curve reads it.
func (d Distribution) weigh(density func(loss float64) float64) []float64 {
	weights, shift, each := make([]float64, len(d.Losses)), d.shift(), 1/float64(len(d.Losses))
	kernel.Blocks(len(weights), vector.BlockRows, func(_, from, to int) {
		for row := from; row < to; row++ {
			if d.Probabilities == nil {
				weights[row] = each * density(d.Losses[row]+shift)
			} else if p := d.Probabilities[row]; p > 0 {
				weights[row] = p * density(d.Losses[row]+shift)
			}
		}
	})
	return weights
}

// gaps returns each loss's distance from a threshold, which is out of reach if it cannot happen.
func (d Distribution) gaps(threshold float64) []float64 {
	gaps := make([]float64, len(d.Losses))
	for row, loss := range d.Losses {
		if gaps[row] = math.Abs(loss - threshold); d.Probabilities != nil && d.Probabilities[row] == 0 {
			gaps[row] = outOfReach
		}
	}
	return gaps
}

const outOfReach = 1e300

// nearest returns, in order, the indices of about count of the least positive gaps, and
// the largest of those. Gaps of zero can be any number, so it adds no more than count.
func nearest(gaps []float64, count int) (indices []int32, radius float64) {
	if count == 0 || len(gaps) == 0 {
		return nil, 0
	}
	ties := 0
	for _, gap := range gaps {
		if gap == 0 {
			ties++
		}
	}
	limit := riskcore.LowerQuantile(min(float64(ties+count)/float64(len(gaps)), 1), gaps, nil)
	tieShare, onLimit := float64(count)/float64(ties), 0
	for i, gap := range gaps {
		switch {
		case gap > limit, gap == outOfReach, gap == 0 && vector.Golden(i) >= tieShare, gap > 0 && gap == limit && onLimit > count:
			continue
		case gap == limit:
			onLimit++
		}
		indices, radius = append(indices, int32(i)), max(radius, gap)
	}
	return indices, radius
}

// tiltOf returns the tilt with some weights, beside a multiple of the probabilities.
func tiltOf(base float64, weights []float64) Tilt {
	t := Tilt{Base: base, Rows: Support(weights)}
	t.Weights = make([]float64, len(t.Rows))
	for k, row := range t.Rows {
		t.Weights[k] = weights[row]
	}
	return t
}

// Support returns the rows whose weight is not zero.
func Support(weights []float64) []int32 {
	return vector.Select(len(weights), func(dst []int32, from, to int) []int32 {
		for row := from; row < to; row++ {
			if weights[row] != 0 {
				dst = append(dst, int32(row))
			}
		}
		return dst
	})
}
