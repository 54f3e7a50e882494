package measure

import (
	"cmp"
	"math"

	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Paths says how rows make up paths: Count of them from First, or all if that is zero,
// of which every Length, or again all, are a path of their own.
type Paths struct{ First, Count, Length int }

func (p Paths) parts(of Curve) []Part { return []Part{{1, Drawdown{p, of}}} }

// Drawdown is a curve of the drawdowns along some paths. A drawdown is the largest of
// the losses since each earlier row. So the loss since any one, its peak, lies below
// it, and a cut of the drawdowns becomes one of the losses.
type Drawdown struct {
	Paths
	Of Curve
}

// peaks holds, for each period, the row after its peak, the same for the next highest
// point before it, and how much lower that is.
type peaks struct {
	first, second []int32
	gaps          []float64
}

// drawdowns returns their distribution, and the most periods that one has lasted. It
// fills in the peaks unless they are nil.
func (f Drawdown) drawdowns(d Distribution, p *peaks) (out Distribution, longest int) {
	count, shift := cmp.Or(f.Count, len(d.Losses)), d.shift()
	losses, length := d.Losses[f.First:][:count], cmp.Or(f.Length, count)
	if out.Losses = make([]float64, count); d.Probabilities != nil {
		out.Probabilities = d.Probabilities[f.First:][:count]
	}
	if p != nil {
		*p = peaks{make([]int32, count), make([]int32, count), make([]float64, count)}
	}
	for from := 0; from < count; from += length {
		best, next, first, second := 0.0, math.Inf(-1), from, from
		for t := from; t < min(from+length, count); t++ {
			loss := losses[t] + shift
			if best, next = best+loss, next+loss; best <= 0 {
				best, next, first, second = 0, best, t+1, first
			} else if next < 0 {
				next, second = 0, t+1
			}
			if out.Losses[t], longest = best, max(longest, t+1-first); p != nil {
				p.first[t], p.second[t], p.gaps[t] = int32(first), int32(second), best-next
			}
		}
	}
	return out, longest
}

// span returns the rows from one period up to another.
func (f Drawdown) span(from, to int32) Span { return Span{int32(f.First) + from, int32(f.First) + to} }

// Read implements [Form].
func (f Drawdown) Read(d Distribution) Reading {
	drawdowns, longest := f.drawdowns(d, nil)
	r := f.Of.Read(drawdowns)
	r.Periods = longest
	return r
}

// Tilt implements [Form].
func (f Drawdown) Tilt(d Distribution, r Reading) Tilt { return tiltOf(0, f.Cut(d, r, 0).Weights) }

// Cut implements [Curve]. Its kinks are those of the curve, and the peaks that are
// nearest to being overtaken.
func (f Drawdown) Cut(d Distribution, r Reading, kinks int) Cut {
	var p peaks
	drawdowns, _ := f.drawdowns(d, &p)
	outer := f.Of.Cut(drawdowns, r, kinks)
	c := Cut{Weights: make([]float64, len(d.Losses)), Slope: outer.Slope, At: outer.At}
	tail, isTail := f.Of.(Tail)
	for _, kink := range outer.Kinks {
		t := kink.Plus.From
		if above := drawdowns.Losses[t] - r.auxiliary; isTail && above > p.gaps[t] {
			// A period has one kink or the other, and its peak's is the nearer.
			outer.Weights[t], c.Slope = kink.Weight, c.Slope+kink.Weight*kink.Slope
			continue
		}
		kink.Plus = f.span(p.first[t], t+1)
		if c.Kinks = append(c.Kinks, kink); isTail && tail.hinge.Tail == 0 && p.gaps[t] < r.Deviation/4 {
			kink.Plus = f.span(p.second[t], t+1) // the largest is above every span's loss
			c.Kinks = append(c.Kinks, kink)
		}
	}
	// A row's weight is that of the later periods whose peak is before it.
	weights, later := c.Weights[f.First:], 0.0
	for t := len(p.first) - 1; t >= 0; t-- {
		if t+1 < len(p.first) && int(p.first[t+1]) > t {
			later = 0
		}
		if int(p.first[t]) <= t {
			later += outer.Weights[t]
			weights[t] = later
		}
	}
	if kinks > 0 {
		c.Kinks = append(c.Kinks, f.rivals(p, outer.Weights, kinks)...)
	}
	return c
}

// rivals returns about count kinks at which periods with some weights change their peak.
func (f Drawdown) rivals(p peaks, weights []float64, count int) []Kink {
	// A run of periods with the same two peaks shares a kink, which its first stands for.
	var starts []int32
	var totals, gaps []float64
	for t, weight := range weights {
		if weight < tolerance.NegligibleWeight {
			continue
		}
		if last := len(starts) - 1; last >= 0 && p.first[starts[last]] == p.first[t] && p.second[starts[last]] == p.second[t] {
			totals[last] += weight
			continue
		}
		starts, totals = append(starts, int32(t)), append(totals, weight)
		gaps = append(gaps, p.gaps[t]/math.Sqrt(math.Abs(float64(p.first[t]-p.second[t]))))
	}
	near, _ := nearest(gaps, count)
	kinks := make([]Kink, len(near))
	for k, run := range near {
		first, second := p.first[starts[run]], p.second[starts[run]]
		if kinks[k].Weight = totals[run]; second < first {
			kinks[k].Plus = f.span(second, first)
		} else {
			kinks[k].Minus = f.span(first, second)
		}
	}
	return kinks
}

// Curvature implements [Curve]. It is that of the curve, with the peaks held.
func (f Drawdown) Curvature(d Distribution, r Reading) Curvature {
	if _, isTail := f.Of.(Tail); isTail {
		return Curvature{} // spares finding the drawdowns
	}
	var p peaks
	drawdowns, _ := f.drawdowns(d, &p)
	c := f.Of.Curvature(drawdowns, r)
	c.Spans = make([]Span, len(c.Weights))
	for t := range c.Spans {
		c.Spans[t] = f.span(p.first[t], int32(t+1))
	}
	return c
}
