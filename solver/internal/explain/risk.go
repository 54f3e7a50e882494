package explain

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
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
		}
	}
	a.tilt = measure.Mix(d.Parts, tilts, m.Data.Rows())
	if !d.Squared() {
		a.Tail = a.tilt.Heaviest(a.losses, tailScenarios)
	}
	for k := range a.Tail {
		a.Tail[k].Loss += a.losses.Offset + p.Cost
	}
	// By Euler's theorem, the exposure times a subgradient is the deviation.
	gains := m.Data.CentredSum(a.tilt.Rows, a.tilt.Weights)
	for j, exposure := range d.Exposure(p.Positions) {
		share := exposure * (risk.Linear[j] - gains[j])
		if m.Costs != nil {
			share += risk.Cost * m.Costs.Rates[j] * math.Abs(p.Positions[j]-m.Current[j])
		}
		a.Contributions = append(a.Contributions, share+0)
	}
	return a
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
