package solver

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// master is a model written as a program. Its variables are the positions, the
// trading cost, the give of an elastic model, and each hinge's threshold less
// the mean loss. Its first rows are the model's limits.
type master struct {
	lp.Program
	model *model
	terms []term
	// hingeOf has, for each term, its index among the program's hinges.
	hingeOf []int
}

func (p *master) costVariable() int           { return len(p.model.lower) }
func (p *master) giveVariable() int           { return len(p.model.lower) + 1 }
func (p *master) thresholdVariable(k int) int { return len(p.model.lower) + 2 + k }

// newMaster writes all of a model but its hinges, whose thresholds it leaves
// fixed at zero.
func newMaster(m *model, data *passes) *master {
	p := &master{model: m, terms: m.terms()}
	n := p.thresholdVariable(len(p.terms))
	p.Cost, p.Lower, p.Upper = make([]float64, n), make([]float64, n), make([]float64, n)
	copy(p.Lower, m.lower)
	copy(p.Upper, m.upper)
	p.write(lp.InObjective, m.objective)
	for _, l := range m.limits {
		if m.alwaysMeets(l) {
			l.lower, l.upper = math.Inf(-1), math.Inf(1)
		}
		p.write(p.addRow(l.lower, l.upper), l.expression)
	}
	if s := m.objective.spread; s != nil && s.variance {
		p.addVariance(data.covariances(), s, m.objective.weight)
	}
	if m.elastic {
		p.addGive()
	}
	if m.costs != nil && m.paysCosts() {
		p.free(p.costVariable())
		p.write(p.addRow(math.Inf(-1), 0), expression{cost: -1, distance: m.costs})
	}
	return p
}

// alwaysMeets reports a limit that no trade can move, and that holds to rounding.
// As a row it would invite a multiplier of any size to magnify that rounding.
func (m *model) alwaysMeets(l limit) bool {
	if l.give > 0 || l.distance != nil || l.cost != 0 && m.costs != nil || l.spread != nil && len(l.spread.hinges) > 0 {
		return false
	}
	positions := slices.Clone(m.lower)
	for j := range positions {
		if m.lower[j] != m.upper[j] {
			if positions[j] = m.ample; l.linear[j] != 0 {
				return false
			}
		}
	}
	return m.meets(l, &portfolio{positions: positions, unit: 1})
}

// paysCosts reports whether trading costs enter the objective or any limit.
func (m *model) paysCosts() bool {
	for _, e := range m.expressions() {
		if e.cost != 0 {
			return true
		}
	}
	return m.excess != nil
}

func (p *master) free(variable int) {
	p.Lower[variable], p.Upper[variable] = math.Inf(-1), math.Inf(1)
}

func (p *master) addRow(lower, upper float64) int {
	p.Rows = append(p.Rows, lp.Row{Coefficients: make([]float64, len(p.Cost)), Lower: lower, Upper: upper})
	return len(p.Rows) - 1
}

// coefficients returns those of a row, or of the objective.
func (p *master) coefficients(row int) []float64 {
	if row == lp.InObjective {
		return p.Cost
	}
	return p.Rows[row].Coefficients
}

// addAffine adds constant + linear·x to a row, or to the objective.
func (p *master) addAffine(row int, constant float64, linear []float64) {
	kernel.Axpy(p.coefficients(row)[:len(linear)], 1, linear)
	if row == lp.InObjective {
		p.Offset += constant
		return
	}
	p.Rows[row].Lower -= constant
	p.Rows[row].Upper -= constant
}

// write adds all of an expression but its spread.
func (p *master) write(row int, e expression) {
	p.addAffine(row, e.constant, e.linear)
	p.coefficients(row)[p.costVariable()] += e.cost
	if e.distance == nil {
		return
	}
	// |r| = 2 (r)⁺ − r, and it is ±r where the bounds fix the sign of r.
	kinks := lp.Hinge{Row: row}
	for j, rate := range e.distance.rates {
		centre, slope := e.distance.centre[j], -rate
		if centre <= p.Lower[j] {
			slope = rate
		} else if centre < p.Upper[j] && rate > 0 {
			cell := make([]float64, len(p.Cost))
			cell[j] = 1
			kinks.Slopes = append(kinks.Slopes, cell...)
			kinks.Intercepts = append(kinks.Intercepts, -centre)
			kinks.Weights = append(kinks.Weights, 2*rate)
		}
		p.coefficients(row)[j] += slope
		p.addAffine(row, -slope*centre, nil)
	}
	if len(kinks.Weights) > 0 {
		p.Hinges = append(p.Hinges, kinks)
	}
}

