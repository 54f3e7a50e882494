package main

import (
	. "github.com/mmcloughlin/avo/build" //nolint:staticcheck // Instructions read best bare.
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	// line is the number of values in a cache line.
	line = 8
	// group is the number of rows that are read together.
	group = 4
	// Adjacent rows are prefetched a group ahead, and at least valuesAhead;
	// gathered ones rowsAhead.
	valuesAhead = 512
	rowsAhead   = 8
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

// A column emitter handles one vector of every row in hand. It addresses a slice
// of the row's length through its first argument. The mask is nil for a whole vector.
type column func(in func(slice reg.Register) operand.Mem, mask reg.Register)

// rows are those in hand: a group of them, or one of the last few.
type rows struct {
	// number counts the rows before these.
	number reg.Register
	starts []reg.Register
	// columns runs an emitter along the rows, and prefetches later ones as it goes.
	columns func(column)
}

// eachRow emits the loop over count rows of the arguments a and stride. With
// gather, they are those that the argument rows lists.
func (s isa) eachRow(count, width operand.Mem, gather bool, body func(rows)) {
	mask := s.tailMask(copyOf(width))
	number := counter()
	start := func(offset int, clamp bool) reg.Register {
		row := GP64()
		LEAQ(operand.Mem{Base: number, Disp: offset}, row)
		if clamp {
			CMPQ(row, count)
			CMOVQGE(number, row)
		}
		if gather {
			MOVLQSX(operand.Mem{Base: base("rows"), Index: row, Scale: 4}, row)
		}
		IMULQ(stacked(Param("stride")), row)
		LEAQ(at(base("a"), row), row)
		return row
	}

	for _, size := range []int{group, 1} {
		steps(number, size, count, func() {
			var starts, later []reg.Register
			for i := range size {
				starts = append(starts, start(i, false))
				if gather {
					later = append(later, start(i+rowsAhead, true))
				}
			}
			prefetch := func(j reg.Register) {
				for _, row := range later {
					PREFETCHT0(at(row, j))
				}
			}
			if !gather {
				prefetch = prefetchAdjacent(starts)
			}
			body(rows{number, starts, func(c column) { s.eachColumn(width, mask, prefetch, c) }})
		})
	}
}

func prefetchAdjacent(starts []reg.Register) func(j reg.Register) {
	distance := copyOf(stacked(Param("stride")))
	IMUL3Q(operand.U8(group), distance, distance)
	least := copyOf(operand.U32(valuesAhead))
	CMPQ(distance, least)
	CMOVQLT(least, distance)
	return func(j reg.Register) {
		ahead := GP64()
		LEAQ(operand.Mem{Base: distance, Index: j, Scale: 1}, ahead)
		for _, row := range starts {
			PREFETCHT0(at(row, ahead))
		}
	}
}

func (s isa) eachColumn(width operand.Mem, mask reg.Register, prefetch func(j reg.Register), body column) {
	j := counter()
	emit := func(offset int, mask reg.Register) {
		body(func(slice reg.Register) operand.Mem { return at(slice, j).Offset(8 * offset) }, mask)
	}
	steps(j, line, width, func() {
		prefetch(j)
		for offset := 0; offset < line; offset += s.lanes {
			emit(offset, nil)
		}
	})
	prefetch(j)
	if s.lanes < line {
		ifAny(width, s.lanes, func() {
			emit(0, nil)
			ADDQ(operand.U8(s.lanes), j)
		})
	}
	ifAny(width, s.lanes-1, func() { emit(0, mask) })
}

// eachListedRow is eachRow for a function whose list of rows may be empty.
func (s isa) eachListedRow(count, width operand.Mem, body func(rows)) {
	gathered := newLabel("gathered")
	CMPQ(length("rows"), operand.U8(0))
	JNE(operand.LabelRef(gathered))
	s.eachRow(count, width, false, body)
	s.end()
	Label(gathered)
	s.eachRow(count, width, true, body)
	s.end()
}
