package simplex

import (
	"math"
	"math/bits"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Basis is a place from which a solve can start. It never changes.
type Basis struct {
	point []float64
	// held lists the rows and cells that hold the basic variables in place.
	held  []constraint
	basic []int32
	// above marks the cells above their kinks, or is nil if those follow from the point.
	above bitset
}

// Near returns a basis of bounds alone, from which a solve looks first around a point.
func (p *Program) Near(point []float64) *Basis { return &Basis{point: quotients(point, p.units)} }

// Bytes returns about how much memory a basis takes.
func (p *Program) Bytes() int { return 16*len(p.units) + len(p.slopes)/8 }

// constraint is a variable on a bound, a row on a side, or a cell on its kink.
type constraint struct {
	index int32
	kind  kind
	// sign is that of its reduced cost: 1 on a lower side and −1 on an upper, or 0 where
	// those meet. That of a cell is 1 if its row includes it, as if it were above.
	sign int8
}

type kind uint8

const (
	onBound kind = iota
	onSide
	onKink
)

type bitset []uint64

func (b bitset) has(i int) bool { return b[i>>6]>>(i&63)&1 != 0 }
func (b bitset) flip(i int)     { b[i>>6] ^= 1 << (i & 63) }

func (b bitset) members(yield func(int) bool) {
	for k, word := range b {
		for ; word != 0; word &= word - 1 {
			if !yield(k<<6 + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

const none = -1

// tableau is a basis at work. Each of its slots holds one constraint, and every linear
// function of the variables is written in the values of those constraints.
type tableau struct {
	*Program
	slots []constraint
	// boundSlot and rowSlot give the slot of each variable and row, or none.
	boundSlot, rowSlot []int
	// basic lists the variables that are in no slot, and inverse writes each of them.
	basic   []int32
	inverse []float64
	// reduced writes the objective.
	reduced []float64

	// normals and constants give each row with the cells that are above their kinks.
	above     bitset
	normals   [][]float64
	constants []float64

	gathered []float64
}

func newTableau(p *Program) tableau {
	n := len(p.units)
	t := tableau{
		Program: p, slots: make([]constraint, n), boundSlot: make([]int, n), rowSlot: make([]int, len(p.rows)), reduced: make([]float64, n),
		above: make(bitset, (len(p.slopes)+63)/64), constants: make([]float64, len(p.rows)),
	}
	for range p.rows {
		t.normals = append(t.normals, make([]float64, n))
	}
	return t
}

// sumRows forms the normals afresh.
func (t *tableau) sumRows() {
	for r, row := range t.rows {
		copy(t.normals[r], row.coefficients)
		t.constants[r] = row.constant
	}
	for i := range t.above.members {
		t.include(i, t.weights[i])
	}
}

func (t *tableau) include(cell int, weight float64) {
	kernel.Axpy(t.normals[t.rowOf[cell]], weight, t.slopes[cell])
	t.constants[t.rowOf[cell]] += weight * t.intercepts[cell]
}

// toggle moves a cell to the other side of its kink, and returns the weight that this
// adds to its row. If that row is in a slot or is the objective, the caller rewrites it.
func (t *tableau) toggle(cell int) (weight float64) {
	if weight = t.weights[cell]; t.above.has(cell) {
		weight = -weight
	}
	t.above.flip(cell)
	t.include(cell, weight)
	return weight
}

// factorise starts from bounds alone, and pivots in the constraints that hold some
// variables. The normals must be up to date. Alpha is overwritten.
func (t *tableau) factorise(held []constraint, basic []int32, alpha []float64) {
	for j := range t.slots {
		t.slots[j], t.boundSlot[j] = constraint{index: int32(j), kind: onBound}, j
	}
	for r := range t.rowSlot {
		t.rowSlot[r] = none
	}
	t.basic, t.inverse = t.basic[:0], t.inverse[:0]
	copy(t.reduced, t.normals[objective])
	for _, c := range held {
		t.express(alpha, c)
		slot, largest := none, tolerance.Pivot
		for _, j := range basic {
			if size := math.Abs(alpha[j]); size > largest && t.boundSlot[j] != none {
				slot, largest = int(j), size
			}
		}
		if slot != none {
			t.pivot(slot, c, alpha)
		}
	}
}

// held returns the constraints that are no bounds.
func (t *tableau) held() []constraint {
	held := make([]constraint, 0, len(t.basic))
	for _, c := range t.slots {
		if c.kind != onBound {
			held = append(held, c)
		}
	}
	return held
}

// express writes the normal of a constraint that is in no slot.
func (t *tableau) express(alpha []float64, c constraint) {
	n, normal := len(alpha), []float64(nil)
	switch c.kind {
	case onBound:
		copy(alpha, t.inverse[slices.Index(t.basic, c.index)*n:][:n])
		return
	case onSide:
		normal = t.normals[c.index]
	case onKink:
		normal = t.slopes[c.index]
	}
	for s, in := range t.slots {
		if alpha[s] = 0; in.kind == onBound {
			alpha[s] = normal[in.index]
		}
	}
	t.gathered = t.gathered[:0]
	for _, j := range t.basic {
		t.gathered = append(t.gathered, normal[j])
	}
	kernel.AddRows(alpha, t.inverse, n, nil, t.gathered)
}

// pivot puts a constraint, whose normal is written as alpha, in a slot.
func (t *tableau) pivot(slot int, entering constraint, alpha []float64) {
	n := len(alpha)
	switch leaving := t.slots[slot]; leaving.kind {
	case onBound:
		t.boundSlot[leaving.index], t.basic = none, append(t.basic, leaving.index)
		t.inverse = append(t.inverse, make([]float64, n)...)
		t.inverse[len(t.inverse)-n+slot] = 1
	case onSide:
		t.rowSlot[leaving.index] = none
	case onKink:
	}
	switch t.slots[slot] = entering; entering.kind {
	case onBound:
		k, last := slices.Index(t.basic, entering.index), len(t.basic)-1
		copy(t.inverse[k*n:][:n], t.inverse[last*n:])
		t.basic[k], t.boundSlot[entering.index] = t.basic[last], slot
		t.basic, t.inverse = t.basic[:last], t.inverse[:last*n]
	case onSide:
		t.rowSlot[entering.index] = slot
	case onKink:
	}
	reciprocal := 1 / alpha[slot]
	rewrite := func(function []float64) {
		if factor := function[slot] * reciprocal; factor != 0 {
			kernel.Axpy(function, -factor, alpha)
			function[slot] = factor
		}
	}
	for k := range t.basic {
		rewrite(t.inverse[k*n:][:n])
	}
	rewrite(t.reduced)
}

// cross moves a cell in no slot, whose normal is written as alpha, across its kink.
// It overwrites alpha.
func (t *tableau) cross(cell int, alpha []float64) {
	weight, r := t.toggle(cell), t.rowOf[cell]
	if slot := t.rowSlot[r]; r == objective {
		kernel.Axpy(t.reduced, weight, alpha)
	} else if slot != none {
		multiply(alpha, weight)
		alpha[slot]++
		t.pivot(slot, t.slots[slot], alpha)
	}
}

// crossHeld does the same for the cell in a slot, and keeps alpha true.
func (t *tableau) crossHeld(slot int, alpha []float64) {
	c := &t.slots[slot]
	weight, r := t.toggle(int(c.index)), t.rowOf[c.index]
	c.sign = -c.sign
	if rowSlot := t.rowSlot[r]; r == objective {
		t.reduced[slot] += weight
	} else if rowSlot != none {
		for at := 0; at < len(t.inverse); at += len(alpha) {
			t.inverse[at+slot] -= weight * t.inverse[at+rowSlot]
		}
		t.reduced[slot] -= weight * t.reduced[rowSlot]
		alpha[slot] -= weight * alpha[rowSlot]
	}
}

// multiplier returns that of a row: positive where its upper side binds.
func (t *tableau) multiplier(r int32) float64 {
	switch slot := t.rowSlot[r]; {
	case r == objective:
		return 1
	case slot != none:
		return -t.reduced[slot]
	}
	return 0
}
