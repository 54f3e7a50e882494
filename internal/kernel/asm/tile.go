package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// panelVectors is the kernel package's constant of that name.
const panelVectors = 3

func (s isa) pack() {
	s.function("pack", "func(dst []float64, step int, row, centre []float64, scale float64)")
	s.packWith(s.centred("row", "scale"))
}

func (s isa) packPair() {
	s.function("packPair", "func(dst []float64, step int, row, other, centre []float64, scale, otherScale float64)")
	first, second := s.centred("row", "scale"), s.centred("other", "otherScale")
	s.packWith(func(in func(reg.Register) operand.Mem, mask reg.Register) reg.VecVirtual {
		return s.paired(first(in, mask), second(in, mask))
	})
}

// A producer emits one vector of a row, which it addresses as a column emitter does.
type producer func(in func(slice reg.Register) operand.Mem, mask reg.Register) reg.VecVirtual

// centred produces (row − centre) × scale from the named arguments.
func (s isa) centred(row, scale string) producer {
	values, centre, factor := base(row), base("centre"), s.broadcast(stacked(Param(scale)))
	return func(in func(reg.Register) operand.Mem, mask reg.Register) reg.VecVirtual {
		v := s.load(in(values), mask)
		VSUBPD(s.source(in(centre), mask), v, v)
		VMULPD(factor, v, v)
		return v
	}
}

func (s isa) packWith(produce producer) {
	dst, n, j, step := base("dst"), copyOf(length("row")), counter(), copyOf(stacked(Param("step")))
	move := func(i int, mask reg.Register) {
		offset := 8 * s.lanes * i
		v := produce(func(slice reg.Register) operand.Mem { return at(slice, j).Offset(offset) }, mask)
		s.store(v, operand.Mem{Base: dst, Disp: offset}, nil)
	}
	steps(j, panelVectors*s.lanes, n, func() {
		for i := range panelVectors {
			move(i, nil)
		}
		LEAQ(at(dst, step), dst)
	})
	steps(j, s.lanes, n, func() {
		move(0, nil)
		ADDQ(operand.U8(8*s.lanes), dst)
	})
	ifAny(n, s.lanes-1, func() { move(0, s.tailMask(n)) })
	s.end()
}

func (s isa) tile(name string, pairs bool) {
	s.function(name, "func(c, a, b []float64, depth, vectors int, sign float64)")
	for vectors := panelVectors; vectors > 1; vectors-- {
		narrower := newLabel("narrower")
		CMPQ(stacked(Param("vectors")), operand.U8(vectors))
		JLT(operand.LabelRef(narrower))
		s.tileOf(vectors, pairs)
		Label(narrower)
	}
	s.tileOf(1, pairs)
}

// tileOf keeps lanes × vectors sums in registers, and adds to them the outer
// product of one row of a and one of b at a time.
func (s isa) tileOf(vectors int, pairs bool) {
	multiplyAdd := VFMADD231PD
	if pairs {
		multiplyAdd = VFMADD231PS
	}
	rowBytes, vectorBytes := 8*panelVectors*s.lanes, 8*s.lanes
	a, b, c, depth, k := base("a"), base("b"), base("c"), copyOf(stacked(Param("depth"))), counter()
	for offset := 0; offset < s.lanes*rowBytes; offset += 8 * line {
		PREFETCHT0(operand.Mem{Base: c, Disp: offset})
	}
	sums := s.zeros(s.lanes * vectors)
	for _, count := range []int{4, 1} {
		steps(k, count, depth, func() {
			for row := range count {
				right := make([]reg.VecVirtual, vectors)
				for v := range right {
					right[v] = s.load(operand.Mem{Base: b, Disp: row*rowBytes + v*vectorBytes}, nil)
				}
				for i := range s.lanes {
					left := s.broadcast(operand.Mem{Base: a, Disp: row*rowBytes + 8*i})
					for v := range right {
						multiplyAdd(right[v], left, sums[i*vectors+v])
					}
				}
			}
			ADDQ(operand.U32(count*rowBytes), a)
			ADDQ(operand.U32(count*rowBytes), b)
		})
	}
	sign := s.broadcast(stacked(Param("sign")))
	for n, sum := range sums {
		to := operand.Mem{Base: c, Disp: n/vectors*rowBytes + n%vectors*vectorBytes}
		if pairs {
			s.addPairs(sum)
		}
		VFMADD213PD(to, sign, sum)
		s.store(sum, to, nil)
	}
	s.end()
}
