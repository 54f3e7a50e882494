package pivots

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

const none = -1

// standard is a linear problem as equations in bounded columns:
//
//	G z − u + s = −h,  A z + Σ w u + slack = b,  E z + slack = f.
//
// Each variable is an anchor plus a column for each segment between its bounds and kinks.
// Those columns share the variable's coefficients, which are never copied. After them come
// the slack of each equation, which is s for a cell, and then each cell's u.
type standard struct {
	*Problem
	// equations has each one's coefficients of z, and sides what the columns must add up to.
	equations [][]float64
	sides     []float64
	anchors   []float64
	segments  []segment
	// These have an entry for each column.
	costs, low, high []float64

	perVariable   []float64 // scratch
	listed        []int32
	factors       []float64
	spareSegments []segment
	spareColumns  []int
}

// segment is a piece of a variable's range.
type segment struct {
	variable int32
	// kink is the cell at which it begins, or none for the variable's first.
	kink int32
}

// newStandard closes each open side of a variable at a distant one.
func newStandard(p *Problem) *standard {
	cells, room := p.Cells, p.Variables+len(p.Kinked)+2*p.height()
	s := &standard{
		Problem: p, anchors: make([]float64, p.Variables), perVariable: make([]float64, p.Variables), segments: make([]segment, 0, room),
		costs: make([]float64, 0, room), low: make([]float64, 0, room), high: make([]float64, 0, room),
	}
	for i := range cells {
		s.equations, s.sides = append(s.equations, p.Slopes[i*p.Variables:][:p.Variables]), append(s.sides, -p.Intercepts[i])
	}
	for _, c := range []Rows{p.Inequalities, p.Equalities} {
		s.equations, s.sides = slices.AppendSeq(s.equations, slices.Chunk(c.Matrix, p.Variables)), append(s.sides, c.Sides...)
	}
	first := cells
	for j := range p.Variables {
		last := first
		for last < len(p.Weights) && p.Kinked[last-cells] == j {
			last++
		}
		s.divide(j, first, last)
		first = last
	}
	for i, equation := range s.equations {
		s.sides[i] -= kernel.Dot(equation, s.anchors)
		if s.addColumn(0, 0, math.Inf(1)); i >= cells+len(p.Inequalities.Sides) {
			s.high[len(s.high)-1] = 0
		}
	}
	for i, weight := range p.Weights[:cells] {
		if p.Owners[i] >= 0 {
			weight = 0
		}
		s.addColumn(weight, 0, math.Inf(1))
	}
	return s
}

func (s *standard) addColumn(cost, low, high float64) {
	s.costs, s.low, s.high = append(s.costs, cost), append(s.low, low), append(s.high, high)
}

// divide adds the segments of a variable whose kinks are the cells from first up to last.
func (s *standard) divide(j, first, last int) {
	anchor := min(max(0, s.Lower[j]), s.Upper[j])
	from, end := s.reach(s.Lower[j]-anchor), s.reach(s.Upper[j]-anchor)
	s.anchors[j] = anchor
	for i, kink, cost := first, none, s.Cost[j]; ; i, kink = i+1, i {
		to := end
		if i < last {
			to = min(max(-s.Intercepts[i]-anchor, from), end)
		}
		s.segments = append(s.segments, segment{int32(j), int32(kink)})
		if s.addColumn(cost, min(from, 0)-min(to, 0), max(to, 0)-max(from, 0)); i == last {
			return
		}
		if from = to; s.Owners[i] < 0 {
			cost += s.Weights[i]
		} else {
			s.sides[s.Cells+s.Owners[i]] -= s.Weights[i] * max(anchor+s.Intercepts[i], 0)
		}
	}
}

func (*standard) reach(move float64) float64 {
	return min(max(move, -tolerance.Distant), tolerance.Distant)
}

// restricted returns the equations in some of the variables, without sides or anchors, and
// the place here of each of its columns.
func (s *standard) restricted(variables []int, room *room) (part *standard, columns []int) {
	n, p := len(variables), *s.Problem
	p.Variables, p.Slopes = n, resized(&room.equations, n*len(s.equations))
	part = &standard{Problem: &p, equations: slices.Collect(slices.Chunk(p.Slopes, n)), perVariable: s.perVariable[:n]}
	kernel.Blocks(len(s.equations), 16, func(_, from, to int) {
		for i := from; i < to; i++ {
			vector.Gather(part.equations[i][:0], s.equations[i], variables)
		}
	})
	part.segments, columns = s.spareSegments[:0], s.spareColumns[:0]
	place := 0
	for c, piece := range s.segments {
		if place < n && variables[place] < int(piece.variable) {
			place++
		}
		if place < n && variables[place] == int(piece.variable) {
			part.segments, columns = append(part.segments, segment{int32(place), piece.kink}), append(columns, c)
		}
	}
	for c := len(s.segments); c < len(s.costs); c++ {
		columns = append(columns, c)
	}
	s.spareSegments, s.spareColumns = part.segments, columns
	part.low, part.high = vector.Gather(nil, s.low, columns), vector.Gather(nil, s.high, columns)
	return part, columns
}

