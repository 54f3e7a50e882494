package dense

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// stiffest is the ceiling on an inequality's stiffness in M, relative to the cells'.
const stiffest = 10

// byColumns solves the reduced system by eliminating the forces, which leaves
//
//	M dz + Eᵀ dy = right-hand side,  E dz = f − Ez,
//	M = Q + D + Gᵀ Θ G + Ãᵀ Ω⁻¹ Ã,
//
// whose order is the number of variables. A multiple of EᵀE is added to M, which
// changes no solution and makes M definite.
//
// A binding inequality can be stiffer than a cell by the square of the number of
// scenarios, which would round the cells away in M. So M takes its stiffness only up
// to a ceiling, and the rest borders M as the equalities do.
type byColumns struct {
	*kkt
	stiffness []float64 // Ω⁻¹, up to the ceiling
	penalty   float64   // the multiple of EᵀE
	factor    []float64 // Cholesky factor of M

	// The border B is E, then the rows of Ã that are stiff.
	stiff      []int
	border     []float64
	compliance []float64 // for each row of B, the inverse of its stiffness beyond M's
	pulled     []float64 // the rows of B M⁻¹
	schur      []float64 // Cholesky factor of B M⁻¹ Bᵀ + diag(compliance)

	square, pull, sides, forces []float64 // scratch
	origin                      []float64 // zeros
}

func newByColumns(k *kkt) *byColumns {
	return &byColumns{
		kkt: k, stiffness: make([]float64, len(k.omega)), factor: k.room.square(k.n), origin: make([]float64, k.n), pull: make([]float64, k.n),
	}
}

func (k *byColumns) shape() (order, terms int) { return k.n, len(k.rows) }

func (k *byColumns) factorise(_ *variables, single bool) (pivot float64) {
	n := k.n
	if len(k.rows) > 0 {
		k.matrix.gram(k.until, k.factor, k.rows, k.theta, single)
	} else {
		clear(k.factor)
	}
	if k.until.Closed() {
		return 0
	}
	if k.Curvature != nil {
		kernel.Axpy(k.factor, 1, k.Curvature)
	}
	for r, omega := range k.omega {
		k.stiffness[r] = 1 / omega
	}
	k.chooseBorder(stiffest * k.meanDiagonal())
	k.addGram(k.tilted, k.stiffness, 1)
	k.penalty = 1e-8 + k.meanDiagonal()
	k.addGram(k.equalities.matrix, nil, k.penalty)
	for j, own := range k.diagonal {
		k.factor[j*n+j] = (k.factor[j*n+j] + own) * (1 + tolerance.Regularisation)
	}
	pivot = k.until.Cholesky(k.factor, n, 0)

	m := len(k.compliance)
	k.pulled, k.schur = append(k.pulled[:0], k.border...), slices.Grow(k.schur[:0], m*m)[:m*m]
	for e, compliance := range k.compliance {
		if k.until.Closed() {
			return 0
		}
		kernel.CholeskySolve(k.pulled[e*n:][:n], k.factor, n)
		kernel.MulVec(k.schur[e*m:][:m], k.border, n, k.pulled[e*n:][:n])
		k.schur[e*m+e] += compliance
	}
	k.until.Cholesky(k.schur, m, tolerance.Dependent)
	return pivot
}

func (k *byColumns) meanDiagonal() (mean float64) {
	for j := range k.n {
		mean += k.factor[j*k.n+j] / float64(k.n)
	}
	return mean
}

// chooseBorder moves to the border all stiffness beyond a positive ceiling.
func (k *byColumns) chooseBorder(ceiling float64) {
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

// addGram adds factor × Σ weights[i] × row_i row_iᵀ to the lower half of M.
func (k *byColumns) addGram(matrix, weights []float64, factor float64) {
	n := k.n
	if len(matrix) > 4*n {
		k.square = slices.Grow(k.square[:0], n*n)[:n*n]
		k.until.Gram(k.square, matrix, n, nil, weights, k.origin, false)
		kernel.Axpy(k.factor, factor, k.square)
		return
	}
	for i := 0; i < len(matrix)/n && !k.until.Closed(); i++ {
		row, weight := matrix[i*n:][:n], factor
		if weights != nil {
			weight *= weights[i]
		}
		for j, entry := range row {
			kernel.Axpy(k.factor[j*n:][:j+1], weight*entry, row)
		}
	}
}

func (k *byColumns) solveReduced(step *variables, moves, rows, equalities []float64) {
	dz := step.z
	clear(k.pull)
	k.matrix.add(k.pull, k.rows, step.dual.below)
	kernel.Axpy(dz, -1, k.pull)
	k.sides = append(k.sides[:0], equalities...)
	for _, i := range k.stiff {
		k.sides = append(k.sides, rows[i])
	}
	for i := range rows {
		rows[i] *= k.stiffness[i]
	}
	kernel.AddRows(dz, k.tilted, k.n, nil, rows)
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

	copy(step.y, k.forces)
	kernel.MulVec(step.dual.rows, k.tilted, k.n, dz)
	for i := range rows {
		step.dual.rows[i] = step.dual.rows[i]*k.stiffness[i] - rows[i]
	}
	for e, i := range k.stiff {
		step.dual.rows[i] += k.forces[len(step.y)+e]
	}
	k.matrix.multiply(moves, k.rows, dz)
}
