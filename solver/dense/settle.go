package dense

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

const (
	// settledMoves is the distance from its kink, in root-mean-square moves of the
	// last step, at which a cell is taken to stay on its side. In hedges and
	// portfolios, all later steps together came to about three.
	settledMoves = 5
	// settledOdds is how far its multipliers must favour that side.
	settledOdds = 5
	// settledShare is the share of the cells whose removal repays setting up a smaller problem.
	settledShare = 0.25
	// Of manyColumns variables most may rest on bounds and kinks, which leaves few cells on theirs.
	manyColumns = 512
)

// side is where a cell lies relative to its kink.
type side int8

const (
	open side = iota
	below
	above
)

// sides returns, for each cell, the side that it has settled on after a step.
// It returns nil if too few have.
func (p *problem) sides(v, step *variables) []side {
	// Each hinge keeps more cells than can be on their kinks at a vertex.
	fewest := p.n + p.n/4 + 32
	if min(p.n, len(p.rows)) >= manyColumns {
		fewest = min(fewest, len(p.rows)/4)
	}
	if float64(fewest) > (1-settledShare)*float64(len(p.rows)) {
		return nil
	}
	sides, settled := make([]side, len(p.weights)), 0
	for from, to := range p.hinges() {
		if to-from > fewest {
			radius := openRadius(v.primal.excess(from, to), step.primal.excess(from, to), fewest)
			for i := from; i < to; i++ {
				if sides[i] = v.sideOf(i, radius); sides[i] != open {
					settled++
				}
			}
		}
	}
	if float64(settled) < settledShare*float64(len(p.rows)) {
		return nil
	}
	return sides
}

// excess returns u − s for some cells.
func (c cone) excess(from, to int) []float64 {
	excess := slices.Clone(c.above[from:to])
	kernel.Axpy(excess, -1, c.below[from:to])
	return excess
}

// openRadius returns the distance from their kinks within which the cells of one
// hinge, and at least fewest of them, may yet change side.
func openRadius(excess, moves []float64, fewest int) float64 {
	radius := settledMoves * math.Sqrt(kernel.Dot(moves, moves)/float64(len(moves)))
	var beyond []float64
	for _, r := range excess {
		if math.Abs(r) > radius {
			beyond = append(beyond, math.Abs(r))
		}
	}
	if missing := fewest - (len(excess) - len(beyond)); missing > 0 {
		slices.Sort(beyond)
		radius = beyond[missing-1]
	}
	return radius
}

// sideOf returns the side of a cell that is beyond the radius, if its multipliers agree.
func (v *variables) sideOf(i int, radius float64) side {
	excess, nu, pi := v.primal.above[i]-v.primal.below[i], v.dual.above[i], v.dual.below[i]
	switch {
	case excess > radius && pi > settledOdds*nu:
		return above
	case excess < -radius && nu > settledOdds*pi:
		return below
	}
	return open
}

// reduction is a problem with its settled cells taken out. One above its kink
// becomes a linear term and one below it vanishes, so the result is a relaxation,
// which is exact wherever they all keep their sides.
type reduction struct {
	whole *problem
	sides []side
}

// reduce returns the smaller problem, and the iterate's part in it.
func (r reduction) reduce(v *variables) (*problem, *variables) {
	whole, n := r.whole, r.whole.n
	p := new(*whole)
	p.cost, p.inequalities.matrix, p.inequalities.sides = slices.Clone(p.cost), slices.Clone(p.inequalities.matrix), slices.Clone(p.inequalities.sides)
	p.cells = cells{slopes: whole.slopes, matrix: whole.matrix}
	for from, to := range whole.hinges() {
		var rows []int32
		var weights []float64
		constant, owner := 0.0, whole.owners[from]
		for i := from; i < to; i++ {
			switch row, weight, intercept := whole.rows[i], whole.weights[i], whole.intercepts[i]; r.sides[i] {
			case open:
				p.add(row, intercept, weight, owner)
			case above:
				rows, weights, constant = append(rows, row), append(weights, weight), constant+weight*intercept
			case below:
			}
		}
		p.ends = append(p.ends, len(p.rows))
		linear := p.cost
		if owner >= 0 {
			linear = p.inequalities.matrix[owner*n:][:n]
			p.inequalities.sides[owner] -= constant
		}
		p.matrix.add(linear, rows, weights)
	}
	for i, j := range whole.kinks() {
		p.addKink(j, whole.intercepts[i], whole.weights[i], whole.owners[i])
	}
	part := p.newVariables()
	r.eachShared(v, part, func(whole, part *float64) { *part = *whole })
	return p, part
}

// restore returns the iterate of the whole problem that extends one of the
// smaller, and by how much the settled cells that have changed side weigh on it.
func (r reduction) restore(part *variables) (v *variables, crossed float64) {
	p := r.whole
	v = p.newVariables()
	p.multiply(v.primal.above, part.z)
	for i, side := range r.sides {
		excess := v.primal.above[i] + p.intercepts[i]
		v.primal.above[i], v.primal.below[i] = max(excess, 0), max(-excess, 0)
		// Only the ratio of a cell's two multipliers is read from a solution.
		switch side {
		case above:
			v.dual.below[i], crossed = 1, crossed+p.weights[i]*v.primal.below[i]
		case below:
			v.dual.above[i], crossed = 1, crossed+p.weights[i]*v.primal.above[i]
		case open:
		}
	}
	r.eachShared(v, part, func(whole, part *float64) { *whole = *part })
	return v, crossed
}

// eachShared visits the unknowns that the two problems have in common.
func (r reduction) eachShared(whole, part *variables, visit func(whole, part *float64)) {
	all := func(whole, part []float64) {
		for i := range whole {
			visit(&whole[i], &part[i])
		}
	}
	all(whole.z, part.z)
	all(whole.y, part.y)
	for _, cones := range [][2]cone{{whole.primal, part.primal}, {whole.dual, part.dual}} {
		whole, part, k := cones[0], cones[1], 0
		all(whole.rows, part.rows)
		all(whole.bounds, part.bounds)
		for i, side := range r.sides {
			if side == open {
				visit(&whole.above[i], &part.above[k])
				visit(&whole.below[i], &part.below[k])
				k++
			}
		}
	}
}
