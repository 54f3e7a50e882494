package client

import (
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// Scenarios are the scenarios of a call. Make them with Matrix, Rows or Stored.
type Scenarios struct {
	source *pb.ScenarioSource
	// open starts a reading of the rows. It is nil for a stored set.
	open func() func() (values, probabilities []float64, err error)
	// lasting reports that the slices which open hands out are never reused.
	lasting bool
}

// Matrix sends a matrix. It can serve any number of calls.
func Matrix(m *scenario.Matrix) Scenarios {
	s := Rows(m.Names(), m.Rows(), nil)
	s.lasting = true
	s.open = func() func() ([]float64, []float64, error) {
		read := false
		return func() ([]float64, []float64, error) {
			if read {
				return nil, nil, io.EOF
			}
			read = true
			return m.Values(), m.Probabilities(), nil
		}
	}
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
	header := &pb.ScenarioHeader{Names: names, RowCount: int64(count)}
	return Scenarios{
		source: &pb.ScenarioSource{Source: &pb.ScenarioSource_Header{Header: header}},
		open:   func() func() ([]float64, []float64, error) { return next },
	}
}

// Stored refers to a set that is already on the server.
func Stored(id string) Scenarios {
	return Scenarios{source: &pb.ScenarioSource{Source: &pb.ScenarioSource_ScenarioSetId{ScenarioSetId: id}}}
}

// chunks yields the rows in messages, of which the last is empty and marked.
// Each shares memory with its block, so it must be sent before the next is drawn.
func (s Scenarios) chunks() iter.Seq2[*pb.ScenarioChunk, error] {
	return func(yield func(*pb.ScenarioChunk, error) bool) {
		if s.open == nil {
			return
		}
		columns := len(s.source.GetHeader().GetNames())
		if columns == 0 {
			yield(nil, &scenario.InputError{Field: "names", Reason: "there are no instruments"})
			return
		}
		next, sent := s.open(), 0
		step := max(1, wire.ChunkBytes/8/(columns+1))
		for ended := false; !ended; {
			values, probabilities, err := next()
			if ended = errors.Is(err, io.EOF); ended || err == nil {
				err = checkBlock(values, probabilities, columns, sent)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			rows := len(values) / columns
			for from := 0; from < rows; from += step {
				to := min(from+step, rows)
				chunk := &pb.ScenarioChunk{FirstRow: int64(sent + from), Float64Values: wire.Bytes(values[from*columns : to*columns])}
				if len(probabilities) > 0 {
					chunk.Float64Probabilities = wire.Bytes(probabilities[from:to])
				}
				if !yield(chunk, nil) {
					return
				}
			}
			sent += rows
		}
		yield(&pb.ScenarioChunk{FirstRow: int64(sent), Last: true}, nil)
	}
}

func checkBlock(values, probabilities []float64, columns, first int) error {
	rows := len(values) / columns
	if extra := len(values) % columns; extra != 0 {
		return &scenario.InputError{Field: "values", Row: new(first + rows), Reason: fmt.Sprintf("the row has only %d of its %d values", extra, columns)}
	}
	if len(probabilities) > 0 && len(probabilities) != rows {
		return &scenario.InputError{Field: "probabilities", Row: &first, Reason: fmt.Sprintf("the block has %d rows but %d probabilities", rows, len(probabilities))}
	}
	return nil
}
