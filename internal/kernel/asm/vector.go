package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// unroll is the number of vectors in one step of dot and axpy.
const unroll = 4

func (s isa) dot() {
	s.function("dot", "func(x, y []float64) float64")
	x, y, n, j := base("x"), base("y"), copyOf(length("x")), counter()
	sums := s.zeros(unroll)
	add := func(i int, mask reg.Register) {
		offset := 8 * s.lanes * i
		VFMADD231PD(s.source(at(y, j).Offset(offset), mask), s.load(at(x, j).Offset(offset), mask), sums[i])
	}
	steps(j, unroll*s.lanes, n, func() {
		for i := range unroll {
			add(i, nil)
		}
	})
	steps(j, s.lanes, n, func() { add(0, nil) })
	ifAny(n, s.lanes-1, func() { add(0, s.tailMask(n)) })
	Store(s.total(sums), ReturnIndex(0))
	s.end()
}

func (s isa) axpy() {
	s.function("axpy", "func(dst []float64, a float64, x []float64)")
	dst, x, n, j := base("dst"), base("x"), copyOf(length("dst")), counter()
	a := s.broadcast(stacked(Param("a")))
	for _, vectors := range []int{unroll, 1} {
		steps(j, vectors*s.lanes, n, func() {
			for i := range vectors {
				to := at(dst, j).Offset(8 * s.lanes * i)
				sum := s.load(to, nil)
				VFMADD231PD(at(x, j).Offset(8*s.lanes*i), a, sum)
				s.store(sum, to, nil)
			}
		})
	}
	steps(j, 1, n, func() {
		sum := XMM()
		VMOVSD(at(dst, j), sum)
		VFMADD231SD(at(x, j), a.AsX(), sum)
		VMOVSD(sum, at(dst, j))
	})
	s.end()
}

func (s isa) widen() {
	s.function("widen", "func(dst []float64, x []float32)")
	dst, x, n, j := base("dst"), base("x"), copyOf(length("dst")), counter()
	convert := func(mask reg.Register) {
		s.store(s.widened(operand.Mem{Base: x, Index: j, Scale: 4}, mask), at(dst, j), mask)
	}
	steps(j, s.lanes, n, func() { convert(nil) })
	ifAny(n, s.lanes-1, func() { convert(s.tailMask(n)) })
	s.end()
}

// storeTotals writes one sum for each row in hand to the named argument.
func (s isa) storeTotals(slice string, sums []reg.VecVirtual, r rows) {
	totals, dst := s.totals(sums), base(slice)
	for i := range sums {
		if i == 2 {
			VEXTRACTF128(operand.U8(1), totals, totals.AsX())
		}
		if to := at(dst, r.number(i)); i%2 == 0 {
			VMOVSD(totals.AsX(), to)
		} else {
			VMOVHPD(totals.AsX(), to)
		}
	}
}

func (s matrix) mulRows() {
	s.function("mulRows", "func(dst []float64, a %s, stride int, rows []int32, x []float64)")
	x := base("x")
	s.eachListedRow(length("dst"), length("x"), func(r rows) {
		sums := s.zeros(len(r.starts))
		r.columns(func(p place) {
			factor := p.of(x)
			for i, row := range r.starts {
				VFMADD231PD(p.once(row), factor, sums[i])
			}
		})
		s.storeTotals("dst", sums, r)
	})
}

func (s matrix) mulVecPair() {
	s.function("mulVecPair", "func(dst, other []float64, a %s, stride int, x, y []float64)")
	x, y := base("x"), base("y")
	s.eachRow(length("dst"), length("x"), func(r rows) {
		sums, others := s.zeros(len(r.starts)), s.zeros(len(r.starts))
		r.columns(func(p place) {
			first, second := p.of(x), p.of(y)
			for i, row := range r.starts {
				v := p.values(row)
				VFMADD231PD(v, first, sums[i])
				VFMADD231PD(v, second, others[i])
			}
		})
		s.storeTotals("dst", sums, r)
		s.storeTotals("other", others, r)
	})
	s.end()
}

func (s matrix) mulVecNorms() {
	s.function("mulVecNorms", "func(dst []float64, norms []float32, a %s, stride int, x, centre, scale []float64)")
	x, centre, scale := base("x"), base("centre"), base("scale")
	one := YMM()
	VMOVQ(copyOf(operand.U64(0x3ff<<52)), one.AsX())
	VBROADCASTSD(one.AsX(), one)
	s.eachRow(length("dst"), length("x"), func(r rows) {
		sums, squares := s.zeros(len(r.starts)), s.zeros(len(r.starts))
		r.columns(func(p place) {
			factor, shift, unit := p.of(x), p.of(centre), p.of(scale)
			for i, row := range r.starts {
				v := p.values(row)
				VFMADD231PD(v, factor, sums[i])
				VSUBPD(shift, v, v)
				VMULPD(unit, v, v)
				VFMADD231PD(v, v, squares[i])
			}
		})
		s.storeTotals("dst", sums, r)
		norms := s.totals(squares)
		VADDPD(one, norms, norms)
		VSQRTPD(norms, norms)
		VCVTPD2PSY(norms, norms.AsX())
		to := base("norms")
		for i := range r.starts {
			VEXTRACTPS(operand.U8(i), norms.AsX(), operand.Mem{Base: to, Index: r.number(i), Scale: 4})
		}
	})
	s.end()
}

