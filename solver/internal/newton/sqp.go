package newton

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

const (
	mostSteps = 12
	// margin is the room that Newton's method leaves under a risk limit, relative
	// to the deviation, so that it ends at a portfolio that meets the limit.
	margin = 2e-5
	// negligiblePrice is the share of the largest multiplier below which a limit is slack.
	negligiblePrice = 0.0001
)

// sqp minimises a model, with surrogates for its hinges, by sequential quadratic programming.
type sqp struct {
	model *model.Model
	at    master.Place
	// last is the last step's solution, whose duals weigh the limits' curvature
	// and price the instruments, as hint records.
	last *lp.Solution
	hint *lp.Prices
	// prices has a multiplier for each term.
	prices []float64
	// entering reports that variables were waiting outside the last step's working set.
	entering  bool
	precision lp.Precision
	curvature []float64 // scratch
}

func (n *sqp) active() int { return n.model.Active(n.model.Clamp(n.at.Positions)) }

func (n *sqp) hessians(ctx context.Context, t model.Term) scatterer {
	return scatterer{t.Data, &n.precision, ctx}
}

// descend takes steps for as long as they are worth it, and says why it stopped.
func (n *sqp) descend(ctx context.Context, report func(), surrogates []surrogate) verdict {
	for step := 0; step < mostSteps && ctx.Err() == nil; step++ {
		if verdict := n.step(ctx, surrogates); verdict != unfinished {
			return verdict
		}
		report()
	}
	return converged
}

// subproblem is a master in which each hinge is replaced by its tangent plane.
type subproblem struct {
	*master.Master
	surrogates []surrogate
	frame      lp.Frame
	values     []float64
	gradients  [][]float64
}

func (n *sqp) linearise(surrogates []surrogate) *subproblem {
	m := n.model
	local, here := &subproblem{surrogates: surrogates}, m.Unmeasured(m.Clamp(n.at.Positions))
	for k, t := range m.Terms() {
		value, gradient := surrogates[k].tangent()
		local.values, local.gradients = append(local.values, value), append(local.gradients, gradient)
		here.Assume(t.Part, value)
	}
	n.at.Deviation = slices.Max(local.values)
	local.Master = master.WithoutHinges(m.With(m.Objective.Tangent(m, here)))
	for k, t := range local.Terms {
		value := local.values[k]
		if t.Limit != model.InObjective {
			value *= 1 + margin
		}
		local.AddAffine(t.Limit, t.Weight*(value-kernel.Dot(local.gradients[k], here.Positions)), vector.Scaled(local.gradients[k], t.Weight))
	}
	local.frame = local.Frame(n.at)
	return local
}

// step takes one damped Newton step.
func (n *sqp) step(ctx context.Context, surrogates []surrogate) verdict {
	m, local := n.model, n.linearise(surrogates)
	solution, entering := n.solve(ctx, local)
	if n.entering = false; solution == nil {
		return converged
	}
	from, to := local.frame.Origin[:len(m.Lower)], m.Snap(solution.Point, local.frame.Scale, tolerance.Snap)
	if m.Reach(to) > m.Objective.Horizon() {
		return converged // the model may be unbounded, which is for the masters to prove
	}
	copy(solution.Point, to)
	move := vector.Plus(solution.Point, -1, local.frame.Origin)
	for _, s := range surrogates {
		s.aim(move[:len(from)])
	}
	// A step that reaches the linear limits is taken in full.
	length := 1.0
	if m.MeetsPlainLimits(from) {
		length = local.lineSearch(move, solution.Duals)
	}
	n.at.Positions = vector.Between(from, to, length)
	n.at.Slack += length * move[local.SlackVariable()]
	verdict := converged
	if n.entering = entering && length > 0; n.entering {
		verdict = unfinished
	}
	for _, s := range surrogates {
		verdict = max(verdict, s.advance(length))
	}
	return verdict
}

// foresee returns where a full step would lead in another model with the same
// hinges, or nil.
func (n *sqp) foresee(ctx context.Context, m *model.Model, surrogates []surrogate) (positions []float64) {
	other := &sqp{model: m, at: n.at}
	if n.last != nil && len(m.Limits) == len(n.model.Limits) {
		other.last, other.prices = new(*n.last), slices.Clone(n.prices)
	}
	local := other.linearise(surrogates)
	for range 3 {
		solution, entering := other.solve(ctx, local)
		if solution == nil {
			break
		}
		if positions = m.Snap(solution.Point, local.frame.Scale, tolerance.Snap); !entering {
			break
		}
	}
	return positions
}