// slack returns the column of an equation's slack, and excess that of a cell's u.
func (s *standard) slack(equation int) int { return len(s.segments) + equation }
func (s *standard) excess(cell int) int    { return len(s.segments) + len(s.equations) + cell }

// products sets dst to the product of each column with a multiplier for each equation.
func (s *standard) products(dst, multipliers []float64) {
	cells, shared := s.Cells, s.perVariable
	s.listed, s.factors = s.listed[:0], s.factors[:0]
	clear(shared)
	for i, multiplier := range multipliers {
		if multiplier != 0 && i < cells {
			s.listed, s.factors = append(s.listed, int32(i)), append(s.factors, multiplier)
		} else if multiplier != 0 {
			kernel.Axpy(shared, multiplier, s.equations[i])
		}
	}
	kernel.AddRowsShared(shared, s.Slopes, s.Variables, s.listed, s.factors)
	owned, product := multipliers[cells:], 0.0
	for c, piece := range s.segments {
		if piece.kink == none {
			product = shared[piece.variable]
		} else if owner := s.Owners[piece.kink]; owner >= 0 {
			product += s.Weights[piece.kink] * owned[owner]
		}
		dst[c] = product
	}
	copy(dst[s.slack(0):], multipliers)
	for i, owner := range s.Owners[:cells] {
		if dst[s.excess(i)] = -multipliers[i]; owner >= 0 {
			dst[s.excess(i)] += s.Weights[i] * owned[owner]
		}
	}
}

// move is an amount of one column.
type move struct {
	column int
	amount float64
}

// sum sets dst, which has an entry for each equation, to the sum of some moves.
func (s *standard) sum(dst []float64, moves ...move) {
	// Whole equations are read as fast as one in so many of their entries is picked out.
	const picking = 8
	clear(dst)
	s.listed, s.factors = s.listed[:0], s.factors[:0]
	addCell := func(cell int, amount float64) {
		if owner := s.Owners[cell]; owner >= 0 {
			dst[s.Cells+owner] += s.Weights[cell] * amount
		}
	}
	for _, m := range moves {
		switch c := m.column; {
		case c >= s.excess(0):
			dst[c-s.excess(0)] -= m.amount
			addCell(c-s.excess(0), m.amount)
		case c >= s.slack(0):
			dst[c-s.slack(0)] += m.amount
		default:
			s.listed, s.factors = append(s.listed, s.segments[c].variable), append(s.factors, m.amount)
			for ; s.segments[c].kink != none; c-- {
				addCell(int(s.segments[c].kink), m.amount)
			}
		}
	}
	if picking*len(s.listed) > s.Variables {
		clear(s.perVariable)
		for k, j := range s.listed {
			s.perVariable[j] += s.factors[k]
		}
		for i, equation := range s.equations {
			dst[i] += kernel.Dot(equation, s.perVariable)
		}
		return
	}
	factors := s.factors[:len(s.listed)]
	for i, equation := range s.equations {
		total := dst[i]
		for k, j := range s.listed {
			total += factors[k] * equation[j]
		}
		dst[i] = total
	}
}

// vertex returns the one with some values and reduced costs of the columns, or nil
// if a variable has reached a side that is not its own.
func (s *standard) vertex(values, reduced []float64) *Vertex {
	cells := s.Cells
	v := &Vertex{Point: make([]float64, s.Variables), Below: make([]float64, cells), Above: make([]float64, cells), Inequalities: make([]float64, len(s.Inequalities.Sides))}
	for c, piece := range s.segments {
		v.Point[piece.variable] += values[c]
	}
	for j, anchor := range s.anchors {
		if math.Abs(v.Point[j]) > tolerance.Distant/2 {
			return nil
		}
		v.Point[j] += anchor
	}
	for i := range cells {
		// The multipliers of a cell whose row has none say nothing, so its side speaks for them.
		pi, nu := max(reduced[s.slack(i)], 0), max(reduced[s.excess(i)], 0)
		if pi+nu == 0 && values[s.excess(i)] > 0 {
			pi = 1
		} else if pi+nu == 0 {
			nu = 1
		}
		v.Below[i], v.Above[i] = pi, nu
	}
	for r := range v.Inequalities {
		v.Inequalities[r] = max(reduced[s.slack(cells+r)], 0)
	}
	v.Equalities = reduced[s.slack(cells+len(v.Inequalities)):s.excess(0)]
	return v
}
