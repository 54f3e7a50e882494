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
	dst, row, centre, n, j := base("dst"), base("row"), base("centre"), copyOf(length("row")), counter()
	step, scale := copyOf(stacked(Param("step"))), s.broadcast(stacked(Param("scale")))
	move := func(i int, mask reg.Register) {
		offset := 8 * s.lanes * i
		v := s.load(at(row, j).Offset(offset), mask)
		VSUBPD(s.source(at(centre, j).Offset(offset), mask), v, v)
		VMULPD(scale, v, v)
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

func (s isa) tile() {
	s.function("tile", "func(c, a, b []float64, depth, vectors int, sign float64)")
	for vectors := panelVectors; vectors > 1; vectors-- {
		narrower := newLabel("narrower")
		CMPQ(stacked(Param("vectors")), operand.U8(vectors))
		JLT(operand.LabelRef(narrower))
		s.tileOf(vectors)
		Label(narrower)
	}
	s.tileOf(1)
}

// tileOf keeps lanes × vectors sums in registers, and adds to them the outer
// product of one row of a and one of b at a time.
func (s isa) tileOf(vectors int) {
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
						VFMADD231PD(right[v], left, sums[i*vectors+v])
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
		VFMADD213PD(to, sign, sum)
		s.store(sum, to, nil)
	}
	s.end()
}
