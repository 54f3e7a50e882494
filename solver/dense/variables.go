package dense

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// cone has one entry for each complementary pair, as a whole and by kind.
type cone struct {
	all []float64
	// above and below belong to a cell's parts u and s. The dual of s is the
	// cell's multiplier π; that of u is the rest of its capacity, ν = w λ − π.
	above, below []float64
	rows, bounds []float64
}

// pairs counts the complementary pairs.
func (p *problem) pairs() int { return 2*len(p.weights) + len(p.inequalities.rows) + len(p.bounds) }

func (p *problem) newCone() cone {
	cells, rows := len(p.weights), len(p.inequalities.rows)
	all := make([]float64, p.pairs())
	return cone{all, all[:cells], all[cells : 2*cells], all[2*cells : 2*cells+rows], all[2*cells+rows:]}
}

// variables is an iterate, or a step between iterates.
type variables struct {
	z, y         []float64 // the program's variables; the equalities' multipliers
	primal, dual cone
}

func (p *problem) newVariables() *variables {
	return &variables{make([]float64, p.n), make([]float64, len(p.equalities.rows)), p.newCone(), p.newCone()}
}

const (
	// nearMargin is the least slack of a start that is merely near the origin.
	nearMargin = 0.1
	// deepMargin is that of a deep start, and deepProduct its complementary products.
	deepMargin, deepProduct = 100, 10_000
)

// warmStart returns a start near the origin. If the cells are many and near their
// kinks, the origin must be near the optimum. Their distances then give the gap,
// and the bounds and limits that hold there start with a multiplier of one.
func (p *problem) warmStart() *variables {
	if len(p.weights) < max(4*p.n, 1) {
		return p.start(1, nearMargin)
	}
	distances := make([]float64, len(p.weights))
	for i, weight := range p.weights {
		distances[i] = weight * math.Abs(p.intercepts[i])
	}
	slices.Sort(distances)
	typical := distances[len(distances)/2]
	gap := typical * float64(len(distances))
	if typical < tolerance.InteriorPoint || gap > 1 { // mostly ties, or far
		return p.start(1, nearMargin)
	}
	v := p.start(gap, gap/float64(p.pairs()))
	for from, to := range p.hinges() {
		if owner := p.owners[from]; owner >= 0 && p.Rows[p.inequalities.rows[owner]].Binding {
			p.price(v, owner, from, to)
		}
	}
	return v
}

// price scales the multipliers of a binding row and of its cells, so that they
// balance the cost of the variable that the row defines.
func (p *problem) price(v *variables, owner, from, to int) {
	row := p.inequalities.matrix[owner*p.n:][:p.n]
	j := floats.MinIdx(row)
	pull := v.dual.rows[owner] * row[j]
	for i := from; i < to; i++ {
		pull += v.dual.below[i] * p.slopes[int(p.rows[i])*p.n+j]
	}
	if factor := -p.cost[j] / pull; factor > 1e-6 && factor < 1e6 {
		v.dual.rows[owner] *= factor
		floats.Scale(factor, v.dual.above[from:to])
		floats.Scale(factor, v.dual.below[from:to])
	}
}

// start returns the iterate at z = 0 whose complementary products all equal
// gap / pairs. Cells start feasible on both sides; other slacks start at least
// margin from zero.
func (p *problem) start(gap, margin float64) *variables {
	v := p.newVariables()
	mu := gap / float64(max(len(v.primal.all), 1))
	used := make([]float64, len(v.primal.rows))
	hasCells := make([]bool, len(used))
	for i, r := range p.intercepts {
		capacity := p.weights[i]
		half := capacity * math.Abs(r) / 2
		small := mu / capacity * (1 + mu/(math.Hypot(mu, half)+half))
		v.primal.above[i], v.primal.below[i] = small+max(r, 0), small+max(-r, 0)
		if owner := p.owners[i]; owner >= 0 {
			used[owner] += capacity * v.primal.above[i]
			hasCells[owner] = true
		}
	}
	for k, side := range p.inequalities.sides {
		v.primal.rows[k] = max(side-used[k], margin)
		if hasCells[k] {
			v.primal.rows[k] = max(side-used[k], mu)
		}
	}
	for k, b := range p.bounds {
		v.primal.bounds[k] = max(b.side, margin)
	}
	for i, x := range v.primal.all {
		v.dual.all[i] = mu / x
	}
	for k := range used {
		if hasCells[k] {
			v.dual.rows[k] = 1 // the multiplier that the cells' capacities assume
			v.primal.rows[k] = max(mu, min(v.primal.rows[k], 100*mu))
		}
	}
	return v
}

// gap returns the sum of the complementary products.
func (v *variables) gap() float64 { return kernel.Dot(v.primal.all, v.dual.all) }

// gapAfter returns the gap that a step of the given lengths would leave.
func (v *variables) gapAfter(step *variables, primal, dual float64) float64 {
	return v.gap() + primal*kernel.Dot(step.primal.all, v.dual.all) + dual*kernel.Dot(v.primal.all, step.dual.all) +
		primal*dual*kernel.Dot(step.primal.all, step.dual.all)
}

func (v *variables) advance(step *variables, primal, dual float64) {
	kernel.Axpy(v.z, primal, step.z)
	kernel.Axpy(v.primal.all, primal, step.primal.all)
	kernel.Axpy(v.y, dual, step.y)
	kernel.Axpy(v.dual.all, dual, step.dual.all)
}

func (v *variables) copyFrom(other *variables) {
	copy(v.z, other.z)
	copy(v.y, other.y)
	copy(v.primal.all, other.primal.all)
	copy(v.dual.all, other.dual.all)
}

// toBoundary returns the longest step, up to limit, that keeps x non-negative.
func toBoundary(x, step []float64, limit float64) float64 {
	for i, dx := range step {
		if x[i]+limit*dx < 0 {
			limit = -x[i] / dx
		}
	}
	return limit
}
