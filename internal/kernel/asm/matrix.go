package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A matrix emits the loops over the rows of an argument a whose values have the
// given size in bytes. Singles are widened as they are loaded, so the arithmetic
// is the same for both sizes, to the bit.
type matrix struct {
	isa
	size int
}

// function starts a function. The signature has a verb for the type of a.
func (s matrix) function(name, signature string) {
	if s.size == 4 {
		name += "Singles"
	}
	s.isa.function(name, fmt.Sprintf(signature, fmt.Sprintf("[]float%d", 8*s.size)))
}

// at addresses row[index].
func (s matrix) at(row, index reg.Register) operand.Mem {
	return operand.Mem{Base: row, Index: index, Scale: uint8(s.size)}
}

// A place is one vector of columns: those from index + offset on, under a mask
// that is nil for a whole vector.
type place struct {
	matrix
	index  reg.Register
	offset int
	mask   reg.Register
}

// in addresses the place in a slice of doubles that has a row's length.
func (p place) in(slice reg.Register) operand.Mem { return at(slice, p.index).Offset(8 * p.offset) }

// of loads the place from such a slice.
func (p place) of(slice reg.Register) reg.VecVirtual { return p.load(p.in(slice), p.mask) }

// values loads the place from a row of the matrix.
func (p place) values(row reg.Register) reg.VecVirtual {
	if p.size == 4 {
		return p.widened(p.at(row, p.index).Offset(4*p.offset), p.mask)
	}
	return p.of(row)
}

// once is values for those that are used once, which can often stay in memory.
func (p place) once(row reg.Register) operand.Op {
	if p.size == 4 {
		return p.values(row)
	}
	return p.source(p.in(row), p.mask)
}
