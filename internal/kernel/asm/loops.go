package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	// line is the number of doubles in a cache line.
	line = 8
	// group is the number of rows that are read together.
	group = 4
	// Adjacent rows are prefetched bytesAhead, and gathered ones rowsAhead.
	bytesAhead = 512
	rowsAhead  = 8
)

// at addresses base[index], of float64.
func at(base, index reg.Register) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: 8}
}

// stacked addresses an argument where it lies, to spare a register.
func stacked(argument gotypes.Component) operand.Mem {
	basic, err := argument.Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

func base(slice string) reg.Register { return Load(Param(slice).Base(), GP64()) }

func length(slice string) operand.Mem { return stacked(Param(slice).Len()) }

func copyOf(value operand.Op) reg.GPVirtual {
	r := GP64()
	MOVQ(value, r)
	return r
}

func counter() reg.GPVirtual {
	r := GP64()
	XORQ(r, r)
	return r
}

// steps emits: for ; index+step <= end; index += step { body }.
func steps(index reg.Register, step int, end operand.Op, body func()) {
	loop, test := newLabel("loop"), newLabel("test")
	JMP(operand.LabelRef(test))
	Label(loop)
	body()
	ADDQ(operand.U8(step), index)
	Label(test)
	next := GP64()
	LEAQ(operand.Mem{Base: index, Disp: step}, next)
	CMPQ(next, end)
	JLE(operand.LabelRef(loop))
}

// ifAny emits: if value&bits != 0 { body }.
func ifAny(value operand.Op, bits int, body func()) {
	skip := newLabel("skip")
	TESTQ(operand.U32(bits), value)
	JZ(operand.LabelRef(skip))
	body()
	Label(skip)
}

// A column emitter handles one vector of every row in hand.
type column func(place)

// rows are those in hand: a group of them, or one of the last few.
type rows struct {
	starts []reg.Register
	// number returns the place of starts[i] in dst or in weights.
	number func(i int) reg.Register
	// columns runs an emitter along the rows, and prefetches later ones as it goes.
	columns func(column)
}

// eachRow emits the loop over the first count rows of the arguments a and stride.
// A group takes one row from each quarter: four distant streams draw up to twice
// as much from memory as four neighbouring rows, which confuse the prefetcher.
func (s matrix) eachRow(count, width operand.Mem, body func(rows)) {
	mask, k, quarter := s.tailMask(width), counter(), copyOf(count)
	SHRQ(operand.U8(2), quarter)
	number := func(i int) reg.Register {
		if i == 0 {
			return k
		}
		n := GP64()
		LEAQ(operand.Mem{Base: k, Index: quarter, Scale: uint8(min(i, 2))}, n)
		if i == 3 {
			ADDQ(quarter, n)
		}
		return n
	}
	take := func(size int) {
		var starts []reg.Register
		for i := range size {
			starts = append(starts, s.rowStart(copyOf(number(i))))
		}
		body(rows{starts, number, func(c column) { s.eachColumn(width, mask, starts, bytesAhead, c) }})
	}
	steps(k, 1, quarter, func() { take(group) })
	SHLQ(operand.U8(2), k)
	steps(k, 1, count, func() { take(1) })
}

// eachGatheredRow emits the loop over the first count rows that the argument rows lists.
func (s matrix) eachGatheredRow(count, width operand.Mem, body func(rows)) {
	mask, k := s.tailMask(width), counter()
	number := func(i int) reg.Register {
		n := GP64()
		LEAQ(operand.Mem{Base: k, Disp: i}, n)
		return n
	}
	listed := func(n reg.Register) reg.Register {
		MOVLQSX(operand.Mem{Base: base("rows"), Index: n, Scale: 4}, n)
		return s.rowStart(n)
	}
	for _, size := range []int{group, 1} {
		steps(k, size, count, func() {
			var starts, later []reg.Register
			for i := range size {
				starts = append(starts, listed(number(i)))
				ahead := number(i + rowsAhead)
				CMPQ(ahead, count)
				CMOVQGE(k, ahead)
				later = append(later, listed(ahead))
			}
			body(rows{starts, number, func(c column) { s.eachColumn(width, mask, later, 0, c) }})
		})
	}
}

// rowStart turns the number of a row of the argument a into its address.
func (s matrix) rowStart(row reg.Register) reg.Register {
	IMULQ(stacked(Param("stride")), row)
	LEAQ(s.at(base("a"), row), row)
	return row
}

func (s matrix) eachColumn(width operand.Mem, mask reg.Register, later []reg.Register, ahead int, body column) {
	j := counter()
	prefetch := func() {
		for _, row := range later {
			PREFETCHT0(s.at(row, j).Offset(ahead))
		}
	}
	emit := func(offset int, mask reg.Register) { body(place{s, j, offset, mask}) }
	steps(j, line, width, func() {
		prefetch()
		for offset := 0; offset < line; offset += s.lanes {
			emit(offset, nil)
		}
	})
	prefetch()
	if s.lanes < line {
		ifAny(width, s.lanes, func() {
			emit(0, nil)
			ADDQ(operand.U8(s.lanes), j)
		})
	}
	ifAny(width, s.lanes-1, func() { emit(0, mask) })
}

// eachListedRow emits both loops, for a function whose list of rows may be empty.
func (s matrix) eachListedRow(count, width operand.Mem, body func(rows)) {
	gathered := newLabel("gathered")
	CMPQ(length("rows"), operand.U8(0))
	JNE(operand.LabelRef(gathered))
	s.eachRow(count, width, body)
	s.end()
	Label(gathered)
	s.eachGatheredRow(count, width, body)
	s.end()
}
