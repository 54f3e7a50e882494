package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

const (
	// fewColumns is the number of variables up to which their side costs next to nothing.
	fewColumns = 48
	// freeReach is how many times its own size from a bound a free variable is taken to be.
	freeReach = 2
)

// fewerRows reports that the normal equations are much smaller on the side of the rows.
func (p *problem) fewerRows() bool {
	return p.Curvature == nil && p.n > fewColumns && 5*p.height() < 4*p.n
}

// height counts the rows of B.
func (p *problem) height() int {
	return len(p.rows) + len(p.inequalities.rows) + len(p.equalities.rows) + p.roots()
}

// roots counts the rows of R.
func (p *problem) roots() int { return len(p.Root) / p.n }

// byRows solves the reduced system by eliminating dz, which leaves
//
//	S forces = B D⁻¹ right-hand side − sides,  S = B D⁻¹ Bᵀ + diag(Θ⁻¹, Ω, 0, 1),
//
// where B is G, Ã, E and the root R of Q, one below the other. Its order is the number of those rows.
//
// A free variable has no entry in D. It is given that of a bound far off, which damps
// its steps by less and less as the gap closes (Mészáros 1998).
type byRows struct {
	*kkt
	m         int
	columns   transpose // Bᵀ
	every     []int32   // all rows of Bᵀ
	inverse   []float64 // D⁻¹
	give      []float64 // Θ⁻¹, Ω, zeros and ones
	factor    []float64 // Cholesky factor of S
	perColumn []float64 // scratch

	sides, forces, change []float64
}

func newByRows(k *kkt) *byRows {
	m, zeros := k.height(), func(n int) []float64 { return make([]float64, n) }
	s := &byRows{
		kkt: k, m: m, columns: k.matrix.transposed(k.until, k.rows, m-len(k.rows), k.room), every: make([]int32, k.n), inverse: zeros(k.n), give: zeros(m),
		factor: k.room.square(m), perColumn: zeros(k.n), sides: zeros(m), forces: zeros(m), change: zeros(m),
	}
	for j := range s.every {
		s.every[j] = int32(j)
	}
	s.write(len(k.inequalities.rows), k.equalities.matrix)
	s.write(len(k.inequalities.rows)+len(k.equalities.rows), k.Root)
	floats.AddConst(1, s.give[m-k.roots():])
	return s
}

// write sets some rows of B, from the first on among those after G.
func (s *byRows) write(first int, rows []float64) {
	const strip = 1 << 16 // entries that a core takes at a time
	count := len(rows) / s.n
	kernel.Blocks(s.n, strip/max(count, 1)+1, func(_, from, to int) {
		for j := from; j < to && count > 0; j++ {
			column := s.columns.end(j, s.m-len(s.rows))[first:][:count]
			for i := range column {
				column[i] = rows[i*s.n+j]
			}
		}
	})
}

func (s *byRows) shape() (order, terms int) { return s.m, s.n }

func (s *byRows) factorise(v *variables, single bool) (pivot float64) {
	cells, product := len(s.rows), v.gap()/float64(max(len(v.dual.all), 1))
	if product == 0 {
		product = 1
	}
	for j, own := range s.diagonal {
		reach := freeReach * (1 + math.Abs(v.z[j]))
		s.inverse[j] = 1 / max(own, product/(reach*reach))
	}
	for i, theta := range s.theta[:cells] {
		s.give[i] = 1 / theta
	}
	copy(s.give[cells:], s.omega)
	s.write(0, s.tilted)
	s.columns.gram(s.until, s.factor, s.every, s.inverse, single)
	for i, give := range s.give {
		s.factor[i*(s.m+1)] = (s.factor[i*(s.m+1)] + give) * (1 + tolerance.Regularisation)
	}
	return s.until.Cholesky(s.factor, s.m, 0)
}

// solveReduced leaves rounding in the primal rows alone, and takes it out again where
// the system is to be solved exactly.
func (s *byRows) solveReduced(step *variables, moves, rows, equalities []float64) {
	const mostRounds = 4
	dz, cells := step.z, len(s.rows)
	clear(s.forces)
	for i, offset := range step.dual.below[:cells] {
		s.sides[i] = -offset * s.give[i]
	}
	copy(s.sides[cells:], rows)
	copy(s.sides[cells+len(rows):], equalities)
	for j, inverse := range s.inverse {
		dz[j] *= inverse
	}
	for round, last := 0, math.Inf(1); round < mostRounds && (round == 0 || s.exactness > 0); round++ {
		for i, side := range s.sides {
			s.change[i] = -side - s.give[i]*s.forces[i]
		}
		s.columns.add(s.change, s.every, dz)
		missed := vector.Largest(s.change)
		if round > 0 && (missed < s.exactness || missed > last/2) {
			break
		}
		last = missed
		kernel.CholeskySolve(s.change, s.factor, s.m)
		kernel.Axpy(s.forces, 1, s.change)
		s.columns.multiply(s.perColumn, s.every, s.change)
		for j, inverse := range s.inverse {
			dz[j] -= inverse * s.perColumn[j]
		}
	}
	for i, force := range s.forces[:cells] {
		moves[i] = force*s.give[i] + s.sides[i]
	}
	copy(step.dual.rows, s.forces[cells:])
	copy(step.y, s.forces[cells+len(rows):])
}
