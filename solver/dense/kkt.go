package dense

import (
	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// proximal, times the mean complementary product, is added to Ω. It keeps the
// multipliers of inequalities that leave no room from drifting to infinity.
const proximal = 1e-3

// kkt solves the Newton system. With a = u/ν, b = s/π and θ = 1/(a + b) for each
// cell, eliminating the slacks, the kinks and the bounds leaves the reduced system
//
//	(Q + D) dz + Gᵀ forces + Ãᵀ dλ + Eᵀ dy = right-hand side,
//	forces = offsets + Θ G dz,  Ã dz − Ω dλ = q,  E dz = f − Ez.
//
// D is diagonal: θ of a variable's kinks, plus dual/slack of its bounds. An
// inequality's row of Ã is its row of A plus Σ w a θ g over its cells, and its entry
// of Ω is slack/λ + Σ w² a b θ.
type kkt struct {
	*problem
	theta, upper    []float64 // θ and aθ, the share of a cell's move that u takes
	tilted          []float64 // Ã
	omega, diagonal []float64 // Ω and D

	normal    normal
	precision lp.Precision
	// exactness, if positive, is the error that a step may leave in a row.
	exactness float64
	room      *room
	until     kernel.Until

	perCell, perRow []float64 // scratch
}

// normal is the normal equations of the reduced system, on one of its two sides.
type normal interface {
	// shape returns the order of their Gram matrix, and how many terms it sums.
	shape() (order, terms int)
	// factorise returns the least relative pivot.
	factorise(v *variables, single bool) (pivot float64)
	// solveReduced takes the right-hand side in step.z, the offsets in step.dual.below,
	// and q in rows, which it may overwrite. It sets dz, dλ and dy in step, and G dz in moves.
	solveReduced(step *variables, moves, rows, equalities []float64)
}

func newKKT(p *problem, room *room, until kernel.Until) *kkt {
	cells, rows := len(p.weights), len(p.inequalities.rows)
	zeros := func(n int) []float64 { return make([]float64, n) }
	k := &kkt{
		problem: p, theta: zeros(cells), upper: zeros(cells), tilted: zeros(rows * p.n), omega: zeros(rows), diagonal: zeros(p.n),
		room: room, until: until, perCell: zeros(cells), perRow: zeros(rows),
	}
	if p.fewerRows() {
		k.normal = newByRows(k)
	} else {
		k.normal = newByColumns(k)
	}
	return k
}

// update factorises the system at an iterate. If it may, it forms the Gram matrix in
// single precision, unless that has proved too coarse or saves little, and reports
// whether it did.
func (k *kkt) update(v *variables, maybeSingle bool) (single bool) {
	k.eliminate(v)
	if order, terms := k.normal.shape(); maybeSingle && !k.isSparse() && terms >= order && k.precision.Single(order) && k.precision.Confirm(k.normal.factorise(v, true)) {
		return true
	}
	if !k.until.Closed() {
		k.normal.factorise(v, false)
	}
	return false
}

// eliminate computes θ, Ã, Ω and D.
func (k *kkt) eliminate(v *variables) {
	give := proximal * v.gap() / float64(len(v.dual.all))
	for r := range k.omega {
		k.omega[r] = v.primal.rows[r]/v.dual.rows[r] + give
	}
	for i, weight := range k.weights {
		u, s, nu, pi := v.primal.above[i], v.primal.below[i], v.dual.above[i], v.dual.below[i]
		inverse := 1 / (u*pi + s*nu)
		k.theta[i], k.upper[i] = nu*pi*inverse, u*pi*inverse
		k.perCell[i] = weight * k.upper[i]
		if owner := k.owners[i]; owner >= 0 {
			k.omega[owner] += weight * weight * u * s * inverse
		}
	}
	copy(k.tilted, k.inequalities.matrix)
	for from, to := range k.hinges() {
		if owner := k.owners[from]; owner >= 0 {
			k.matrix.add(k.tilted[owner*k.n:][:k.n], k.rows[from:to], k.perCell[from:to])
		}
	}
	clear(k.diagonal)
	for i, j := range k.kinks() {
		k.diagonal[j] += k.theta[i]
		if owner := k.owners[i]; owner >= 0 {
			k.tilted[owner*k.n+j] += k.perCell[i]
		}
	}
	for i, b := range k.bounds {
		k.diagonal[b.variable] += v.dual.bounds[i] / v.primal.bounds[i]
	}
}

// solve sets step to the Newton step from v for the residuals r.
func (k *kkt) solve(step, v *variables, r *residuals) {
	// Reduce the right-hand side. step.dual.below holds the part of dπ that does
	// not depend on dz or dλ, and k.perRow holds q in Ã dz − Ω dλ = q.
	for i := range k.perRow {
		k.perRow[i] = r.linear.rows[i] - r.products.rows[i]/v.dual.rows[i]
	}
	for i, weight := range k.weights {
		u, s, nu, pi := v.primal.above[i], v.primal.below[i], v.dual.above[i], v.dual.below[i]
		inverse := 1 / (u*pi + s*nu)
		fromAbove := r.products.above[i] - u*r.linear.above[i]
		fromBelow := r.products.below[i] + pi*r.linear.below[i]
		step.dual.below[i] = (nu*fromBelow - pi*fromAbove) * inverse
		if owner := k.owners[i]; owner >= 0 {
			k.perRow[owner] -= weight * (s*fromAbove + u*fromBelow) * inverse
		}
	}
	dz := step.z
	copy(dz, r.stationarity)
	for i, j := range k.kinks() {
		dz[j] -= step.dual.below[i]
	}
	for i, b := range k.bounds {
		dz[b.variable] -= b.sign * (r.products.bounds[i] - v.dual.bounds[i]*r.linear.bounds[i]) / v.primal.bounds[i]
	}
	k.normal.solveReduced(step, k.perCell, k.perRow, r.equalities)
	for i, j := range k.kinks() {
		k.perCell[i] = dz[j]
	}
	k.expand(step, v, r)
}

// expand recovers the eliminated unknowns from the cells' moves. Of each complementary pair,
// the smaller member comes from the product's equation, which keeps its
// relative accuracy, and the larger from the linear one.
func (k *kkt) expand(step, v *variables, r *residuals) {
	for i := range k.perRow {
		step.primal.rows[i] = (r.products.rows[i] - v.primal.rows[i]*step.dual.rows[i]) / v.dual.rows[i]
	}
	for i, move := range k.perCell {
		u, s, nu, pi := v.primal.above[i], v.primal.below[i], v.dual.above[i], v.dual.below[i]
		capacity := 0.0
		if owner := k.owners[i]; owner >= 0 {
			capacity = k.weights[i] * step.dual.rows[owner]
		}
		dPi := step.dual.below[i] + k.theta[i]*move + k.upper[i]*capacity
		var du, ds, dNu float64
		if pi > nu {
			ds = (r.products.below[i] - s*dPi) / pi
			du = ds + move + r.linear.below[i]
			dNu = (r.products.above[i] - nu*du) / u
		} else {
			dNu = r.linear.above[i] + capacity - dPi
			du = (r.products.above[i] - u*dNu) / nu
			ds = du - move - r.linear.below[i]
		}
		step.primal.above[i], step.primal.below[i], step.dual.above[i], step.dual.below[i] = du, ds, dNu, dPi
	}
	for i, b := range k.bounds {
		step.primal.bounds[i] = r.linear.bounds[i] - b.sign*step.z[b.variable]
		step.dual.bounds[i] = (r.products.bounds[i] - v.dual.bounds[i]*step.primal.bounds[i]) / v.primal.bounds[i]
	}
}
