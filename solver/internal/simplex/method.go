package simplex

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

const (
	// refactorSteps is how many steps may pile up their rounding in the inverse.
	refactorSteps = 256
	// A solve looks in a box around its start, which gives every variable a bound to rest
	// on. The radius grows by boxGrowth while the box holds the solution back.
	coldRadius, warmRadius, boxGrowth = 0.05, 0.5, 4
)

// Status says how a solve ended.
type Status int

// The statuses.
const (
	Unsolved   Status = iota // the method gave up
	Optimal                  // the point solves the program
	CutOff                   // the objective has passed the cutoff
	Infeasible               // proved so
)

// Answer is the end of a solve.
type Answer struct {
	Status Status
	// Bound is at most the optimum. Value is the objective at Point.
	Bound, Value float64
	// Point, Duals and Reduced are as in an [lp.Answer].
	Point, Duals, Reduced []float64
	// Basis is set if the answer is Optimal.
	Basis *Basis
}

// Solver has the room for one solve at a time. No solve depends on those before it.
type Solver struct {
	tableau
	pricing pricing
	// least and most are the bounds of this solve. low and high are those within the box.
	least, most, low, high []float64
	centre                 []float64
	radius                 float64
	// z is the vertex, and values has that of the constraint in each slot.
	z, values, alpha []float64
	blocks           []block
}

// Solver returns a new solver of the program.
func (p *Program) Solver() *Solver {
	vector := func() []float64 { return make([]float64, len(p.units)) }
	return &Solver{
		tableau: newTableau(p), pricing: newPricing(p), least: vector(), most: vector(), low: vector(), high: vector(),
		centre: vector(), z: vector(), values: vector(), alpha: vector(),
	}
}

// Solve minimises the program with its first variables between new bounds, until the
// objective is known to be above a cutoff. If the context ends, it gives up.
func (s *Solver) Solve(ctx context.Context, from *Basis, lower, upper []float64, cutoff float64) Answer {
	s.load(from, lower, upper)
	cutoff /= s.rows[objective].unit
	for step := 1; step < 50*len(s.z)+len(s.slopes); step++ {
		if step%refactorSteps == 0 {
			if ctx.Err() != nil {
				break
			}
			s.refactorise(s.held(), slices.Clone(s.basic))
		}
		s.locate()
		status, entering := CutOff, constraint{}
		if s.value() <= cutoff {
			var direction float64
			if entering, direction = s.mostViolated(); direction == 0 {
				if s.reprice() {
					continue
				}
				status = Optimal
			} else if status = Infeasible; s.enter(entering, direction) {
				continue
			} else {
				multiply(s.alpha, direction)
			}
		}
		if status == Infeasible && !s.restsOnBox(s.alpha) && !s.isBox(entering) {
			return s.refute(entering)
		} else if status != Infeasible && !s.restsOnBox(s.reduced) {
			return s.answer(status, lower, upper)
		}
		if s.radius *= boxGrowth; s.radius > tolerance.Remote {
			break
		}
		s.drawBox()
	}
	return Answer{Bound: math.Inf(-1)}
}

func (s *Solver) load(from *Basis, lower, upper []float64) {
	copy(s.least, s.lower)
	copy(s.most, s.upper)
	for j := range lower {
		s.least[j], s.most[j] = lower[j]/s.units[j], upper[j]/s.units[j]
	}
	for j, value := range from.point {
		s.centre[j] = min(max(value, s.least[j]), s.most[j])
	}
	s.residuals(s.pricing.all, from.point)
	if s.radius = warmRadius; from.above == nil {
		s.radius = coldRadius
		clear(s.above)
		for i, residual := range s.pricing.all {
			if residual > 0 {
				s.above.flip(i)
			}
		}
	}
	copy(s.above, from.above)
	s.refactorise(from.held, from.basic)
	s.pricing.restart(&s.tableau)
}

func (s *Solver) refactorise(held []constraint, basic []int32) {
	s.sumRows()
	s.factorise(held, basic, s.alpha)
	s.drawBox()
}

// drawBox sets the bounds within the box, and rests each variable in a slot on the one
// that its reduced cost asks for. So any basis is dual feasible under any bounds.
func (s *Solver) drawBox() {
	for j, centre := range s.centre {
		s.low[j], s.high[j] = max(s.least[j], centre-s.radius), min(s.most[j], centre+s.radius)
		slot := s.boundSlot[j]
		if slot == none {
			continue
		}
		switch reduced := s.reduced[slot]; {
		case s.low[j] == s.high[j]:
			s.slots[slot].sign = 0
		case reduced < -tolerance.DualSimplex, reduced <= tolerance.DualSimplex && s.high[j]-centre < centre-s.low[j]:
			s.slots[slot].sign = -1
		default:
			s.slots[slot].sign = 1
		}
	}
}