// solve solves the quadratic model over a working set of variables. It returns nil
// if it cannot, and reports whether variables outside the set are waiting to enter.
func (n *sqp) solve(ctx context.Context, local *subproblem) (solution *lp.Solution, entering bool) {
	prices := &lp.Prices{Slopes: local.Cost}
	if n.last != nil {
		n.last.Point = local.frame.Origin
		prices = local.Prices(n.last)
	} else {
		n.prices = local.firstPrices()
	}
	var columns []int
	for width := 1; solution == nil; width *= 4 {
		wider := local.WorkingSet(local.frame, prices, width)
		if len(wider) == len(columns) || ctx.Err() != nil || len(wider) >= wide && n.last == nil && local.isInfeasible(ctx) {
			return nil, false
		}
		columns = wider
		solution = n.solveOn(ctx, local, columns)
	}
	n.last, n.hint = solution, local.Prices(solution)
	return solution, local.Waiting(n.hint, solution.Point, columns) > 4
}

// isInfeasible looks for a proof that no step meets the limits, if the origin breaks a plain one.
// That costs far less than a wide step that fails.
func (local *subproblem) isInfeasible(ctx context.Context) bool {
	m := local.Model
	if m.MeetsPlainLimits(local.frame.Origin[:len(m.Lower)]) {
		return false
	}
	violation, _ := lp.Violation(ctx, recovery.ForDense(0), &local.Program, local.frame)
	return violation > tolerance.Infeasibility
}

// solveOn solves the quadratic model over some variables. The limits' curvature
// is weighed by their multipliers, so it solves again while those move far.
func (n *sqp) solveOn(ctx context.Context, local *subproblem, columns []int) (solution *lp.Solution) {
	count, _ := slices.BinarySearch(columns, len(n.model.Lower))
	hessians := make([]hessian, len(local.surrogates))
	for range 4 {
		k := len(columns)
		n.curvature = append(n.curvature[:0], make([]float64, k*k)...)
		for t, s := range local.surrogates {
			if n.isSlack(t) {
				continue
			}
			if hessians[t].matrix == nil {
				hessians[t] = s.hessian(columns[:count])
			}
			h := hessians[t]
			for a := range count {
				kernel.Axpy(n.curvature[a*k:][:count], n.prices[t]*local.Terms[t].Weight*h.factor, h.matrix[a*count:][:count])
			}
		}
		if ctx.Err() != nil {
			break
		}
		next, err := lp.Step(ctx, recovery.ForDense(tolerance.NewtonStep), &local.Program, local.frame, columns, n.curvature)
		if err != nil {
			return solution
		}
		if solution = next; !n.reprice(local, solution) {
			break
		}
	}
	return solution
}

// isSlack reports a term whose limit has had no price to speak of beside the others'.
func (n *sqp) isSlack(term int) bool {
	return n.prices != nil && n.prices[term] < negligiblePrice*slices.Max(n.prices)
}

// firstPrices guesses the multipliers from the size of the objective.
func (local *subproblem) firstPrices() []float64 {
	size := 0.0
	for j, cost := range local.Cost {
		size = max(size, math.Abs(cost)*local.frame.Scale[j])
	}
	prices := make([]float64, len(local.Terms))
	for k, t := range local.Terms {
		if prices[k] = 1; t.Limit != model.InObjective {
			prices[k] = size / local.frame.Scale[local.ThresholdVariable(k)]
		}
	}
	return prices
}

// reprice moves the multipliers toward a solution's, by no more than a factor,
// and reports whether their sum has changed much.
func (n *sqp) reprice(local *subproblem, solution *lp.Solution) (changed bool) {
	var before, after float64
	for k, t := range local.Terms {
		before += n.prices[k] * t.Weight
		if t.Limit != model.InObjective {
			n.prices[k] = min(max(solution.Duals[t.Limit], n.prices[k]/4), max(8*n.prices[k], slices.Max(n.prices)))
		}
		after += n.prices[k] * t.Weight
	}
	return after > 1.5*before || before > 1.5*after
}

// lineSearch returns a length of the move that lowers the Lagrangian of the risk
// limits, or zero.
func (local *subproblem) lineSearch(move, duals []float64) float64 {
	multiplier := func(limit int) float64 {
		if limit == model.InObjective {
			return 1
		}
		return duals[limit]
	}
	slope, bend := kernel.Dot(local.Cost, move), 0.0
	for r, l := range local.Model.Limits {
		if l.Kind == model.Risk {
			slope += multiplier(r) * kernel.Dot(local.Coefficients(r), move)
		}
	}
	if local.Quadratic() {
		bent := local.Bend(move)
		slope, bend = slope+kernel.Dot(bent, local.frame.Origin), kernel.Dot(bent, move)/2
	}
	// Each trial fits a parabola through the change so far and goes to its foot.
	length := 1.0
	for trial := 0; trial < 6 && slope < 0; trial++ {
		excess := bend * length * length
		for k, t := range local.Terms {
			tangent := local.values[k] + length*kernel.Dot(local.gradients[k], move[:len(local.gradients[k])])
			excess += multiplier(t.Limit) * t.Weight * (local.surrogates[k].valueAt(length) - tangent)
		}
		if excess <= -0.7*slope*length {
			return length
		}
		length *= max(-slope*length/(2*excess), 0.1)
	}
	return 0
}
