package measure

import "math"

// Tail is a [Minimising] hinge as a curve: CVaR, or the largest loss. It serves where
// the losses are themselves not linear in the positions.
type Tail struct{ hinge Hinge }

// Read implements [Form]. Its auxiliary is the threshold.
func (t Tail) Read(d Distribution) Reading {
	r := t.hinge.Read(d)
	return Reading{Deviation: r.Deviation + d.Centre, Threshold: math.NaN(), auxiliary: r.Threshold}
}

// Tilt implements [Form].
func (t Tail) Tilt(d Distribution, r Reading) Tilt {
	return t.hinge.Tilt(d, Reading{Deviation: r.Deviation - d.Centre, Threshold: r.auxiliary})
}

// Cut implements [Curve]. Its kinks are a band of scenarios.
func (t Tail) Cut(d Distribution, r Reading, kinks int) Cut {
	c, tilt := Cut{Weights: make([]float64, len(d.Losses)), At: r.auxiliary + d.shift()}, t.Tilt(d, r)
	for k, row := range tilt.Rows {
		c.Weights[row] = tilt.Weights[k]
	}
	if kinks == 0 {
		return c
	}
	band, _ := nearest(d.gaps(r.auxiliary), kinks)
	for _, row := range band {
		c.Kinks = append(c.Kinks, Kink{Weight: t.hinge.CellWeight(d.Probability(row)), Plus: only(row), Slope: -1})
		c.Slope += c.Weights[row]
		c.Weights[row] = 0
	}
	return c
}

// Curvature implements [Curve].
func (Tail) Curvature(Distribution, Reading) Curvature { return Curvature{} }
