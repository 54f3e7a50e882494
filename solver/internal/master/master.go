package master

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Master is a model written as a program. Its variables are the positions, the
// trading cost, the elastic slack, and each term's threshold less the mean loss,
// and those of the curves. Its first rows are the model's limits.
type Master struct {
	lp.Program
	Model *model.Model
	Terms []model.Term

	partitions partition.Set
	// hingeOf has, for each term, its index among the program's hinges.
	hingeOf []int
	goal    goal
	cuts
}

func (p *Master) costVariable() int { return len(p.Model.Lower) }

// SlackVariable is the index of the elastic slack.
func (p *Master) SlackVariable() int { return len(p.Model.Lower) + 1 }

// ThresholdVariable is the index of the threshold of term k.
func (p *Master) ThresholdVariable(k int) int { return len(p.Model.Lower) + 2 + k }

// New writes a model over the cells of its partitions.
func New(m *model.Model, partitions partition.Set) *Master {
	p := WithoutHinges(m)
	p.partitions, p.Spans = partitions, m.Spans()
	for k := range p.Terms {
		p.addHinge(k)
	}
	return p
}

// WithoutHinges writes all of a model but its terms, whose thresholds it leaves fixed at zero.
func WithoutHinges(m *model.Model) *Master {
	p := &Master{Model: m, Terms: m.Terms(), cuts: cuts{curves: m.Curves()}}
	n := p.curveVariable(p.bundleCount(), 0)
	p.Cost, p.Lower, p.Upper = make([]float64, n), make([]float64, n), make([]float64, n)
	copy(p.Lower, m.Lower)
	copy(p.Upper, m.Upper)
	p.write(lp.InObjective, m.Objective.Minimised())
	for _, l := range m.Limits {
		if m.AlwaysMeets(l) {
			// As a row it would invite a multiplier of any size to magnify its rounding.
			l.Lower, l.Upper = math.Inf(-1), math.Inf(1)
		}
		p.write(p.addRow(l.Lower, l.Upper), l.Expression)
	}
	p.addCurves()
	switch objective := m.Objective.(type) {
	case model.Direct:
		p.goal = minimum{p}
	case model.Elastic:
		p.goal = minimum{p}
		p.addSlack()
	case model.Ratio:
		p.goal = ratio{p, objective}
	default:
		panic(fmt.Sprintf("master: no program for the objective %T", objective))
	}
	if m.PaysCosts() {
		p.free(p.costVariable())
		p.write(p.addRow(math.Inf(-1), 0), model.Expression{Cost: -1, Distance: m.Costs})
	}
	return p
}

func (p *Master) free(variable int) {
	p.Lower[variable], p.Upper[variable] = math.Inf(-1), math.Inf(1)
}

func (p *Master) addRow(lower, upper float64) int {
	p.Rows = append(p.Rows, lp.Row{Coefficients: make([]float64, len(p.Cost)), Lower: lower, Upper: upper})
	return len(p.Rows) - 1
}

// Coefficients returns those of a row, or of the objective.
func (p *Master) Coefficients(row int) []float64 {
	if row == lp.InObjective {
		return p.Cost
	}
	return p.Rows[row].Coefficients
}

// AddAffine adds constant + linear·x to a row, or to the objective.
func (p *Master) AddAffine(row int, constant float64, linear []float64) {
	kernel.Axpy(p.Coefficients(row)[:len(linear)], 1, linear)
	if row == lp.InObjective {
		p.Offset += constant
		return
	}
	p.Rows[row].Lower -= constant
	p.Rows[row].Upper -= constant
}

// write adds all of an expression but its hinges.
func (p *Master) write(row int, e model.Expression) {
	p.AddAffine(row, e.Constant, e.Linear)
	p.Coefficients(row)[p.costVariable()] += e.Cost
	if e.Distance != nil {
		p.addDistance(row, e.Distance)
	}
	if e.Deviation == nil {
		return
	}
	if costs := e.Deviation.Costs; costs != nil {
		p.write(row, model.Expression{}.Plus(e.Weight, model.Expression{Distance: costs}))
	}
	for _, part := range e.Deviation.Parts {
		switch form := part.Form.(type) {
		case measure.Hinge, measure.Curve: // it waits for its partition or its cuts
		case measure.Square:
			p.addVariance(e.Weight*part.Weight, e.Deviation)
		default:
			panic(fmt.Sprintf("master: no rows for the form %T", form))
		}
	}
}

