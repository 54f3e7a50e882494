package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// An isa is an instruction set. This file holds all that differs between two.
type isa struct {
	suffix string
	lanes  int
	// ramp is four words of ones, then four of zeros: AVX2 loads its masks from it.
	ramp operand.Mem
}

func avx2() isa {
	ramp := GLOBL("ramp", RODATA|NOPTR)
	for i := range 8 {
		DATA(8*i, operand.I64(i/4-1))
	}
	return isa{suffix: "AVX2", lanes: 4, ramp: ramp}
}

func avx512() isa { return isa{suffix: "AVX512", lanes: 8} }

// function starts a function that does what the Go loop of the same name does.
func (s isa) function(name, signature string) {
	TEXT(name+s.suffix, NOSPLIT, signature)
	Pragma("noescape")
	labels = 0
}

func (s isa) end() {
	VZEROUPPER()
	RET()
}

var labels int

func newLabel(name string) string {
	labels++
	return fmt.Sprintf("%s%d", name, labels)
}

func (s isa) vector() reg.VecVirtual {
	if s.lanes == 4 {
		return YMM()
	}
	return ZMM()
}

func (s isa) zeros(n int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, n)
	for i := range vectors {
		v := s.vector()
		VXORPD(v, v, v)
		vectors[i] = v
	}
	return vectors
}

func (s isa) broadcast(from operand.Op) reg.VecVirtual {
	v := s.vector()
	VBROADCASTSD(from, v)
	return v
}

// tailMask selects the lanes of the last, partial vector of a row.
func (s isa) tailMask(width operand.Op) reg.Register {
	count, bits := GP64(), GP64()
	MOVQ(width, count)
	ANDQ(operand.U8(s.lanes-1), count)
	if s.lanes == 4 {
		mask := YMM()
		NEGQ(count)
		LEAQ(s.ramp, bits)
		VMOVUPD(at(bits, count).Offset(32), mask)
		return mask
	}
	mask := K()
	XORQ(bits, bits)
	BTSQ(count, bits)
	DECQ(bits)
	KMOVW(bits.As32(), mask)
	return mask
}

// load reads a vector or, given a mask, its selected lanes, and zeros for the rest.
func (s isa) load(from operand.Mem, mask reg.Register) reg.VecVirtual {
	v := s.vector()
	switch {
	case mask == nil:
		VMOVUPD(from, v)
	case s.lanes == 4:
		VMASKMOVPD(from, mask, v)
	default:
		VMOVUPD_Z(from, mask, v)
	}
	return v
}

// widened is load for values in single precision.
func (s isa) widened(from operand.Mem, mask reg.Register) reg.VecVirtual {
	v := s.vector()
	switch {
	case mask == nil:
		VCVTPS2PD(from, v)
	case s.lanes == 4:
		// Packing halves the width of the mask's lanes.
		VEXTRACTF128(operand.U8(1), mask, v.AsX())
		VPACKSSDW(v.AsX(), mask.(reg.VecVirtual).AsX(), v.AsX())
		VMASKMOVPS(from, v.AsX(), v.AsX())
		VCVTPS2PD(v.AsX(), v)
	default:
		VMOVUPS_Z(from, mask, v.AsY())
		VCVTPS2PD(v.AsY(), v)
	}
	return v
}

// source is load for a value that is used once, which can often stay in memory.
func (s isa) source(from operand.Mem, mask reg.Register) operand.Op {
	if mask == nil {
		return from
	}
	return s.load(from, mask)
}

func (s isa) store(v reg.Register, to operand.Mem, mask reg.Register) {
	switch {
	case mask == nil:
		VMOVUPD(v, to)
	case s.lanes == 4:
		VMASKMOVPD(v, mask, to)
	default:
		VMOVUPD(v, mask, to)
	}
}

// paired rounds two vectors to single precision, and returns them with one value
// of each in every lane. It spoils both.
func (s isa) paired(low, high reg.VecVirtual) reg.VecVirtual {
	for _, v := range []reg.VecVirtual{low, high} {
		if s.lanes == 4 {
			VCVTPD2PSY(v, v.AsX())
			VPMOVZXDQ(v.AsX(), v)
		} else {
			VCVTPD2PS(v, v.AsY())
			VPMOVZXDQ(v.AsY(), v)
		}
	}
	VPSLLQ(operand.U8(32), high, high)
	VORPD(high, low, low)
	return low
}

// addPairs replaces the two single-precision values in each lane by their sum, in double.
func (s isa) addPairs(v reg.VecVirtual) {
	high := s.vector()
	VPSRLQ(operand.U8(32), v, high)
	VADDPS(high, v, v)
	if s.lanes == 4 {
		VSHUFPS(operand.U8(0x88), v, v, v)
		VPERMPD(operand.U8(0x08), v, v)
		VCVTPS2PD(v.AsX(), v)
	} else {
		VPMOVQD(v, v.AsY())
		VCVTPS2PD(v.AsY(), v)
	}
}

// totals returns the sums of the lanes of four vectors, or of one, in the lanes of
// a 256-bit register. The order of the additions is the same for each.
func (s isa) totals(vectors []reg.VecVirtual) reg.VecVirtual {
	halves := make([]reg.Register, 4)
	for i, v := range vectors {
		halves[i] = v
		if s.lanes == 8 {
			halves[i] = YMM()
			VEXTRACTF64X4(operand.U8(1), v, halves[i])
			VADDPD(v.AsY(), halves[i], halves[i])
		}
	}
	low, high := YMM(), YMM()
	if len(vectors) == 1 {
		VHADDPD(halves[0], halves[0], low)
		VPERM2F128(operand.U8(0x01), low, low, high)
		VADDPD(low, high, low)
		return low
	}
	crossed := YMM()
	VHADDPD(halves[1], halves[0], low)
	VHADDPD(halves[3], halves[2], high)
	VPERM2F128(operand.U8(0x21), high, low, crossed)
	VBLENDPD(operand.U8(0x0c), high, low, low)
	VADDPD(crossed, low, low)
	return low
}

// total returns the sum of all the lanes of some vectors, which it spoils.
func (s isa) total(vectors []reg.VecVirtual) reg.Register {
	for _, v := range vectors[1:] {
		VADDPD(v, vectors[0], vectors[0])
	}
	return s.totals(vectors[:1]).AsX()
}