// restsOnBox reports whether a bound that is only the box's has a multiplier.
func (s *Solver) restsOnBox(multipliers []float64) bool {
	for slot, c := range s.slots {
		if math.Abs(multipliers[slot]) > tolerance.DualSimplex && s.isBox(c) {
			return true
		}
	}
	return false
}

func (s *Solver) isBox(c constraint) bool {
	j := c.index
	return c.kind == onBound && (c.sign > 0 && s.low[j] != s.least[j] || c.sign < 0 && s.high[j] != s.most[j])
}

// locate finds the vertex at which the constraints in the slots hold.
func (s *Solver) locate() {
	for slot, c := range s.slots {
		switch k := c.index; {
		case c.kind == onKink:
			s.values[slot] = -s.intercepts[k]
		case c.kind == onSide && c.sign > 0:
			s.values[slot] = s.rows[k].lower - s.constants[k]
		case c.kind == onSide:
			s.values[slot] = s.rows[k].upper - s.constants[k]
		case c.sign > 0:
			s.values[slot], s.z[k] = s.low[k], s.low[k]
		default:
			s.values[slot], s.z[k] = s.high[k], s.high[k]
		}
	}
	s.gathered = slices.Grow(s.gathered[:0], len(s.basic))[:len(s.basic)]
	kernel.MulVec(s.gathered, s.inverse, len(s.values), s.values)
	for k, j := range s.basic {
		s.z[j] = s.gathered[k]
	}
}

// value returns the objective at the vertex, which is the dual's too.
func (s *Solver) value() float64 {
	return s.constants[objective] + kernel.Dot(s.normals[objective], s.z)
}

// block is a multiplier that falls toward the end of its range as another grows.
type block struct {
	// slot is none for the entering cell's own.
	slot       int
	room, rate float64
	// crosses reports that a cell then belongs to the other side of its kink.
	crosses bool
}

// enter raises the multiplier of a violated constraint, whose value is too high for a
// direction of 1 and too low for −1, until another's reaches the end of its range. It
// reports false if none ever does.
func (s *Solver) enter(entering constraint, direction float64) bool {
	s.express(s.alpha, entering)
	s.findBlocks(entering, direction)
	// Of those that block within the tolerance, the steepest gives the best pivot (Harris 1973).
	reach, leaving := math.Inf(1), block{}
	for _, b := range s.blocks {
		if room := b.room + tolerance.DualSimplex; room < reach*b.rate {
			reach = room / b.rate
		}
	}
	for _, b := range s.blocks {
		if b.rate > leaving.rate && b.room <= reach*b.rate {
			leaving = b
		}
	}
	switch {
	case leaving.rate == 0:
		return false
	case leaving.slot == none:
		s.cross(int(entering.index), s.alpha)
		s.pricing.update(&s.tableau, entering, false)
		return true
	case leaving.crosses:
		s.crossHeld(leaving.slot, s.alpha)
		if c := s.slots[leaving.slot]; entering.kind == onSide && entering.index == s.rowOf[c.index] {
			s.alpha[leaving.slot] += float64(c.sign) * s.weights[c.index]
		}
	}
	s.pricing.update(&s.tableau, s.slots[leaving.slot], false)
	s.pricing.update(&s.tableau, entering, true)
	s.pivot(leaving.slot, entering, s.alpha)
	return true
}

// findBlocks lists what limits the entering multiplier. That of a cell lies between zero
// and its weight times that of its row, which moves too.
func (s *Solver) findBlocks(entering constraint, direction float64) {
	s.blocks = s.blocks[:0]
	add := func(slot int, room, rate float64, crosses bool) {
		if rate > tolerance.Pivot {
			s.blocks = append(s.blocks, block{slot, max(room, 0), rate, crosses})
		}
	}
	addCap := func(slot int, cell int32, value, growth float64) {
		r, weight := s.rowOf[cell], s.weights[cell]
		if rowSlot := s.rowSlot[r]; rowSlot != none {
			growth += weight * direction * s.alpha[rowSlot]
		} else if entering.kind == onSide && entering.index == r {
			growth -= weight
		}
		add(slot, weight*s.multiplier(r)-value, growth, true)
	}
	for slot, c := range s.slots {
		if c.sign == 0 {
			continue
		}
		value, growth := float64(c.sign)*s.reduced[slot], float64(c.sign)*direction*s.alpha[slot]
		if add(slot, value, -growth, false); c.kind == onKink {
			addCap(slot, c.index, value, growth)
		}
	}
	if entering.kind == onKink {
		addCap(none, entering.index, 0, 1)
	}
}
