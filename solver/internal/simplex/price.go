package simplex

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// pricing keeps the list of cells that are checked at each step.
type pricing struct {
	// all has the residual of every cell, as of the last full check.
	all []float64

	cells []int32
	// places has each cell's index in the list, or none.
	places []int32
	// signs has, for the listed cells, 1 below the kink, −1 above it and 0 on it.
	signs, residuals []float64
	// columns has each variable's slopes, then the intercepts, in the first listed cells.
	columns [][]float64
	sample  []float64
}

func newPricing(p *Program) pricing {
	return pricing{all: make([]float64, len(p.slopes)), places: slices.Repeat([]int32{none}, len(p.slopes)), columns: make([][]float64, len(p.units)+1)}
}

// batch returns how many cells are listed at a time. It balances the cost of a step
// against that of a full check.
func (p *pricing) batch(t *tableau) int {
	return 4*int(math.Sqrt(float64(len(p.all)))) + 2*len(t.basic)
}

// restart lists the cells that are nearest to their kinks.
func (p *pricing) restart(t *tableau) {
	for _, i := range p.cells {
		p.places[i] = none
	}
	p.cells, p.signs = p.cells[:0], p.signs[:0]
	for j := range p.columns {
		p.columns[j] = p.columns[j][:0]
	}
	for _, c := range t.slots {
		if c.kind == onKink {
			p.list(t, int(c.index))
			p.update(t, c, true)
		}
	}
	within := p.quantile(p.batch(t), func(i int) float64 { return math.Abs(p.all[i]) })
	for i, residual := range p.all {
		if math.Abs(residual) <= within {
			p.list(t, i)
		}
	}
}

// quantile estimates the size below which so many of the cells lie.
func (p *pricing) quantile(count int, size func(cell int) float64) float64 {
	const rank = 16
	if count >= len(p.all) {
		return math.Inf(1)
	}
	p.sample = p.sample[:0]
	for i, stride := 0, max(count/rank, 1); i < len(p.all); i += stride {
		if value := size(i); len(p.sample) < rank || value < p.sample[rank-1] {
			at, _ := slices.BinarySearch(p.sample, value)
			p.sample = slices.Insert(p.sample, at, value)[:min(len(p.sample)+1, rank)]
		}
	}
	return p.sample[len(p.sample)-1]
}

func (p *pricing) list(t *tableau, cell int) {
	if p.places[cell] == none {
		p.places[cell], p.cells, p.signs = int32(len(p.cells)), append(p.cells, int32(cell)), append(p.signs, t.side(cell))
	}
}

// side returns the sign of a residual that would contradict a cell's state.
func (t *tableau) side(cell int) float64 {
	if t.above.has(cell) {
		return -1
	}
	return 1
}

// update takes note of a constraint, if it is a listed cell.
func (p *pricing) update(t *tableau, c constraint, held bool) {
	if c.kind != onKink || p.places[c.index] == none {
		return
	}
	if p.signs[p.places[c.index]] = t.side(int(c.index)); held {
		p.signs[p.places[c.index]] = 0
	}
}

// column returns the listed entries of variable j's slopes, or past the last, of the intercepts.
func (p *pricing) column(t *tableau, j int) []float64 {
	if known := len(p.columns[j]); known < len(p.cells) {
		whole, column := t.intercepts, p.columns[j]
		if j < len(t.columns) {
			whole = t.columns[j]()
		}
		for _, i := range p.cells[known:] {
			column = append(column, whole[i])
		}
		p.columns[j] = column
	}
	return p.columns[j]
}

// binds reports whether the cells of a row matter to the vertex.
func (t *tableau) binds(r int32) bool { return r == objective || t.rowSlot[r] != none }

// mostViolated returns a bound, a row or a listed cell to enter, with the sign of its
// violation, which is zero if there is none.
func (s *Solver) mostViolated() (entering constraint, direction float64) {
	worst := tolerance.PrimalSimplex
	check := func(kind kind, index int32, value, lower, upper float64) {
		if beyond := max(value-upper, lower-value); beyond > worst {
			worst, direction = beyond, math.Copysign(1, value-upper)
			if entering = (constraint{index, kind, -int8(direction)}); lower == upper {
				entering.sign = 0
			}
		}
	}
	for _, j := range s.basic {
		check(onBound, j, s.z[j], s.low[j], s.high[j])
	}
	for r := range int32(len(s.rows)) {
		if !s.binds(r) {
			check(onSide, r, s.constants[r]+kernel.Dot(s.normals[r], s.z), s.rows[r].lower, s.rows[r].upper)
		}
	}
	p := &s.pricing
	p.residuals = append(p.residuals[:0], p.column(&s.tableau, len(s.z))...)
	for j, value := range s.z {
		if value != 0 && len(p.cells) > 0 {
			kernel.Axpy(p.residuals, value, p.column(&s.tableau, j))
		}
	}
	signs := p.signs[:len(p.residuals)]
	for k, residual := range p.residuals {
		if beyond := residual * signs[k]; beyond > worst && s.binds(s.rowOf[p.cells[k]]) {
			worst, direction, entering = beyond, signs[k], constraint{p.cells[k], onKink, -int8(signs[k])}
		}
	}
	return entering, direction
}

// reprice checks every cell, and reports whether any was on the wrong side of its kink.
// Where its row does not bind it is simply moved. The worst of the others are listed.
func (s *Solver) reprice() (found bool) {
	p, t := &s.pricing, &s.tableau
	s.residuals(p.all, s.z)
	if len(p.cells) > 4*p.batch(t) {
		p.restart(t)
	}
	// From here on, a residual is negative if it is on the wrong side.
	multiply(p.all, -1)
	for i := range s.above.members {
		p.all[i] = -p.all[i]
	}
	for _, c := range s.slots {
		if c.kind == onKink {
			p.all[c.index] = 0
		}
	}
	for r, row := range s.rows {
		for _, run := range row.cells {
			for i := run[0]; i < run[1] && !s.binds(int32(r)); i++ {
				if p.all[i] < -tolerance.PrimalSimplex {
					s.toggle(i)
					p.update(t, constraint{index: int32(i), kind: onKink}, false)
					p.all[i], found = 0, true
				}
			}
		}
	}
	within := min(p.quantile(p.batch(t), func(i int) float64 { return p.all[i] }), -tolerance.PrimalSimplex)
	for i, residual := range p.all {
		if residual <= within {
			found = found || p.places[i] == none || residual < -2*tolerance.PrimalSimplex
			p.list(t, i)
		}
	}
	return found
}
