package mip

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/collinear"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/simplex"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// The simplex method serves up to so many cells, values in them, and values in its inverse.
// Its steps grow with the cells that change side, and Newton's do not.
const mostCells, mostSlopes, mostInverse = 1 << 16, 6 << 20, 1 << 17

// linear is a model as one linear program, with a cell for each scenario.
//
// A ratio becomes risk − q × excess, where q is the value of some portfolio (Dinkelbach
// 1967). If that is at least L < 0 and the risk at least R > 0, the ratio is at least
// q R / (R − L). So the bound is exact where it matters, at the best portfolio's q.
type linear struct {
	*simplex.Program
	// model is what the program minimises; units and others are its frame.
	model         *model.Model
	units, others []float64

	ratio        *model.Ratio
	q, leastRisk float64
}

// linearise returns the program of the relaxed model and its solution, given its closed
// bounds. It returns nil unless the simplex method suits the model, and proves as much.
func (s *search) linearise(ctx context.Context, root *bound.Bounds) (*linear, relaxation) {
	m, d := root.Model, len(root.Model.Lower)
	cells := len(m.Terms()) * m.Data.Rows()
	if m.PaysCosts() || slices.ContainsFunc(m.Limits, func(l model.Limit) bool { return l.Distance != nil }) {
		cells += 2 * d // for the kinks
	}
	if root.Best == nil || !m.PiecewiseLinear() || cells > mostCells || cells*d > mostSlopes ||
		m.Active(root.Best.Positions)*d > mostInverse || !collinear.Conditioned(ctx, m) {
		return nil, relaxation{}
	}
	l := new(linear)
	if ratio, ok := m.Objective.(model.Ratio); ok {
		const roughly = 0.01
		calmest := bound.New(m.Minimising(ratio.Risk), bound.Gap{Relative: roughly})
		if s.Continuous(ctx, calmest, newton.Start{}, new(progress.Meter)) != nil || calmest.Withdraw() || !(calmest.Lower > 0) {
			return nil, relaxation{}
		}
		l.ratio, l.leastRisk = &ratio, calmest.Lower
	}
	l = l.around(m, root.Best, root.Upper)
	r, ok := l.relax(ctx, l.Solver(), m.Lower, m.Upper, start{positions: root.Best.Positions}, math.Inf(1))
	if !ok || r.positions == nil || !root.Within(r.bound, root.Upper, root.Gap.Times(2)) {
		return nil, relaxation{}
	}
	return l, r
}

// around writes the program in the frame of a portfolio, and a ratio at its value.
func (l linear) around(m *model.Model, p *model.Portfolio, value float64) *linear {
	if l.model = m; l.ratio != nil {
		l.model, l.q = m.Minimising(l.ratio.Below(value)), value
	}
	partitions := make(partition.Set)
	defer partitions.Release()
	for _, t := range m.Terms() {
		partitions[t.Part] = partition.Finest(t.Data)
	}
	var at master.Place
	at.MoveTo(m, p)
	at.Deviation = max(at.Deviation, m.Size.Loss/10) // a perfect hedge says nothing of the nodes
	program := master.New(l.model, partitions)
	frame := program.Frame(at)
	l.Program, l.units, l.others = simplex.New(&program.Program, frame.Scale), frame.Scale, frame.Origin[len(m.Lower):]
	return &l
}

// relax reports false if the simplex method gives up.
func (l *linear) relax(ctx context.Context, solver *simplex.Solver, lower, upper []float64, from start, cutoff float64) (r relaxation, ok bool) {
	if from.positions == nil {
		return r, false
	}
	if from.others == nil {
		from.others = l.others
	}
	if from.basis == nil || from.program != l {
		from.basis = l.Near(slices.Concat(from.positions, from.others))
	}
	if l.ratio != nil && cutoff < math.Inf(1) {
		cutoff = 0
	}
	a := solver.Solve(ctx, from.basis, lower, upper, cutoff)
	if a.Point == nil {
		return relaxation{bound: a.Bound, value: math.Inf(1)}, a.Status == simplex.Infeasible
	}
	m, d := l.model, len(lower)
	positions := a.Point[:d]
	for _, j := range m.Traded {
		for _, of := range model.Subjects {
			if centre := m.Centre(of, j); math.Abs(positions[j]-centre) <= tolerance.PrimalSimplex*l.units[j] && lower[j] <= centre && centre <= upper[j] {
				positions[j] = centre
			}
		}
	}
	r = relaxation{bound: a.Bound, value: a.Value, duals: a.Duals[:len(m.Limits)], reduced: a.Reduced[:d]}
	if a.Status == simplex.Optimal {
		r.start = start{positions, a.Point[d:], a.Basis, l}
	}
	// The coefficients themselves are rounded.
	p := m.Unmeasured(positions)
	for limit, e := range m.Expressions {
		if weight := r.multiplier(limit); weight != 0 {
			r.bound -= weight * m.Uncertainty(e, p)
		}
	}
	if l.ratio != nil {
		excess, _ := l.ratio.Excess.At(p)
		if r.bound, r.value = l.q*l.leastRisk/(l.leastRisk-min(r.bound, 0)), l.q+r.value/excess; !(excess > 0) && r.positions != nil {
			return r, false
		}
	}
	return r, true
}

// multiplier returns the magnitude of that of a limit, or one for the objective.
func (r relaxation) multiplier(limit int) float64 {
	if limit == model.InObjective {
		return 1
	}
	return math.Abs(r.duals[limit])
}
