package pivots

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

const (
	// Pivots lose their lead with the number of variables that end off their bounds and kinks, so
	// a run gives up beyond mostBasic of those.
	// It may take pivotsEach for each that it could have, and sparePivots more.
	mostBasic, pivotsEach, sparePivots = 176, 14, 50
	// A pivot is passed over for an earlier one that is larger by firmer.
	firmer = 1000
	// A round has roundPivots. It is kept to the variables that are within nearMoves of the last
	// round's root-mean-square move, if they are fewer than all by narrower.
	roundPivots, nearMoves, narrower = 48, 2, 2
)

// tableau is the dual simplex method, with an explicit inverse. It picks its equation by
// steepest edge (Forrest and Goldfarb 1992), and steps past as many columns as can
// go to their other bound (Fourer 1994), so its pivots number a few for each equation
// however many the variables are.
type tableau struct {
	*standard
	m int
	// basic has the column of each row of the inverse, and edges that row's squared length.
	basic          []int
	inverse, edges []float64
	// common has each row's product with a unit vector that moves all variables alike. An
	// edge is the longer for moving that, as it then changes every reduced cost.
	common []float64
	// ways is 1 for a column on its low bound, −1 on its high, and 0 if it is basic or fixed.
	values, reduced, ways []float64
	// idle counts the last pivots whose steps had no length.
	pivots, idle int

	alpha, row, column, change []float64 // scratch
	breaks                     []breakpoint
	moves                      []move
}

// breakpoint is the step at which a column's reduced cost changes sign, at some rate.
type breakpoint struct {
	column     int
	step, rate float64
}

// Solve returns an optimal vertex, or nil if it finds none.
//
// It pivots in rounds. Once a round moves the reduced costs so little that few are near
// zero, the next leaves the other variables where they are.
func Solve(ctx context.Context, p *Problem) *Vertex {
	room := rooms.Get().(*room)
	defer rooms.Put(room)
	t := newTableau(newStandard(p), room)
	if !t.refresh() {
		return nil
	}
	radius, before := math.Inf(1), slices.Clone(t.reduced)
	for t.pivots < pivotsEach*min(t.m, mostBasic)+sparePivots && len(t.basicVariables()) <= mostBasic && ctx.Err() == nil {
		if near := t.near(radius); len(near) == 0 || narrower*len(near) > p.Variables {
			if !t.run(ctx) {
				return nil
			}
		} else if !t.runOn(ctx, near, room) {
			radius = math.Inf(1)
			continue
		}
		if r, _ := t.leaving(); r == none {
			if !t.refresh() {
				return nil
			}
			if r, _ = t.leaving(); r == none {
				return t.vertex(t.values, t.reduced)
			}
		}
		moved := nearMoves * floats.Distance(before[:len(t.segments)], t.reduced[:len(t.segments)], 2) / math.Sqrt(float64(len(t.segments)))
		if copy(before, t.reduced); math.IsInf(radius, 1) {
			radius = moved
		}
		radius = max(moved, radius/2)
	}
	return nil
}

// run takes a round of pivots, or fewer to an optimum. It reports false if a row cannot be
// met, or the steps have long had no length.
func (t *tableau) run(ctx context.Context) bool {
	for k := 0; k < roundPivots && ctx.Err() == nil; k++ {
		r, excess := t.leaving()
		if t.pivots++; r == none {
			break
		}
		entering, found := t.entering(r, excess)
		if t.idle++; entering.step > tolerance.DualSimplex {
			t.idle = 0
		}
		if !found || t.idle > t.m+sparePivots {
			return false
		}
		t.exchange(r, excess, entering.column)
	}
	return true
}

func (t *tableau) basicVariables() (variables []int32) {
	for _, c := range t.basic {
		if c < len(t.segments) {
			variables = append(variables, t.segments[c].variable)
		}
	}
	return variables
}

// near lists the variables that are basic, or have a reduced cost within some radius.
func (t *tableau) near(radius float64) (variables []int) {
	isNear := make([]bool, t.Variables)
	for _, j := range t.basicVariables() {
		isNear[j] = true
	}
	for c, piece := range t.segments {
		isNear[piece.variable] = isNear[piece.variable] || t.ways[c] != 0 && math.Abs(t.reduced[c]) <= radius
	}
	for j, is := range isNear {
		if is {
			variables = append(variables, j)
		}
	}
	return variables
}

