package explain

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// tailScenarios is how many scenarios an attribution lists.
const tailScenarios = 20

// Attribution is how a risk arises at one portfolio.
type Attribution struct {
	// Contributions has each position's Euler share, its trading cost included.
	Contributions []float64
	// Tail lists the scenarios that add most, unless the risk is a variance.
	Tail []measure.Scenario
	// TailRows is the effective number of scenarios in the thinnest tail, or zero.
	TailRows int

	tilt   measure.Tilt
	losses measure.Distribution
}

// Attribute shares out a risk that a portfolio has measured.
func Attribute(m *model.Model, risk model.Expression, p *model.Portfolio) Attribution {
	d := risk.Deviation
	a := Attribution{losses: p.Distribution(d)}
	tilts := make([]measure.Tilt, len(d.Parts))
	for k, part := range d.Parts {
		reading := p.Reading(part)
		reading.Threshold += a.losses.Mean
		tilts[k] = part.Tilt(a.losses, reading)
		if hinge, ok := part.Form.(measure.Hinge); ok && hinge.Tail > 0 {
			if rows := tilts[k].EffectiveRows(); a.TailRows == 0 || rows < a.TailRows {
				a.TailRows = rows
			}
		} else if entropic, ok := part.Form.(measure.Entropic); ok {
			a.TailRows = int(math.Round((1 - entropic.Level) * float64(cmp.Or(d.Scope.Count, m.Data.Rows()))))
		}
	}
	a.tilt = measure.Mix(d.Parts, tilts, m.Data.Rows())
	if !d.Squared() {
		a.Tail = a.tilt.Heaviest(a.losses, tailScenarios)
	}
	costs := costsOf(m, risk, p)
	for k := range a.Tail {
		a.Tail[k].Loss += a.losses.Offset + costs.Paid
	}
	// By Euler's theorem, the exposure times a subgradient is the deviation.
	slopes, mass := vector.Plus(risk.Linear, -1, m.DataOf(d).CentredSum(a.tilt.Rows, a.tilt.Weights)), 0.0
	exposure := d.Exposure(p.Positions)
	targets := make([]float64, len(exposure))
	if d.Centre != nil {
		mass = floats.SumCompensated(a.tilt.Weights)
		slopes, targets = vector.Plus(slopes, mass, d.Centre.Linear), shareOut(d.Target, p.Positions, d.Scope.Mask)
	}
	for j := range exposure {
		a.Contributions = append(a.Contributions, exposure[j]*slopes[j]+costs.Beside*costs.Each[j]+mass*(costs.Within*costs.Each[j]+targets[j])+0)
	}
	return a
}

// costs is the trading cost in a risk's scope: what each position pays, and all together.
// Beside is how many times it adds to the risk, and Within how many times to each loss.
type costs struct {
	Each                 []float64
	Paid, Beside, Within float64
}

func costsOf(m *model.Model, risk model.Expression, p *model.Portfolio) costs {
	d := risk.Deviation
	c := costs{Each: make([]float64, len(p.Positions)), Beside: risk.Cost, Paid: p.Cost}
	if m.Costs == nil {
		return c
	}
	for j, rate := range m.Costs.Rates {
		if d.Scope.Mask == nil || d.Scope.Mask[j] != 0 {
			c.Each[j] = rate * math.Abs(p.Positions[j]-m.Current[j])
		}
	}
	if d.Scope.Mask != nil {
		c.Paid = floats.Sum(c.Each)
	}
	if d.Costs != nil {
		c.Beside = 1
	}
	if d.Centre != nil && (d.Centre.Cost != 0 || d.Centre.Distance != nil) {
		c.Within = 1
	}
	return c
}

// shareOut divides a target among the positions of a mask by their sizes, or alike if they have none.
func shareOut(target float64, positions, mask []float64) []float64 {
	if mask == nil {
		mask = slices.Repeat([]float64{1}, len(positions))
	}
	sizes := make([]float64, len(positions))
	for j, position := range positions {
		sizes[j] = mask[j] * math.Abs(position)
	}
	if floats.Sum(sizes) == 0 {
		sizes = mask
	}
	return vector.Scaled(sizes, target/floats.Sum(sizes))
}

// Envelope returns the weights on the scenarios under which the expected loss exceeds
// the mean by the deviation.
func (a Attribution) Envelope() []float64 { return a.tilt.Envelope(a.losses) }

// Before returns the risk of the fixed and current positions, or nil if there are none.
func Before(m *model.Model) *float64 {
	positions, held := m.Clamp(m.Current), false
	for _, j := range m.Traded {
		positions[j] = m.Current[j]
	}
	for _, position := range positions {
		held = held || position != 0
	}
	if !held {
		return nil
	}
	today := m.Unmeasured(positions)
	m.Measure(today, m.Risk.Deviation)
	value, _ := m.Risk.At(today)
	return &value
}
