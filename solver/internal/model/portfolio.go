package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Portfolio is a set of positions with its risks on all scenarios.
type Portfolio struct {
	Positions []float64
	Cost      float64

	data *pass.Scenarios
	// stated is that of its model.
	stated []float64
	// unit is one, or zero for a direction: a trade, seen from so far away that
	// constants, benchmarks and today's holdings vanish.
	unit float64
	// readings have their thresholds less the mean loss.
	readings map[*measure.Part]measure.Reading
	// compensated reports that the positions nearly cancel, and so that meanError is set.
	compensated bool
	meanError   MeanError
	// known lists the deviations that have been measured. ownErrors has the same
	// error in the mean for those that have their own.
	known     []*Deviation
	ownErrors map[*Deviation]float64
}

// MeanError is the true mean loss of some positions less what the rounded means of the
// columns give: of them all, and of those whose returns are stated.
type MeanError struct{ all, stated float64 }

// MeanError returns that of some positions.
func (m *Model) MeanError(positions []float64) MeanError {
	return meanError(m.Data, m.Stated, positions)
}

func meanError(data *pass.Scenarios, stated, positions []float64) (e MeanError) {
	if stated != nil {
		e.stated = kernel.Dot(data.MeanErrors(), floats.MulTo(make([]float64, len(stated)), stated, positions))
	}
	e.all = data.MeanError(positions)
	return e
}

// Unmeasured returns a portfolio whose deviations are still zero. It costs no pass.
func (m *Model) Unmeasured(positions []float64) *Portfolio { return m.portfolio(positions, 1) }

func (m *Model) portfolio(positions []float64, unit float64) *Portfolio {
	return &Portfolio{
		Positions: positions, Cost: m.Costs.at(positions, unit),
		data: m.Data, stated: m.Stated, unit: unit, readings: make(map[*measure.Part]measure.Reading),
	}
}

// Evaluate measures positions by a pass over the scenarios.
func (m *Model) Evaluate(positions []float64) *Portfolio {
	return m.measured(m.portfolio(positions, 1))
}

// EvaluateDirection does the same for a trade that is repeated without end.
func (m *Model) EvaluateDirection(trade []float64) *Portfolio {
	return m.measured(m.portfolio(trade, 0))
}

func (m *Model) measured(p *Portfolio) *Portfolio {
	for _, e := range m.Expressions {
		m.Measure(p, e.Deviation)
	}
	if len(p.readings) == 0 && !p.compensated && m.GrossLoss(p.Positions) > tolerance.Cancellation*m.Size.AmpleLoss() {
		p.compensate()
	}
	return p
}

// Measure adds a deviation, which may be nil, to those that a portfolio knows. If
// the deviation is what little remains of far larger gains and losses, it is
// measured again in compensated arithmetic.
func (m *Model) Measure(p *Portfolio, d *Deviation) {
	if d == nil || slices.Contains(p.known, d) {
		return
	}
	p.known = append(p.known, d)
	if p.read(d); len(d.Parts) == 0 {
		return
	}
	if !p.compensated && m.accumulated(p, d) > tolerance.Cancellation*math.Abs(p.Root(d)) {
		p.compensate()
	}
}

// accumulated returns the size of the terms behind a deviation that has parts. A drawdown
// adds up the same rounding of the mean in each of its periods.
func (m *Model) accumulated(p *Portfolio, d *Deviation) float64 {
	return float64(max(p.readings[d.Parts[0]].Periods, 1)) * m.grossAgainst(p, d)
}

// grossAgainst returns the gross loss of a portfolio and of the benchmark of a deviation, which may be nil.
func (m *Model) grossAgainst(p *Portfolio, d *Deviation) float64 {
	if d == nil {
		return m.GrossLoss(p.Positions)
	}
	return m.GrossLoss(p.Positions) + p.unit*m.GrossLoss(d.Benchmark)
}

func (p *Portfolio) read(d *Deviation) {
	if p.compensated && d.OwnMean {
		p.ownErrors[d] = p.data.Within(d.Scope).MeanError(p.Positions)
	}
	if len(d.Parts) == 0 {
		return
	}
	losses := p.Distribution(d)
	for _, part := range d.Parts {
		r := part.Read(losses)
		r.Threshold -= losses.Mean
		p.readings[part] = r
	}
}

// compensate measures all that the portfolio knows again, in compensated arithmetic.
func (p *Portfolio) compensate() {
	p.compensated, p.meanError, p.ownErrors = true, meanError(p.data, p.stated, p.Positions), make(map[*Deviation]float64)
	for _, d := range p.known {
		p.read(d)
	}
}

// beside returns what a deviation, which may be nil, adds to its risk besides its parts.
func (p *Portfolio) beside(d *Deviation) float64 {
	if d == nil || !d.OwnMean || d.Centre != nil {
		return 0
	}
	return p.ownErrors[d] + d.Costs.at(p.Positions, p.unit)
}

// Compensated reports that the portfolio is measured in compensated arithmetic.
func (p *Portfolio) Compensated() bool { return p.compensated }