// runOn is run in some of the variables. Those of the others whose reduced costs have
// changed sign meanwhile then go to their other bounds.
func (t *tableau) runOn(ctx context.Context, variables []int, room *room) bool {
	part := *t
	var columns []int
	part.standard, columns = t.restricted(variables, room)
	part.values, part.reduced, part.ways = vector.Gather(nil, t.values, columns), vector.Gather(nil, t.reduced, columns), vector.Gather(nil, t.ways, columns)
	part.alpha = t.alpha[:len(columns)]
	for r, c := range t.basic {
		part.basic[r], _ = slices.BinarySearch(columns, c)
	}
	ok := part.run(ctx)
	for r, c := range part.basic {
		t.basic[r] = columns[c]
	}
	for k, c := range columns {
		t.values[c], t.reduced[c], t.ways[c] = part.values[k], part.reduced[k], part.ways[k]
	}
	t.pivots, t.idle = part.pivots, part.idle
	t.price(t.prices())
	t.flipAll()
	return ok
}

// newTableau starts with each cell on the side of its kink where the origin has it.
func newTableau(s *standard, room *room) *tableau {
	m, n, cells := len(s.sides), len(s.costs), s.Cells
	zeros := func(n int) []float64 { return make([]float64, n) }
	t := &tableau{
		standard: s, m: m, basic: make([]int, m), inverse: resized(&room.inverse, m*m), edges: zeros(m), common: zeros(m),
		values: slices.Clone(s.low), reduced: zeros(n), ways: zeros(n), alpha: zeros(n), row: zeros(m), column: zeros(m), change: zeros(m),
	}
	for c := range n {
		t.rest(c, 1)
	}
	clear(t.inverse)
	alike := slices.Repeat([]float64{1 / math.Sqrt(float64(s.Variables))}, s.Variables)
	for i, equation := range s.equations {
		if t.basic[i], t.inverse[i*(m+1)] = s.slack(i), 1; i < cells && s.Intercepts[i] > 0 {
			if t.basic[i], t.inverse[i*(m+1)] = s.excess(i), -1; s.Owners[i] >= 0 {
				t.inverse[(cells+s.Owners[i])*m+i] = s.Weights[i]
			}
		}
		t.ways[t.basic[i]], t.change[i] = 0, kernel.Dot(equation, alike)
	}
	kernel.MulVec(t.common, t.inverse, m, t.change)
	for i := range m {
		t.measureEdge(i)
	}
	return t
}

func (t *tableau) inverseRow(r int) []float64 { return t.inverse[r*t.m:][:t.m] }

func (t *tableau) measureEdge(r int) {
	row := t.inverseRow(r)
	t.edges[r] = kernel.Dot(row, row) + t.common[r]*t.common[r]
}

// rest puts a column on its low bound for a way of 1, or its high one for −1, and returns the move.
func (t *tableau) rest(c int, way float64) move {
	from := t.values[c]
	if t.values[c], t.ways[c] = t.low[c], way; way < 0 {
		t.values[c] = t.high[c]
	}
	if t.low[c] == t.high[c] {
		t.ways[c] = 0
	}
	return move{c, t.values[c] - from}
}

// absorb moves the basic columns to take some amount off each equation.
func (t *tableau) absorb(surplus []float64) {
	kernel.MulVec(t.column, t.inverse, t.m, surplus)
	for r, c := range t.basic {
		t.values[c] -= t.column[r]
	}
}

// prices returns the negative of each equation's multiplier.
func (t *tableau) prices() []float64 { return slices.Clone(t.reduced[t.slack(0):][:t.m]) }

// price sets every reduced cost.
func (t *tableau) price(prices []float64) {
	t.products(t.reduced, prices)
	kernel.Axpy(t.reduced, 1, t.costs)
}

// flipAll sends each column whose reduced cost has the wrong sign to its other bound, and
// reports whether each had one.
func (t *tableau) flipAll() (all bool) {
	all, t.breaks = true, t.breaks[:0]
	for c, way := range t.ways {
		if wrong := way*t.reduced[c] < -tolerance.DualSimplex; wrong && math.IsInf(t.high[c], 1) {
			all = false
		} else if wrong {
			t.breaks = append(t.breaks, breakpoint{column: c})
		}
	}
	t.flip()
	return all
}

// flip sends the columns of the breakpoints to their other bounds.
func (t *tableau) flip() {
	t.moves = t.moves[:0]
	for _, b := range t.breaks {
		t.moves = append(t.moves, t.rest(b.column, -t.ways[b.column]))
	}
	if len(t.moves) > 0 {
		t.sum(t.change, t.moves...)
		t.absorb(t.change)
	}
}

