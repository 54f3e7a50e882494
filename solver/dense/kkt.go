package dense

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

const (
	// proximal, times the mean complementary product, is added to Ω. It keeps the
	// multipliers of inequalities that leave no room from drifting to infinity.
	proximal = 1e-3
	// stiffest is the ceiling on an inequality's stiffness in M, relative to the cells'.
	stiffest = 10
)

// kkt solves the Newton system. With a = u/ν, b = s/π and θ = 1/(a + b) for each
// cell, eliminating the cells, the inequalities and the bounds leaves
//
//	M dz + Eᵀ dy = right-hand side,  E dz = f − Ez,
//	M = Q + Gᵀ Θ G + Ãᵀ Ω⁻¹ Ã + diag(dual/slack of the bounds),
//
// where an inequality's row of Ã is its row of A plus Σ w a θ g over its cells,
// and its entry of Ω is slack/λ + Σ w² a b θ. A multiple of EᵀE is added to M,
// which changes no solution and makes M definite.
//
// A binding inequality can be stiffer than a cell by the square of the number of
// scenarios, which would round the cells away in M. So M takes its stiffness only up
// to a ceiling, and the rest borders M as the equalities do.
type kkt struct {
	*problem
	theta, upper []float64 // θ and aθ, the share of a cell's move that u takes
	tilted       []float64 // Ã
	stiffness    []float64 // Ω⁻¹, up to the ceiling
	penalty      float64   // the multiple of EᵀE
	factor       []float64 // Cholesky factor of M
	precision    lp.Precision

	// The border B is E, then the rows of Ã that are stiff.
	stiff      []int
	border     []float64
	compliance []float64 // for each row of B, the inverse of its stiffness beyond M's
	pulled     []float64 // the rows of B M⁻¹
	schur      []float64 // Cholesky factor of B M⁻¹ Bᵀ + diag(compliance)

	square, perCell, perRow, sides, forces []float64 // scratch
	origin                                 []float64 // zeros
}

func newKKT(p *problem, factor []float64) *kkt {
	cells, rows := len(p.weights), len(p.inequalities.rows)
	zeros := func(n int) []float64 { return make([]float64, n) }
	return &kkt{
		problem: p, theta: zeros(cells), upper: zeros(cells), tilted: zeros(rows * p.n), stiffness: zeros(rows),
		factor: factor, perCell: zeros(cells), perRow: zeros(rows), origin: zeros(p.n),
	}
}

// update factorises the system at an iterate.
func (k *kkt) update(v *variables) {
	k.eliminate(v)
	if len(k.rows) > 0 {
		kernel.GramAbout(k.factor, k.slopes, k.n, k.rows, k.theta, k.origin)
	} else {
		clear(k.factor)
	}
	k.factorise(v)
}

// updateInSinglePrecision is update with the cells' part of M in single precision.
// It reports false, from then on, where that is too coarse or saves little.
func (k *kkt) updateInSinglePrecision(v *variables) bool {
	if !k.precision.Single(k.n) || len(k.theta) < k.n {
		return false
	}
	k.eliminate(v)
	kernel.RoughGram(k.factor, k.slopes, k.n, k.rows, k.theta, k.origin)
	return k.precision.Confirm(k.factorise(v))
}

// factorise completes M from the cells' part, and returns its least relative pivot.
func (k *kkt) factorise(v *variables) (pivot float64) {
	n := k.n
	if k.Curvature != nil {
		kernel.Axpy(k.factor, 1, k.Curvature)
	}
	k.chooseBorder(stiffest * k.meanDiagonal())
	k.addGram(k.tilted, k.stiffness, 1)
	k.penalty = 1e-8 + k.meanDiagonal()
	k.addGram(k.equalities.matrix, nil, k.penalty)
	for i, b := range k.bounds {
		k.factor[b.variable*(n+1)] += v.dual.bounds[i] / v.primal.bounds[i]
	}
	for j := range n {
		k.factor[j*n+j] *= 1 + tolerance.Regularisation
	}
	pivot = kernel.Cholesky(k.factor, n, 0)

	m := len(k.compliance)
	k.pulled, k.schur = append(k.pulled[:0], k.border...), slices.Grow(k.schur[:0], m*m)[:m*m]
	for e, compliance := range k.compliance {
		kernel.CholeskySolve(k.pulled[e*n:][:n], k.factor, n)
		kernel.MulVec(k.schur[e*m:][:m], k.border, n, k.pulled[e*n:][:n])
		k.schur[e*m+e] += compliance
	}
	kernel.Cholesky(k.schur, m, tolerance.Dependent)
	return pivot
}

func (k *kkt) meanDiagonal() (mean float64) {
	for j := range k.n {
		mean += k.factor[j*k.n+j] / float64(k.n)
	}
	return mean
}

