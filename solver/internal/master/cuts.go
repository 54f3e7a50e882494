package master

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/bundle"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Each bundle has three variables, after the terms' thresholds.
const (
	curveValue     = iota // at least each of its cuts
	curveThreshold        // that of its cuts
	curvePaid             // at least the cost within its centre
	curveVariables
)

// cuts is what a master has written of the bundles.
type cuts struct {
	curves  []model.Curve
	bundles *bundle.Set
	// firstRow has the row of each bundle's first cut, and firstHinge its first hinge.
	firstRow, firstHinge []int
}

// bundleCount counts the curves, and the geometric mean of risk budgets.
func (p *Master) bundleCount() int { return len(p.curves) + min(len(p.Model.Budgets()), 1) }

func (p *Master) curveVariable(k, which int) int {
	return p.ThresholdVariable(len(p.Terms)) + k*curveVariables + which
}

// geometricVariable is the negative of the geometric mean.
func (p *Master) geometricVariable() int { return p.curveVariable(len(p.curves), curveValue) }

// addCurves gives each curve its value, which without cuts is only known not to be negative.
func (p *Master) addCurves() {
	for k, c := range p.curves {
		value := p.curveVariable(k, curveValue)
		p.Upper[value], p.Coefficients(c.Limit)[value] = math.Inf(1), c.Weight
		if centre := c.Deviation.Centre; centre != nil && p.Model.Costs != nil && (centre.Cost != 0 || centre.Distance != nil) {
			row, paid := p.addRow(math.Inf(-1), 0), p.curveVariable(k, curvePaid)
			p.write(row, model.Expression{Cost: centre.Cost, Distance: centre.Distance})
			p.Coefficients(row)[paid] = -1
			p.free(paid)
		}
	}
	if p.Model.Budgets() != nil {
		p.Lower[p.geometricVariable()] = math.Inf(-1)
	}
}

// WithCuts adds a row for each cut of the model's bundles, which may be nil, and returns the master.
func (p *Master) WithCuts(bundles *bundle.Set) *Master {
	if p.bundles = bundles; bundles == nil {
		return p
	}
	n, width := len(p.Model.Lower), len(p.Cost)
	for k, b := range bundles.Bundles {
		threshold := p.curveVariable(k, curveThreshold)
		place := func(dst, affine []float64) (constant float64) {
			copy(dst[:n], affine)
			if dst[threshold] = affine[n+bundle.Threshold]; dst[threshold] != 0 {
				p.free(threshold)
			}
			if paid := p.curveVariable(k, curvePaid); p.Upper[paid] > 0 {
				dst[paid] = affine[n+bundle.Paid]
			}
			return affine[n+bundle.Constant]
		}
		p.firstRow, p.firstHinge = append(p.firstRow, len(p.Rows)), append(p.firstHinge, len(p.Hinges))
		for _, c := range b.Cuts {
			row := p.addRow(math.Inf(-1), 0)
			p.Rows[row].Upper = -place(p.Coefficients(row), c.Plane)
			p.Coefficients(row)[p.curveVariable(k, curveValue)] = -1
			if count := len(c.Weights); count > 0 {
				h := lp.Hinge{Row: row, Slopes: make([]float64, count*width), Intercepts: make([]float64, count), Weights: c.Weights}
				for i := range count {
					h.Intercepts[i] = place(h.Slopes[i*width:], c.Kinks[i*len(c.Plane):])
				}
				p.Hinges = append(p.Hinges, h)
			}
		}
	}
	return p
}

// frameCurves adds the bundles' variables to a frame.
func (p *Master) frameCurves(frame lp.Frame, lossUnit float64) lp.Frame {
	positions := frame.Origin[:len(p.Model.Lower)]
	for k := range p.bundleCount() {
		var value, threshold, paid float64
		if p.bundles != nil {
			value, threshold = p.bundles.Bundles[k].Value, p.bundles.Bundles[k].Threshold
		}
		unit := lossUnit
		switch {
		case k == len(p.curves):
			unit = max(-value, p.Model.Size.SmallLoss()/p.Model.Objective.(model.Ratio).Excess.Geometric)
		case p.curves[k].Deviation.Squared():
			unit *= lossUnit
		}
		paidUnit := lossUnit
		if p.Upper[p.curveVariable(k, curvePaid)] > 0 {
			paid = p.Model.Costs.At(positions)
			paidUnit = kernel.Dot(p.Model.Costs.Rates, frame.Scale) / math.Sqrt(float64(len(positions)))
		}
		frame = frame.With(value, unit).With(threshold, lossUnit).With(paid, paidUnit)
	}
	return frame
}

