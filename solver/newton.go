package solver

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/dense"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

const (
	maxNewtonSteps = 12
	// margin is the room that Newton's method leaves under a risk limit, relative
	// to the deviation, so that it ends at a portfolio that meets the limit.
	margin = 2e-5
)

// surrogate is a smooth stand-in for one hinge's deviation, at moving positions.
type surrogate interface {
	// tangent returns the value and the gradient at the present positions.
	tangent() (value float64, gradient []float64)
	// hessian returns the curvature there, in the given columns.
	hessian(columns []int) hessian
	// aim fixes a step; valueAt and advance take a length along it.
	aim(step []float64)
	valueAt(length float64) float64
	advance(length float64) stride
}

// hessian is a factor times a square matrix, which its reader leaves unchanged.
type hessian struct {
	factor float64
	matrix []float64
}

// stride is how a step looked to a surrogate.
type stride int

const (
	short   stride = iota // within the surrogate's own error
	long                  // worth another step
	cramped               // in need of a wider screen
	astray                // beyond where the surrogate holds
)

// newton minimises a model, with surrogates for its hinges, by sequential
// quadratic programming.
type newton struct {
	*search
	// last is the last step's solution, whose duals weigh the limits' curvature
	// and price the instruments.
	last *lp.Solution
	// prices has a multiplier for each term.
	prices []float64
	// sampled is the size of the sample that the positions were fitted to.
	sampled   int
	curvature []float64 // scratch
}

func (n *newton) active() int { return n.model.active(n.model.clamp(n.at.positions)) }

// descend takes steps for as long as they are long, and says why it stopped.
func (n *newton) descend(ctx context.Context, surrogateOf func(term) surrogate) stride {
	var surrogates []surrogate
	for _, t := range n.model.terms() {
		surrogates = append(surrogates, surrogateOf(t))
	}
	for range maxNewtonSteps {
		if verdict := n.step(ctx, surrogates); verdict != long {
			return verdict
		}
		n.report()
	}
	return short
}

// tangentModel is a master in which each hinge is replaced by its tangent plane.
type tangentModel struct {
	*master
	frame     lp.Frame
	values    []float64
	gradients [][]float64
}

func (n *newton) linearise(surrogates []surrogate) *tangentModel {
	positions := n.model.clamp(n.at.positions)
	local := &tangentModel{}
	for _, s := range surrogates {
		value, gradient := s.tangent()
		local.values, local.gradients = append(local.values, value), append(local.gradients, gradient)
	}
	n.at.deviation = slices.Max(local.values)
	local.master = newMaster(n.model.forNewton(positions, local.values), n.data)
	for k, t := range local.terms {
		weight, value := local.weightOf(t), local.values[k]
		if t.limit != lp.InObjective {
			value *= 1 + margin
		}
		local.addAffine(t.limit, weight*(value-kernel.Dot(local.gradients[k], positions)), scaled(local.gradients[k], weight))
	}
	local.frame = local.master.frame(n.at)
	return local
}

// forNewton returns the model, or for a ratio the utility that has the same
// gradient at these positions (Dinkelbach 1967).
func (m *model) forNewton(positions, deviations []float64) *model {
	if m.excess == nil {
		return m
	}
	p := &portfolio{positions: positions, unit: 1, cost: m.costs.at(positions, 1), spreads: make(map[*spread]float64)}
	for k, t := range m.terms() {
		p.spreads[t.spread] += t.weight * deviations[k]
	}
	risk, _ := m.objective.at(p)
	excess, terms := m.excess.at(p)
	ratio := max(risk, 1e-6*m.loss) / max(excess, terms/20, 1e-6*m.loss)
	return m.minimising(m.objective.plus(-ratio, *m.excess))
}

// step takes one damped Newton step.
func (n *newton) step(ctx context.Context, surrogates []surrogate) stride {
	local := n.linearise(surrogates)
	solution, entering := n.solveLocal(ctx, local, surrogates)
	if solution == nil {
		return short
	}
	from := local.frame.Origin[:len(n.model.lower)]
	to := n.model.tidy(solution.Point, local.frame.Scale, dust)
	if n.model.isRemote(to) {
		return short // the model may be unbounded, which is for the masters to prove
	}
	copy(solution.Point, to)
	move := slices.Clone(solution.Point)
	kernel.Axpy(move, -1, local.frame.Origin)
	for _, s := range surrogates {
		s.aim(move[:len(from)])
	}
	// A step that reaches the linear limits is taken in full.
	length := 1.0
	if n.model.meetsPlainLimits(from) {
		length = n.lineSearch(local, surrogates, move)
	}
	n.at.positions = between(from, to, length)
	n.at.give += length * move[local.giveVariable()]
	verdict := short
	if entering && length > 0 {
		verdict = long
	}
	for _, s := range surrogates {
		verdict = max(verdict, s.advance(length))
	}
	return verdict
}