// addVariance adds weight × (x − b)ᵀ Σ (x − b) to the objective.
func (p *master) addVariance(covariance []float64, s *spread, weight float64) {
	n, columns := len(p.Cost), len(p.model.lower)
	p.Curvature = make([]float64, n*n)
	for j := range columns {
		kernel.Axpy(p.Curvature[j*n:][:columns], 2*weight, covariance[j*columns:][:columns])
	}
	if s.benchmark != nil {
		pull := make([]float64, columns)
		kernel.MulVec(pull, covariance, columns, s.benchmark)
		p.addAffine(lp.InObjective, weight*kernel.Dot(pull, s.benchmark), scaled(pull, -2*weight))
	}
}

// addGive lets each limit with a give move by that much for each unit of the
// objective. The objective may fall to −1, which leads into the interior.
func (p *master) addGive() {
	give := p.giveVariable()
	p.Cost[give], p.Lower[give], p.Upper[give] = 1, -1, math.Inf(1)
	for r, l := range p.model.limits {
		if l.give > 0 && !math.IsInf(l.lower, 0) {
			below := p.addRow(p.Rows[r].Lower, math.Inf(1))
			copy(p.coefficients(below), p.coefficients(r))
			p.coefficients(below)[give] = l.give
			p.Rows[r].Lower = math.Inf(-1)
		}
		p.coefficients(r)[give] = -l.give
	}
}

// weightOf returns the factor of a term's hinge in its objective or limit.
func (p *master) weightOf(t term) float64 {
	return t.weight * p.model.expressions()[t.limit+1].weight
}

// addHinges writes each hinge over the cells of its partition.
func (p *master) addHinges(partitions map[*hinge]*partition) {
	n := len(p.Cost)
	for k, t := range p.terms {
		threshold, weight, cells := p.thresholdVariable(k), p.weightOf(t), partitions[t.hinge].size()
		p.free(threshold)
		p.coefficients(t.limit)[threshold] = weight
		h := lp.Hinge{Row: t.limit, Slopes: make([]float64, cells*n), Intercepts: make([]float64, cells)}
		if t.measure == Expectile {
			h.Row, weight = p.addRow(math.Inf(-1), 0), 1
			p.coefficients(h.Row)[threshold] = -1
			p.Rows[h.Row].Binding = t.limit == lp.InObjective
		}
		h.Weights = partitions[t.hinge].cells(h.Slopes, n)
		for i, probability := range h.Weights {
			h.Weights[i] = weight * t.cellWeight(probability)
			h.Slopes[i*n+threshold] = -1
		}
		if t.spread.benchmark != nil {
			kernel.MulVec(h.Intercepts, h.Slopes, n, scaled(t.spread.benchmark, -1))
		}
		p.hingeOf = append(p.hingeOf, len(p.Hinges))
		p.Hinges = append(p.Hinges, h)
	}
}

// place is where a search stands: positions that need not be feasible, with
// what is known of the loss there.
type place struct {
	positions []float64
	// deviation is the largest spread there, or zero if it is not known.
	deviation float64
	// thresholds has each hinge's threshold less the mean loss, where known.
	thresholds map[*hinge]float64
	give       float64
}

// frame returns the frame of the master's variables around a place.
func (p *master) frame(at place) lp.Frame {
	m := p.model
	positions := m.clamp(at.positions)
	lossUnit := m.lossUnit(positions, at.deviation)
	frame := lp.Frame{Origin: positions, Scale: m.positionUnits(positions, lossUnit)}
	if cost := p.costVariable(); p.Lower[cost] < p.Upper[cost] {
		frame = frame.With(m.costs.at(positions, 1), kernel.Dot(m.costs.rates, frame.Scale)/math.Sqrt(float64(len(positions))))
	} else {
		frame = frame.With(0, lossUnit)
	}
	frame = frame.With(at.give, 1)
	for k, t := range p.terms {
		threshold := p.thresholdVariable(k)
		frame = frame.With(min(max(at.thresholds[t.hinge], p.Lower[threshold]), p.Upper[threshold]), lossUnit)
	}
	return frame
}

// denominator returns a ratio's excess return in the master's variables.
func (p *master) denominator(frame lp.Frame) lp.Denominator {
	excess := p.model.excess
	d := lp.Denominator{Coefficients: make([]float64, len(p.Cost)), Constant: excess.constant}
	copy(d.Coefficients, excess.linear)
	d.Coefficients[p.costVariable()] = excess.cost
	reach := 0.0
	for j, coefficient := range excess.linear {
		reach = max(reach, math.Abs(coefficient)*frame.Scale[j])
	}
	d.Typical = max(kernel.Dot(d.Coefficients, frame.Origin)+d.Constant, reach/10, 1e-6*p.model.loss)
	return d
}
