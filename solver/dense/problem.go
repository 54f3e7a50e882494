package dense

import (
	"iter"
	"math"

	"github.com/tailopt/tailopt/solver/internal/lp"
)

// problem is a program in the form that the method works on:
//
//	minimise    c·z + ½ zᵀQz + Σ w u            over the cells of the objective
//	subject to  u − s = G z + h                 for each cell
//	            A z + Σ w u + slack = b         for each inequality
//	            sign × z[variable] + slack = b  for each bound
//	            E z = f
//
// with u, s and every slack non-negative.
type problem struct {
	*lp.Program
	n int

	cost []float64
	cells
	inequalities, equalities constraints
	bounds                   []bound
}

// cells are those of all hinges, one hinge after another, and then the kinks.
type cells struct {
	// G is the listed rows of slopes, and then a unit row for each kinked variable.
	// The interior-point method reads them through matrix.
	slopes []float64
	matrix matrix
	rows   []int32
	kinked []int

	intercepts, weights []float64 // h and w
	owners              []int     // each cell's inequality, or lp.InObjective
	ends                []int     // where each hinge's cells end
}

func (c *cells) add(row int32, intercept, weight float64, owner int) {
	c.rows, c.owners = append(c.rows, row), append(c.owners, owner)
	c.intercepts, c.weights = append(c.intercepts, intercept), append(c.weights, weight)
}

// addKink adds a kink, once all the hinges are in.
func (c *cells) addKink(variable int, intercept, weight float64, owner int) {
	c.kinked, c.owners = append(c.kinked, variable), append(c.owners, owner)
	c.intercepts, c.weights = append(c.intercepts, intercept), append(c.weights, weight)
}

// kinks yields each kink's index among the cells, and its variable.
func (c *cells) kinks() iter.Seq2[int, int] {
	return func(yield func(cell, variable int) bool) {
		for k, j := range c.kinked {
			if !yield(len(c.rows)+k, j) {
				return
			}
		}
	}
}

func (c *cells) isSparse() bool {
	_, is := c.matrix.(*sparse)
	return is
}

// multiply sets dst to G z.
func (c *cells) multiply(dst, z []float64) {
	c.matrix.multiply(dst, c.rows, z)
	for i, j := range c.kinks() {
		dst[i] = z[j]
	}
}

// addSlopes adds Gᵀ weights to dst.
func (c *cells) addSlopes(dst, weights []float64) {
	c.matrix.add(dst, c.rows, weights)
	for i, j := range c.kinks() {
		dst[j] += weights[i]
	}
}

// hinges yields the range of each hinge that has cells.
func (c *cells) hinges() iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		from := 0
		for _, to := range c.ends {
			if from < to && !yield(from, to) {
				return
			}
			from = to
		}
	}
}

// constraints are rows of the program, multiplied by a sign.
type constraints struct {
	matrix, sides []float64
	rows          []int
	signs         []float64
}

type bound struct {
	variable   int
	sign, side float64
}

func newProblem(program *lp.Program) *problem {
	p := &problem{Program: program, n: len(program.Cost), cost: program.Cost}
	owners := map[int]int{lp.InObjective: lp.InObjective}
	p.reserve()
	for r, row := range program.Rows {
		if row.Lower == row.Upper {
			p.equalities.add(r, 1, row.Coefficients, row.Upper)
			continue
		}
		if p.inequalities.add(r, 1, row.Coefficients, row.Upper) {
			owners[r] = len(p.inequalities.rows) - 1
		}
		p.inequalities.add(r, -1, row.Coefficients, row.Lower)
	}
	for j := range p.n {
		for _, b := range []bound{{j, -1, -program.Lower[j]}, {j, 1, program.Upper[j]}} {
			if !math.IsInf(b.side, 0) {
				p.bounds = append(p.bounds, b)
			}
		}
	}
	for k, hinge := range program.Hinges {
		if k == 0 {
			p.slopes = hinge.Slopes[:len(hinge.Slopes):len(hinge.Slopes)]
		} else {
			p.slopes = append(p.slopes, hinge.Slopes...)
		}
		for i, weight := range hinge.Weights {
			p.add(int32(len(p.rows)), hinge.Intercepts[i], weight, owners[hinge.Row])
		}
		p.ends = append(p.ends, len(p.rows))
	}
	for _, kink := range program.Kinks {
		if owner, binds := owners[kink.Row]; binds {
			p.addKink(kink.Variable, -kink.Centre, kink.Weight, owner)
		}
	}
	return p
}

// reserve makes room for the program, so that no large slice is copied as it grows.
func (p *problem) reserve() {
	equalities, cells := 0, len(p.Kinks)
	for _, row := range p.Rows {
		if row.Lower == row.Upper {
			equalities++
		}
	}
	for _, hinge := range p.Hinges {
		cells += len(hinge.Weights)
	}
	p.equalities.matrix, p.inequalities.matrix = make([]float64, 0, equalities*p.n), make([]float64, 0, (len(p.Rows)-equalities)*p.n)
	p.intercepts, p.weights, p.owners = make([]float64, 0, cells), make([]float64, 0, cells), make([]int, 0, cells)
	p.kinked, p.bounds = make([]int, 0, len(p.Kinks)), make([]bound, 0, 2*p.n)
}

// add appends one side of a row, and reports whether that side is finite.
func (c *constraints) add(row int, sign float64, coefficients []float64, side float64) bool {
	if math.IsInf(side, 0) {
		return false
	}
	for _, a := range coefficients {
		c.matrix = append(c.matrix, sign*a)
	}
	c.sides = append(c.sides, sign*side)
	c.rows = append(c.rows, row)
	c.signs = append(c.signs, sign)
	return true
}

// solution translates an iterate back to the program.
func (p *problem) solution(v *variables) *lp.Solution {
	s := &lp.Solution{Point: v.z, Duals: make([]float64, len(p.Rows))}
	for k, r := range p.inequalities.rows {
		s.Duals[r] += p.inequalities.signs[k] * v.dual.rows[k]
	}
	for k, r := range p.equalities.rows {
		s.Duals[r] = v.y[k]
	}
	shares := make([]float64, len(p.rows))
	for i := range shares {
		shares[i] = v.dual.below[i] / (v.dual.below[i] + v.dual.above[i])
	}
	for _, hinge := range p.Hinges {
		s.Shares = append(s.Shares, shares[:len(hinge.Weights)])
		shares = shares[len(hinge.Weights):]
	}
	return s
}