// weights broadcasts the weight of each row in hand.
func (s isa) weights(r rows) []reg.VecVirtual {
	from := base("weights")
	weights := make([]reg.VecVirtual, len(r.starts))
	for i := range weights {
		weights[i] = s.broadcast(at(from, r.number(i)))
	}
	return weights
}

func (s matrix) addRows() {
	s.function("addRows", "func(dst []float64, a %s, stride int, rows []int32, weights []float64)")
	dst := base("dst")
	s.eachListedRow(length("weights"), length("dst"), func(r rows) {
		weights := s.weights(r)
		r.columns(func(p place) {
			sum := p.of(dst)
			for i, row := range r.starts {
				VFMADD231PD(p.once(row), weights[i], sum)
			}
			s.store(sum, p.in(dst), p.mask)
		})
	})
}

func (s matrix) moments() {
	s.function("moments", "func(first, second []float64, a %s, stride int, weights, centre []float64) float64")
	first, second, centre := base("first"), base("second"), base("centre")
	squares := s.zeros(group)
	s.eachRow(length("weights"), length("centre"), func(r rows) {
		weights := s.weights(r)
		r.columns(func(p place) {
			shift, sum, sumOfSquares := p.of(centre), p.of(first), p.of(second)
			for i, row := range r.starts {
				v, weighted := p.values(row), s.vector()
				VFMADD231PD(v, v, squares[i])
				VSUBPD(shift, v, v)
				VMULPD(weights[i], v, weighted)
				VADDPD(weighted, sum, sum)
				VFMADD231PD(weighted, v, sumOfSquares)
			}
			s.store(sum, p.in(first), p.mask)
			s.store(sumOfSquares, p.in(second), p.mask)
		})
	})
	Store(s.total(squares), ReturnIndex(0))
	s.end()
}

func (s matrix) dot2() {
	s.function("dot2", "func(lanes []float64, a %s, x, offsets []float64) int")
	row, x, offsets := base("a"), base("x"), base("offsets")
	sum, lost := s.zeros(1)[0], s.zeros(1)[0]
	s.eachColumn(length("x"), s.tailMask(length("x")), []reg.Register{row}, bytesAhead, func(p place) {
		v, factor, product, next, part := p.values(row), p.of(x), s.vector(), s.vector(), s.vector()
		VADDPD(s.source(p.in(offsets), p.mask), v, v)
		VMULPD(factor, v, product)
		VFMSUB213PD(product, factor, v) // what the product lost
		VADDPD(product, sum, next)
		VSUBPD(sum, next, part)
		VSUBPD(part, product, product)
		VSUBPD(part, next, part)
		VSUBPD(part, sum, part)
		VADDPD(product, part, part) // what the sum lost
		VADDPD(v, part, part)
		VADDPD(part, lost, lost)
		VMOVAPD(next, sum)
	})
	lanes := operand.Mem{Base: base("lanes")}
	s.store(sum, lanes, nil)
	s.store(lost, lanes.Offset(8*s.lanes), nil)
	Store(copyOf(operand.U32(s.lanes)), ReturnIndex(0))
	s.end()
}

// differ waits on memory, so it uses 256-bit vectors in every set.
func (s matrix) differ() {
	const notEqual = 4
	s.function("differ", "func(marks []byte, x, y %s)")
	marks, x, y, k := base("marks"), base("x"), base("y"), counter()
	compare := func(offset int) reg.GPVirtual {
		v, mark := YMM(), GP32()
		VMOVUPD(operand.Mem{Base: x, Disp: offset}, v)
		if other := (operand.Mem{Base: y, Disp: offset}); s.size == 4 {
			VCMPPS(operand.U8(notEqual), other, v, v)
			VMOVMSKPS(v, mark)
		} else {
			VCMPPD(operand.U8(notEqual), other, v, v)
			VMOVMSKPD(v, mark)
		}
		return mark
	}
	steps(k, 1, length("marks"), func() {
		PREFETCHT0(operand.Mem{Base: x, Disp: 4 * bytesAhead})
		mark := compare(0)
		if s.size == 8 {
			high := compare(32)
			SHLL(operand.U8(4), high)
			ORL(high, mark)
		}
		MOVB(mark.As8(), operand.Mem{Base: marks, Index: k, Scale: 1})
		ADDQ(operand.U8(8*s.size), x)
		ADDQ(operand.U8(8*s.size), y)
	})
	s.end()
}
