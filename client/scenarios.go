package client

import (
	"errors"
	"io"
	"iter"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// Scenarios are the scenarios of a call. Make them with Matrix, Rows, Blocks,
// Stored or Shared.
type Scenarios struct {
	source *pb.ScenarioSource
	layout scenario.Layout
	// open starts a reading of the rows. It is nil if the server has them.
	open func() func() (scenario.Block, error)
	// lasting reports that the slices which open hands out are never reused.
	lasting bool
}

// Matrix sends a matrix, in the form that it is held in. It can serve any number of calls.
func Matrix(m *scenario.Matrix) Scenarios {
	layout, block := m.Contents()
	s := Blocks(layout, m.Rows(), nil)
	s.lasting = true
	s.open = func() func() (scenario.Block, error) { return replay([]scenario.Block{block}, nil) }
	return s
}

// Rows sends rows as they are produced, so the set need never be in memory. It
// serves one call. The count of rows may be zero if it is not known.
//
// Each call of next returns whole rows, one after another, with a probability
// for each or with none, or io.EOF at the end. It may reuse its slices. Blocks of
// about a megabyte travel fastest. A call that is stopped or cancelled does not
// wait for next to return.
func Rows(names []string, count int, next func() (values, probabilities []float64, err error)) Scenarios {
	return Blocks(scenario.Layout{Names: names}, count, func() (b scenario.Block, err error) {
		b.Values, b.Probabilities, err = next()
		return b, err
	})
}

// Blocks is [Rows] for any form: sparse rows, single precision, offsets and labels.
// The server keeps the values in that form. Only a stored set keeps the labels.
func Blocks(layout scenario.Layout, count int, next func() (scenario.Block, error)) Scenarios {
	header := &pb.ScenarioHeader{Names: layout.Names, RowCount: int64(count), Offsets: layout.Offsets, Sparse: layout.Sparse, SinglePrecision: layout.Single}
	return Scenarios{
		source: &pb.ScenarioSource{Source: &pb.ScenarioSource_Header{Header: header}},
		layout: layout,
		open:   func() func() (scenario.Block, error) { return next },
	}
}

// Stored refers to a set that is already on the server.
func Stored(id string) Scenarios {
	return Scenarios{source: &pb.ScenarioSource{Source: &pb.ScenarioSource_ScenarioSetId{ScenarioSetId: id}}}
}

// Shared refers to rows in the file that the server has as its Config.SharedFile,
// which it reads in place. They serve any call but an upload or a job.
func Shared(where *pb.SharedScenarios) Scenarios {
	return Scenarios{source: &pb.ScenarioSource{Source: &pb.ScenarioSource_Shared{Shared: where}}}
}

// replay yields blocks that were read ahead, and then the rest, if that is not nil.
func replay(blocks []scenario.Block, rest func() (scenario.Block, error)) func() (scenario.Block, error) {
	return func() (scenario.Block, error) {
		switch {
		case len(blocks) > 0:
			block := blocks[0]
			blocks = blocks[1:]
			return block, nil
		case rest == nil:
			return scenario.Block{}, io.EOF
		}
		return rest()
	}
}

// A piece is the rows [first, end), few enough for one message.
type piece struct {
	scenario.Block
	first, end int64
}

// chunk returns a message that shares the piece's memory.
func (p piece) chunk() *pb.ScenarioChunk {
	return &pb.ScenarioChunk{
		FirstRow: p.first, Float64Values: wire.Bytes(p.Values), Float32Values: wire.Bytes(p.Singles),
		RowLengths: p.Lengths, Columns: p.Columns, Float64Probabilities: wire.Bytes(p.Probabilities), Labels: p.Labels,
	}
}

// labelOverhead is the most that a message adds to a label.
const labelOverhead = 4

// messageBytes returns about the size of a block as a message.
func messageBytes(b scenario.Block) int {
	size := 8*(len(b.Values)+len(b.Probabilities)) + 4*(len(b.Singles)+len(b.Lengths)+len(b.Columns))
	for _, label := range b.Labels {
		size += labelOverhead + len(label)
	}
	return size
}

// fitting returns how many of a block's first rows fit in so many bytes, and at least one.
func fitting(layout scenario.Layout, b scenario.Block, room int) int {
	rows, valueBytes := layout.Rows(b), 8
	if len(b.Singles) > 0 {
		valueBytes = 4
	}
	for i := range rows {
		if room -= 8 * min(len(b.Probabilities), 1); layout.Sparse {
			room -= 4 + (4+valueBytes)*int(b.Lengths[i])
		} else {
			room -= valueBytes * len(layout.Names)
		}
		if len(b.Labels) > 0 {
			room -= labelOverhead + len(b.Labels[i])
		}
		if room < 0 {
			return max(i, 1)
		}
	}
	return rows
}

// pieces yields the rows, at most room bytes at a time, with their labels if those
// are wanted. Each piece shares memory with its block, so it must be used before
// the next is drawn.
func (s Scenarios) pieces(room int, labelled bool) iter.Seq2[piece, error] {
	return func(yield func(piece, error) bool) {
		if len(s.layout.Names) == 0 {
			yield(piece{}, scenario.CheckNames(nil))
			return
		}
		var p piece
		for next, ended := s.open(), false; !ended; {
			rest, err := next()
			if ended = errors.Is(err, io.EOF); ended || err == nil {
				err = s.layout.CheckShape(int(p.end), rest)
			}
			if err != nil {
				yield(piece{}, err)
				return
			}
			if !labelled {
				rest.Labels = nil
			}
			for s.layout.Rows(rest) > 0 {
				rows := fitting(s.layout, rest, min(room, wire.ChunkBytes))
				p.Block, rest = s.layout.Cut(rest, rows)
				if p.first, p.end = p.end, p.end+int64(rows); !yield(p, nil) {
					return
				}
			}
		}
	}
}

// chunks yields the rows of a call in messages, of which the last is empty and
// marked. Each must be sent before the next is drawn.
func (s Scenarios) chunks(room int) iter.Seq2[*pb.ScenarioChunk, error] {
	return func(yield func(*pb.ScenarioChunk, error) bool) {
		if s.open == nil {
			return
		}
		var sent int64
		for p, err := range s.pieces(room, false) {
			if sent = p.end; !yield(p.chunk(), err) || err != nil {
				return
			}
		}
		yield(&pb.ScenarioChunk{FirstRow: sent, Last: true}, nil)
	}
}

// appendBlock copies the rows of b to the end of dst.
func appendBlock(dst, b scenario.Block) scenario.Block {
	return scenario.Block{
		Values: append(dst.Values, b.Values...), Singles: append(dst.Singles, b.Singles...),
		Lengths: append(dst.Lengths, b.Lengths...), Columns: append(dst.Columns, b.Columns...),
		Probabilities: append(dst.Probabilities, b.Probabilities...), Labels: append(dst.Labels, b.Labels...),
	}
}