// addDistance writes |r| as 2 (r)⁺ − r, or as ±r where the bounds fix the sign of r.
// That is a kink in one variable, or a cell where the position is a row of a basis.
func (p *Master) addDistance(row int, d *model.Distance) {
	cells := lp.Hinge{Row: row}
	var constant vector.Sum
	for j, rate := range d.Rates {
		centre, slope := d.Centre[j], -rate
		switch position := d.Basis.Row(j, len(p.Cost)); {
		case rate == 0:
		case position != nil:
			cells.Slopes, cells.Intercepts, cells.Weights = append(cells.Slopes, position...), append(cells.Intercepts, -centre), append(cells.Weights, 2*rate)
			kernel.Axpy(p.Coefficients(row), slope, position)
		default:
			if centre <= p.Lower[j] {
				slope = rate
			} else if centre < p.Upper[j] {
				p.Kinks = append(p.Kinks, lp.Kink{Row: row, Variable: j, Centre: centre, Weight: 2 * rate})
			}
			p.Coefficients(row)[j] += slope
		}
		constant.Add(-slope, centre)
	}
	p.AddAffine(row, constant.Value(), nil)
	if lp.SortKinks(p.Kinks); len(cells.Weights) > 0 {
		p.Hinges = append(p.Hinges, cells)
	}
}

// addVariance adds weight × (x − b)ᵀ Σ (x − b) to the objective.
func (p *Master) addVariance(weight float64, d *model.Deviation) {
	n, columns, data := len(p.Cost), len(p.Model.Lower), p.Model.DataOf(d)
	if ByRoot(data.Rows(), columns) {
		rows := data.PossibleRows()
		p.Root = make([]float64, len(rows)*n)
		data.CentredLosses(p.Root, n, rows)
		for k, row := range rows {
			floats.Scale(math.Sqrt(2*weight*data.Probability(row)), p.Root[k*n:][:n])
		}
	} else {
		p.Curvature = make([]float64, n*n)
		for j := range columns {
			kernel.Axpy(p.Curvature[j*n:][:columns], 2*weight, data.Covariance()[j*columns:][:columns])
		}
	}
	if d.Benchmark != nil {
		benchmark := make([]float64, n)
		copy(benchmark, d.Benchmark)
		pull := p.Bend(benchmark)
		p.AddAffine(lp.InObjective, kernel.Dot(pull, benchmark)/2, vector.Scaled(pull, -1))
	}
}

// ByRoot reports that a master holds a variance as the scenarios themselves, because the
// covariance would be large, and much larger than they are.
func ByRoot(rows, columns int) bool {
	const large = 256
	return columns > max(2*rows, large)
}

// addSlack lets each elastic limit move by its slack for each unit of the objective.
func (p *Master) addSlack() {
	slack := p.SlackVariable()
	p.Cost[slack], p.Lower[slack], p.Upper[slack] = 1, -1, math.Inf(1)
	for r, l := range p.Model.Limits {
		if !l.Rigid() && !math.IsInf(l.Lower, 0) {
			below := p.addRow(p.Rows[r].Lower, math.Inf(1))
			copy(p.Coefficients(below), p.Coefficients(r))
			p.Coefficients(below)[slack] = l.Slack
			p.Rows[r].Lower = math.Inf(-1)
		}
		p.Coefficients(r)[slack] = -l.Slack
	}
}

// addHinge writes term k over the cells of its partition.
func (p *Master) addHinge(k int) {
	t, n, threshold := p.Terms[k], len(p.Cost), p.ThresholdVariable(k)
	cells := p.partitions[t.Part].Size()
	h, weight := lp.Hinge{Row: t.Limit, Slopes: make([]float64, cells*n), Intercepts: make([]float64, cells)}, t.Weight
	switch t.Rule {
	case measure.Implicit:
		h.Row, weight = p.addRow(math.Inf(-1), 0), 1
		p.Coefficients(h.Row)[threshold] = -1
		p.Rows[h.Row].Binding = t.Limit == model.InObjective
		fallthrough
	case measure.Minimising:
		p.free(threshold)
		p.Coefficients(t.Limit)[threshold] = t.Weight
	case measure.AtMean: // the threshold stays at zero
	}
	h.Weights = p.partitions[t.Part].Cells(h.Slopes, n)
	for i, probability := range h.Weights {
		h.Weights[i] = weight * t.CellWeight(probability)
		h.Slopes[i*n+threshold] = -1
	}
	if benchmark := t.Deviation.Benchmark; benchmark != nil {
		kernel.MulVec(h.Intercepts, h.Slopes, n, vector.Scaled(benchmark, -1))
	}
	p.hingeOf = append(p.hingeOf, len(p.Hinges))
	p.Hinges = append(p.Hinges, h)
}
