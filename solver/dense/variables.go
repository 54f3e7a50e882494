package dense

import (
	"cmp"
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
	// farGaps is the gap, for multipliers of one, beyond which the origin says little.
	farGaps = 2
	// deepMargin is that of a deep start, and deepProduct its complementary products.
	deepMargin, deepProduct = 100, 10_000
)

// farGap is the gap of a start that leaves the cells room to move by one unit,
// however many bounds and kinks share that gap with them.
func (p *problem) farGap() float64 { return max(float64(p.pairs())/float64(2*len(p.rows)+2), 1) }

// backOff takes a whole step, and then moves back into the interior by half as much again
// as that has left it (Mehrotra 1992, section 7).
func (v *variables) backOff(step *variables) {
	widen := func(x, step []float64) { floats.Scale(0.5+1.5/toBoundary(x, step, 1), x) }
	widen(v.primal.all, step.primal.all)
	widen(v.dual.all, step.dual.all)
	v.advance(step, 1, 1)
}

// prices returns a guess at the multiplier of each inequality.
func (p *problem) prices() []float64 {
	prices := make([]float64, len(p.inequalities.rows))
	for k, r := range p.inequalities.rows {
		prices[k] = cmp.Or(p.Rows[r].Price, 1)
	}
	return prices
}

// nearStart returns a start near the origin, or nil, and the largest price of a hinge.
// If the cells are many and near their kinks, the origin must be near the optimum. Their
// distances then give the gap, and the bounds and limits that hold there start with a
// multiplier of one.
func (p *problem) nearStart(prices []float64) (v *variables, steepest float64) {
	gap, steepest := 0.0, 1.0
	for from, to := range p.hinges() {
		distances, price := make([]float64, to-from), 1.0
		for i := range distances {
			distances[i] = p.weights[from+i] * math.Abs(p.intercepts[from+i])
		}
		if owner := p.owners[from]; owner >= 0 {
			price = prices[owner]
		}
		slices.Sort(distances)
		gap, steepest = gap+price*distances[len(distances)/2]*float64(len(distances)), max(steepest, price)
	}
	switch {
	case len(p.rows) < max(4*p.n, 1), p.isSparse(), gap < tolerance.InteriorPoint*float64(len(p.rows)), gap > farGaps*steepest: // few, mostly ties, or far
		return nil, steepest
	case gap > steepest:
		return p.start(steepest, nearMargin, prices), steepest
	}
	v = p.start(gap, gap/float64(p.pairs()), prices)
	for from, to := range p.hinges() {
		if owner := p.owners[from]; owner >= 0 && p.Rows[p.inequalities.rows[owner]].Binding {
			p.price(v, owner, from, to)
		}
	}
	return v, steepest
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
// margin from zero. An inequality with cells starts at its price, or at one if the
// prices are nil.
func (p *problem) start(gap, margin float64, prices []float64) *variables {
	v := p.newVariables()
	mu := gap / float64(max(len(v.primal.all), 1))
	used, count := make([]float64, len(v.primal.rows)), make([]float64, len(v.primal.rows))
	for i, owner := range p.owners {
		if owner >= 0 {
			used[owner], count[owner] = used[owner]+p.weights[i]*max(p.intercepts[i], 0), count[owner]+1
		}
	}
	multipliers := slices.Repeat([]float64{1}, len(used))
	for k, price := range prices {
		// At a lower one, the room that its cells take would exceed that of a row that is slack.
		multipliers[k] = max(price, min(2*count[k]*mu/max(p.inequalities.sides[k]-used[k], nearMargin), 1))
	}
	for i, r := range p.intercepts {
		capacity, owner := p.weights[i], p.owners[i]
		if owner >= 0 {
			capacity *= multipliers[owner]
		}
		half := capacity * math.Abs(r) / 2
		small := mu / capacity * (1 + mu/(math.Hypot(mu, half)+half))
		v.primal.above[i], v.primal.below[i] = small+max(r, 0), small+max(-r, 0)
		if owner >= 0 {
			used[owner] += p.weights[i] * small
		}
	}
	for k, side := range p.inequalities.sides {
		v.primal.rows[k] = max(side-used[k], margin)
		if count[k] > 0 {
			v.primal.rows[k] = min(max(side-used[k], mu/multipliers[k]), 100*mu/multipliers[k])
		}
	}
	for k, b := range p.bounds {
		v.primal.bounds[k] = max(b.side, margin)
	}
	for i, x := range v.primal.all {
		v.dual.all[i] = mu / x
	}
	for k, multiplier := range multipliers {
		if count[k] > 0 {
			v.dual.rows[k] = multiplier // the one that the cells' capacities assume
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

func (v *variables) scale(factor float64) {
	for _, part := range [][]float64{v.z, v.primal.all, v.y, v.dual.all} {
		floats.Scale(factor, part)
	}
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