// steered returns the master's program and frame, with the metric that draws it to the
// bundles' centre. A program with a metric is not whitened, so its bound allows for a move
// that is Distant in each instrument's own losses, however small its unit in the frame.
func (p *Master) steered(program *lp.Program, frame lp.Frame, at Place) (*lp.Program, lp.Frame) {
	m, out := p.Model, *program
	out.Spans = slices.Clone(program.Spans)
	reach := tolerance.Distant * m.LossUnit(frame.Origin[:len(m.Lower)], at.Deviation)
	for _, e := range m.Expressions {
		if e.Deviation == nil {
			continue
		}
		for j, deviation := range m.DataOf(e.Deviation).Deviations() {
			if deviation > 0 {
				out.Spans[j] = max(out.Spans[j], min(reach/deviation, m.Distant(j)))
			}
		}
	}
	if frame.Metric = p.metric(frame, at.Proximal); p.bundles.Centre.IsDirection() {
		frame.Toward = make([]float64, len(frame.Origin))
		copy(frame.Toward, p.bundles.Centre.Positions)
	}
	return &out, frame
}

// metric returns the bundles' metrics at their prices, times a weight.
func (p *Master) metric(frame lp.Frame, weight float64) lp.Metric {
	n := len(p.Model.Lower)
	return func(columns []int) []float64 {
		k, own := len(columns), 0
		for own < k && columns[own] < n {
			own++
		}
		out, row := make([]float64, k*k), make([]float64, 0, own)
		for i, b := range p.bundles.Bundles {
			// A trade that changes no loss still has some length.
			ridge := tolerance.Ridge * frame.Scale[p.curveVariable(i, curveValue)]
			for a, j := range columns[:own] {
				out[a*(k+1)] += weight * b.Price * ridge / frame.Scale[j] / frame.Scale[j]
				for _, term := range b.Metric {
					row = vector.Gather(row[:0], term.Matrix[j*n:], columns[:own])
					kernel.Axpy(out[a*k:][:own], weight*b.Price*term.Factor, row)
				}
			}
		}
		return out
	}
}

// Record tells the bundles what the duals made of their cuts.
func (r *Relaxation) Record() {
	p, a := r.master, r.answer
	for k, b := range p.bundles.Bundles {
		duals := a.Duals[p.firstRow[k]:][:len(b.Cuts)]
		slopes, hinge := make([][]float64, len(b.Cuts)), p.firstHinge[k]
		for i, c := range b.Cuts {
			if len(c.Weights) > 0 {
				slopes[i], hinge = a.Shares[hinge], hinge+1
			}
		}
		var price float64
		switch {
		case k == len(p.curves):
			price = a.Value * p.Model.Objective.(model.Ratio).Excess.Geometric
		case b.Limit == model.InObjective:
			price = p.curves[k].Weight
		default:
			price = a.Duals[b.Limit] * p.curves[k].Weight
		}
		b.Record(price, price*r.frame.Scale[p.curveVariable(k, curveValue)] > tolerance.InteriorPoint*a.Unit, duals, slopes)
		b.See(r.Positions, a.Point[p.curveVariable(k, curveValue)], a.Point[p.curveVariable(k, curveThreshold)], a.Point[p.curveVariable(k, curvePaid)])
	}
}

// Shortfall returns how much worse a portfolio is than the master's optimum, with each
// limit on a risk charged at its multiplier. For a ratio, the portfolio is scaled to the
// master's own denominator.
func (r *Relaxation) Shortfall(p *model.Portfolio) float64 {
	m := r.master.Model
	shortfall := m.Lagrangian(p, r.answer.Duals, r.answer.Value)
	if goal, ok := r.master.goal.(ratio); ok && m.Defined(p) {
		excess, _ := goal.Excess.At(p)
		shortfall *= goal.denominator(r.frame).Typical / excess
	}
	return shortfall
}

// Value returns the master's objective at its solution.
func (r *Relaxation) Value() float64 { return r.answer.Value }

// Length returns that of the step to the solution, in the frame's units.
func (r *Relaxation) Length() (length float64) {
	for j, position := range r.Positions {
		length = math.Hypot(length, (position-r.master.bundles.Centre.Positions[j])/r.frame.Scale[j])
	}
	return length
}

// envelopes returns a function for each curve that gives its weights in the proof.
func (c *cuts) envelopes() map[*measure.Part]func() []float64 {
	if c.bundles == nil {
		return nil
	}
	envelopes := make(map[*measure.Part]func() []float64)
	for k, curve := range c.curves {
		envelopes[curve.Part] = c.bundles.Bundles[k].Envelope()
	}
	return envelopes
}

// straightened returns the program with the curvature that its cuts do not show, which
// holds every optimum as a variance does.
func (p *Master) straightened() *lp.Program {
	if p.bundles == nil {
		return &p.Program
	}
	out, n, width := p.Program, len(p.Model.Lower), len(p.Cost)
	out.Curvature = append([]float64(nil), p.Curvature...)
	for _, b := range p.bundles.Bundles {
		straight := b.Straight(p.bundles.Centre)
		for j := range len(straight) / n {
			out.Curvature = append(append(out.Curvature, straight[j*n:][:n]...), make([]float64, width-n)...)
		}
	}
	return &out
}