// chooseBorder moves to the border all stiffness beyond a positive ceiling.
func (k *kkt) chooseBorder(ceiling float64) {
	k.stiff, k.border = k.stiff[:0], append(k.border[:0], k.equalities.matrix...)
	k.compliance = append(k.compliance[:0], make([]float64, len(k.equalities.rows))...)
	if ceiling == 0 {
		return // there are no cells to lose
	}
	ceiling = max(ceiling, 1e-10*vector.Largest(k.stiffness))
	for r, stiffness := range k.stiffness {
		if stiffness > 2*ceiling {
			k.stiff, k.border = append(k.stiff, r), append(k.border, k.tilted[r*k.n:][:k.n]...)
			k.compliance, k.stiffness[r] = append(k.compliance, 1/(stiffness-ceiling)), ceiling
		}
	}
}

// eliminate computes θ, Ã and Ω.
func (k *kkt) eliminate(v *variables) {
	omega := k.stiffness
	give := proximal * v.gap() / float64(len(v.dual.all))
	for r := range omega {
		omega[r] = v.primal.rows[r]/v.dual.rows[r] + give
	}
	for i, weight := range k.weights {
		u, s, nu, pi := v.primal.above[i], v.primal.below[i], v.dual.above[i], v.dual.below[i]
		inverse := 1 / (u*pi + s*nu)
		k.theta[i], k.upper[i] = nu*pi*inverse, u*pi*inverse
		k.perCell[i] = weight * k.upper[i]
		if owner := k.owners[i]; owner >= 0 {
			omega[owner] += weight * weight * u * s * inverse
		}
	}
	for r := range omega {
		k.stiffness[r] = 1 / omega[r]
	}
	copy(k.tilted, k.inequalities.matrix)
	for from, to := range k.hinges() {
		if owner := k.owners[from]; owner >= 0 {
			kernel.AddRowsShared(k.tilted[owner*k.n:][:k.n], k.slopes, k.n, k.rows[from:to], k.perCell[from:to])
		}
	}
}

// addGram adds factor × Σ weights[i] × row_i row_iᵀ to the lower half of M.
func (k *kkt) addGram(matrix, weights []float64, factor float64) {
	n := k.n
	if len(matrix) > 4*n {
		k.square = slices.Grow(k.square[:0], n*n)[:n*n]
		kernel.Gram(k.square, matrix, n, weights)
		kernel.Axpy(k.factor, factor, k.square)
		return
	}
	for i := range len(matrix) / n {
		row, weight := matrix[i*n:][:n], factor
		if weights != nil {
			weight *= weights[i]
		}
		for j, entry := range row {
			kernel.Axpy(k.factor[j*n:][:j+1], weight*entry, row)
		}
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
	clear(dz)
	kernel.AddRowsShared(dz, k.slopes, k.n, k.rows, step.dual.below)
	for j := range dz {
		dz[j] = r.stationarity[j] - dz[j]
	}
	k.sides = append(k.sides[:0], r.equalities...)
	for _, i := range k.stiff {
		k.sides = append(k.sides, k.perRow[i])
	}
	for i := range k.perRow {
		k.perRow[i] *= k.stiffness[i]
	}
	kernel.AddRows(dz, k.tilted, k.n, nil, k.perRow)
	for i, b := range k.bounds {
		dz[b.variable] -= b.sign * (r.products.bounds[i] - v.dual.bounds[i]*r.linear.bounds[i]) / v.primal.bounds[i]
	}

	k.solveReduced(dz, r.equalities)
	copy(step.y, k.forces)
	k.expand(step, v, r)
}

// solveReduced overwrites the right-hand side in dz with the solution, and leaves
// the border's multipliers in k.forces.
func (k *kkt) solveReduced(dz, equalities []float64) {
	for e, shortfall := range equalities {
		kernel.Axpy(dz, k.penalty*shortfall, k.equalities.matrix[e*k.n:][:k.n])
	}
	kernel.CholeskySolve(dz, k.factor, k.n)
	k.forces = append(k.forces[:0], k.sides...)
	kernel.MulVec(k.forces, k.border, k.n, dz)
	kernel.Axpy(k.forces, -1, k.sides)
	kernel.CholeskySolve(k.forces, k.schur, len(k.forces))
	for e, multiplier := range k.forces {
		kernel.Axpy(dz, -multiplier, k.pulled[e*k.n:][:k.n])
	}
}

// expand recovers the eliminated unknowns from dz. Of each complementary pair,
// the smaller member comes from the product's equation, which keeps its
// relative accuracy, and the larger from the linear one.
func (k *kkt) expand(step, v *variables, r *residuals) {
	kernel.MulVec(step.dual.rows, k.tilted, k.n, step.z)
	for i := range k.perRow {
		step.dual.rows[i] = step.dual.rows[i]*k.stiffness[i] - k.perRow[i]
	}
	for e, i := range k.stiff {
		step.dual.rows[i] += k.forces[len(step.y)+e]
	}
	for i := range k.perRow {
		step.primal.rows[i] = (r.products.rows[i] - v.primal.rows[i]*step.dual.rows[i]) / v.dual.rows[i]
	}
	kernel.MulRowsShared(k.perCell, k.slopes, k.n, k.rows, step.z)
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