// refresh takes the rounding of the pivots out of the reduced costs and the values, by
// iterative refinement, and reports whether that has worked.
func (t *tableau) refresh() (exact bool) {
	const mostRounds = 4
	refine := func(correct func() (missed float64)) bool {
		for range mostRounds {
			if missed := correct(); missed <= tolerance.InteriorPoint {
				return true
			}
		}
		return false
	}
	prices := t.prices()
	priced := refine(func() float64 {
		t.price(prices)
		t.change = vector.Gather(t.change[:0], t.reduced, t.basic)
		kernel.AddRows(prices, t.inverse, t.m, nil, vector.Scaled(t.change, -1))
		return vector.Largest(t.change)
	})
	return priced && t.flipAll() && refine(func() float64 {
		t.moves = t.moves[:0]
		for c, value := range t.values {
			if value != 0 {
				t.moves = append(t.moves, move{c, value})
			}
		}
		t.sum(t.change, t.moves...)
		kernel.Axpy(t.change, -1, t.sides)
		t.absorb(t.change)
		return vector.Largest(t.change) / (1 + vector.Largest(t.values))
	})
}

// leaving returns the row whose basic column is furthest beyond a bound, for its edge, and
// by how much. The row is none at an optimum.
func (t *tableau) leaving() (row int, excess float64) {
	row, worst := none, 0.0
	for r, c := range t.basic {
		beyond := t.values[c] - min(max(t.values[c], t.low[c]), t.high[c])
		if math.Abs(beyond) > tolerance.PrimalSimplex && beyond*beyond > worst*t.edges[r] {
			row, excess, worst = r, beyond, beyond*beyond/t.edges[r]
		}
	}
	return row, excess
}

// entering returns the column that takes a row's place. It leaves the row in alpha, and in
// breaks the columns that the step passes. It finds none if the row cannot be met.
func (t *tableau) entering(r int, excess float64) (entering breakpoint, found bool) {
	noise := tolerance.Null * vector.Largest(t.inverseRow(r))
	for i, entry := range t.inverseRow(r) {
		if t.row[i] = entry; math.Abs(entry) <= noise {
			t.row[i] = 0
		}
	}
	t.products(t.alpha, t.row)

	t.breaks = t.breaks[:0]
	sign, longest, room := math.Copysign(1, excess), math.MaxFloat64, 16
	ways, reduced := t.ways[:len(t.alpha)], t.reduced[:len(t.alpha)]
	// The slacks come first: none can be passed, so they soon rule most columns out.
	for c := len(t.alpha) - 1; c >= 0; c-- {
		rate := sign * ways[c] * t.alpha[c]
		if math.Abs(reduced[c]) > longest*rate || rate <= tolerance.Pivot {
			continue
		}
		if t.breaks = append(t.breaks, breakpoint{c, max(ways[c]*reduced[c], 0) / rate, rate}); len(t.breaks) == room {
			if t.shorten(math.Abs(excess)) {
				longest = t.breaks[len(t.breaks)-1].step
			}
			room = max(2*len(t.breaks), 16)
		}
	}
	if !t.shorten(math.Abs(excess)) {
		return entering, false
	}
	largest, last := 0.0, 0
	for k, b := range t.breaks {
		if largest = max(largest, b.rate); firmer*b.rate >= largest {
			last = k
		}
	}
	entering, t.breaks = t.breaks[last], t.breaks[:last]
	return entering, true
}

// shorten sorts the breakpoints, and keeps those up to the one at which their columns make
// up an excess. It reports whether they do.
func (t *tableau) shorten(excess float64) bool {
	slices.SortFunc(t.breaks, func(a, b breakpoint) int {
		if a.step != b.step {
			return cmp.Compare(a.step, b.step)
		}
		return cmp.Compare(b.rate, a.rate)
	})
	for k, b := range t.breaks {
		if excess -= b.rate * (t.high[b.column] - t.low[b.column]); excess <= tolerance.PrimalSimplex {
			t.breaks = t.breaks[:k+1]
			return true
		}
	}
	return false
}

// exchange takes the step that entering has found.
func (t *tableau) exchange(r int, excess float64, entering int) {
	kernel.Axpy(t.reduced, -t.reduced[entering]/t.alpha[entering], t.alpha)
	t.reduced[entering] = 0
	t.flip()

	t.sum(t.change, move{entering, 1})
	kernel.MulVec(t.column, t.inverse, t.m, t.change)
	pivot, pivotRow := t.column[r], t.inverseRow(r)
	amount := -t.rest(t.basic[r], -math.Copysign(1, excess)).amount / pivot
	for i, c := range t.basic {
		if i != r && t.column[i] != 0 {
			t.values[c] -= amount * t.column[i]
			t.common[i] -= t.column[i] / pivot * t.common[r]
			kernel.Axpy(t.inverseRow(i), -t.column[i]/pivot, pivotRow)
			t.measureEdge(i)
		}
	}
	floats.Scale(1/pivot, pivotRow)
	t.common[r] /= pivot
	t.basic[r], t.values[entering], t.ways[entering] = entering, t.values[entering]+amount, 0
	t.measureEdge(r)
}