// foresee returns where a full step would lead in another model with the same
// hinges, or nil.
func (n *newton) foresee(ctx context.Context, m *model, surrogates []surrogate) (positions []float64) {
	other := &newton{search: &search{session: n.session, bounds: &bounds{model: m}, at: n.at}}
	if n.last != nil && len(m.limits) == len(n.model.limits) {
		other.last, other.prices = new(*n.last), slices.Clone(n.prices)
	}
	local := other.linearise(surrogates)
	for range 3 {
		solution, entering := other.solveLocal(ctx, local, surrogates)
		if solution == nil {
			break
		}
		if positions = m.tidy(solution.Point, local.frame.Scale, dust); !entering {
			break
		}
	}
	return positions
}

// solveLocal solves the quadratic model over a working set of variables. It
// returns nil if it cannot, and reports whether variables outside the set are
// waiting to enter.
func (n *newton) solveLocal(ctx context.Context, local *tangentModel, surrogates []surrogate) (solution *lp.Solution, entering bool) {
	reduced := local.Cost
	if n.last != nil {
		n.last.Point = local.frame.Origin
		reduced = local.ReducedCosts(n.last)
	} else {
		n.prices = local.firstPrices()
	}
	var columns []int
	for width := 1; solution == nil; width *= 4 {
		wider := local.WorkingSet(local.frame, reduced, width)
		if len(wider) == len(columns) || ctx.Err() != nil {
			return nil, false
		}
		columns = wider
		solution = n.solveOn(ctx, local, surrogates, columns)
	}
	n.last, n.hint = solution, local.ReducedCosts(solution)
	waiting := 0
	for j, slope := range n.hint {
		value := solution.Point[j]
		if _, working := slices.BinarySearch(columns, j); !working && (slope < 0 && value < local.Upper[j] || slope > 0 && value > local.Lower[j]) {
			waiting++
		}
	}
	return solution, waiting > 4
}

// solveOn solves the quadratic model over some variables. The limits' curvature
// is weighed by their multipliers, so it solves again while those move far.
func (n *newton) solveOn(ctx context.Context, local *tangentModel, surrogates []surrogate, columns []int) (solution *lp.Solution) {
	count, _ := slices.BinarySearch(columns, len(n.model.lower))
	var hessians []hessian
	for _, s := range surrogates {
		hessians = append(hessians, s.hessian(columns[:count]))
	}
	for range 4 {
		k := len(columns)
		n.curvature = append(n.curvature[:0], make([]float64, k*k)...)
		for t, h := range hessians {
			for a := range count {
				kernel.Axpy(n.curvature[a*k:][:count], n.prices[t]*local.weightOf(local.terms[t])*h.factor, h.matrix[a*count:][:count])
			}
		}
		next, err := lp.Step(ctx, dense.Engine{Tolerance: 1e-11}, &local.Program, local.frame, columns, n.curvature)
		if err != nil {
			return solution
		}
		if solution = next; !n.reprice(local, solution) {
			break
		}
	}
	return solution
}

// firstPrices guesses the multipliers from the size of the objective.
func (local *tangentModel) firstPrices() []float64 {
	size := 0.0
	for j, cost := range local.Cost {
		size = max(size, math.Abs(cost)*local.frame.Scale[j])
	}
	prices := make([]float64, len(local.terms))
	for k, t := range local.terms {
		if prices[k] = 1; t.limit != lp.InObjective {
			prices[k] = size / local.frame.Scale[local.thresholdVariable(k)]
		}
	}
	return prices
}

// reprice moves the multipliers toward a solution's, by no more than a factor,
// and reports whether their sum has changed much.
func (n *newton) reprice(local *tangentModel, solution *lp.Solution) (changed bool) {
	var before, after float64
	for k, t := range local.terms {
		before += n.prices[k] * local.weightOf(t)
		if t.limit != lp.InObjective {
			n.prices[k] = min(max(solution.Duals[t.limit], n.prices[k]/4), max(8*n.prices[k], slices.Max(n.prices)))
		}
		after += n.prices[k] * local.weightOf(t)
	}
	return after > 1.5*before || before > 1.5*after
}

// lineSearch returns a length of the move that lowers the Lagrangian of the
// risk limits, or zero. It costs no pass, since losses are linear in the length.
func (n *newton) lineSearch(local *tangentModel, surrogates []surrogate, move []float64) float64 {
	multiplier := func(row int) float64 {
		if row == lp.InObjective {
			return 1
		}
		return n.last.Duals[row]
	}
	slope, bend := kernel.Dot(local.Cost, move), 0.0
	for r, l := range local.model.limits {
		if l.spread != nil {
			slope += multiplier(r) * kernel.Dot(local.coefficients(r), move)
		}
	}
	if local.Curvature != nil {
		bent := make([]float64, len(move))
		kernel.MulVec(bent, local.Curvature, len(move), move)
		slope, bend = slope+kernel.Dot(bent, local.frame.Origin), kernel.Dot(bent, move)/2
	}
	// Each trial fits a parabola through the change so far and goes to its foot.
	length := 1.0
	for trial := 0; trial < 6 && slope < 0; trial++ {
		excess := bend * length * length
		for k, t := range local.terms {
			tangent := local.values[k] + length*kernel.Dot(local.gradients[k], move[:len(local.gradients[k])])
			excess += multiplier(t.limit) * local.weightOf(t) * (surrogates[k].valueAt(length) - tangent)
		}
		if excess <= -0.7*slope*length {
			return length
		}
		length *= max(-slope*length/(2*excess), 0.1)
	}
	return 0
}