// IsDirection reports that the positions are a trade that is repeated without end.
func (p *Portfolio) IsDirection() bool { return p.unit == 0 }

// Distribution returns the losses that a deviation is measured on. They are good
// until the next pass.
func (p *Portfolio) Distribution(d *Deviation) (losses measure.Distribution) {
	data, benchmark := p.data.Within(d.Scope), d.Benchmark
	if p.IsDirection() {
		benchmark = nil
	}
	if p.compensated {
		losses = data.CompensatedDistribution(p.Positions, benchmark)
	} else {
		losses = data.Distribution(p.Positions, benchmark)
	}
	if d.Centre != nil {
		if losses.Centre, _ = d.Centre.At(p); d.OwnMean {
			losses.Centre += p.ownErrors[d]
		}
	}
	return losses
}

// Reading returns that of a part, with its threshold less the mean loss.
func (p *Portfolio) Reading(part *measure.Part) measure.Reading { return p.readings[part] }

// Assume sets the deviation of a part to an estimate.
func (p *Portfolio) Assume(part *measure.Part, deviation float64) {
	p.readings[part] = measure.Reading{Deviation: deviation}
}

// Deviation returns the value of a deviation that the portfolio has measured.
func (p *Portfolio) Deviation(d *Deviation) (value float64) {
	for _, part := range d.parts() {
		value += part.Weight * p.readings[part].Deviation
	}
	return value
}

// Root returns a deviation in the units of a loss.
func (p *Portfolio) Root(d *Deviation) float64 {
	if d.Squared() {
		return math.Sqrt(p.Deviation(d))
	}
	return p.Deviation(d)
}

// LargestDeviation returns the largest of the model's deviations at a portfolio, as a loss.
func (m *Model) LargestDeviation(p *Portfolio) (most float64) {
	for _, e := range m.Expressions {
		most = max(most, p.Root(e.Deviation))
	}
	return most
}

// Value returns the objective at a portfolio within its bounds, or +Inf if the
// portfolio breaks a limit, cannot be measured or, for a ratio, has no excess return.
func (m *Model) Value(p *Portfolio) float64 {
	if !m.measurable(p) {
		return math.Inf(1)
	}
	for _, l := range m.Limits {
		if l.Rigid() && !m.Meets(l, p) {
			return math.Inf(1)
		}
	}
	if !m.Obeys(p.Positions) {
		return math.Inf(1)
	}
	return m.Objective.at(m, p)
}

// measurable reports that a portfolio is not so large that what is left of its gains is lost
// even in twice the precision.
func (m *Model) measurable(p *Portfolio) bool {
	return !p.compensated || p.IsDirection() ||
		tolerance.Rounding*tolerance.Rounding*m.GrossLoss(p.Positions) <= tolerance.FeasibilityFloor*m.Size.Loss
}

// ImprovesAlong reports whether an objective that is no ratio falls without end in
// a direction that keeps to every limit.
func (m *Model) ImprovesAlong(direction *Portfolio) bool {
	objective, gross := m.Objective.Minimised(), m.GrossLoss(direction.Positions)
	if objective.Deviation.Squared() && direction.Root(objective.Deviation) > tolerance.Feasibility*gross {
		return false // a variance outgrows any gain
	}
	_, terms := objective.At(direction)
	return m.Value(direction) < -tolerance.Feasibility*terms-tolerance.Null*gross
}

// Uncertainty returns how far the rounding in a master's coefficients can move an
// expression at a portfolio.
func (m *Model) Uncertainty(e Expression, p *Portfolio) float64 {
	_, terms := e.At(p)
	if d := e.Deviation; d.Squared() {
		spread := m.GrossDeviation(p.Positions) + m.GrossDeviation(d.Benchmark)
		if _, curved := d.Parts[0].Form.(measure.Curve); curved {
			spread = math.Sqrt(2 * p.Root(d) * m.grossAgainst(p, d)) // a tangent's terms
		}
		terms += e.Weight * spread * spread
	} else if len(d.parts()) > 0 {
		terms += e.Weight * m.accumulated(p, d)
	}
	return tolerance.Rounding * (terms + math.Abs(e.Mean)*m.GrossLoss(p.Positions))
}

// Defined reports whether the objective has a value at a portfolio, whatever the limits.
func (m *Model) Defined(p *Portfolio) bool { return m.Objective.at(m, p) < math.Inf(1) }

// Lagrangian returns how far the objective at a portfolio is above a value, with each
// rigid limit on a risk charged at its multiplier. For a ratio it is the risk less the
// value times the excess return.
func (m *Model) Lagrangian(p *Portfolio, duals []float64, value float64) (above float64) {
	if ratio, ok := m.Objective.(Ratio); ok {
		above, _ = ratio.Risk.At(p)
		excess, _ := ratio.Excess.At(p)
		above -= value * excess
	} else {
		above = m.Objective.at(m, p) - value
	}
	for r, l := range m.Limits {
		if l.Kind == Risk && l.Rigid() {
			risk, _ := l.At(p)
			above += duals[r] * (risk - p.unit*l.Upper)
		}
	}
	return above
}
