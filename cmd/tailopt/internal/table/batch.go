package table

import (
	"errors"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
)

// batchCells is about how many numbers a binary format puts in one batch.
const batchCells = 1 << 17

// batch is a run of rows. Its fields are exported for encoding/gob.
type batch struct {
	// Values is row-major: the instruments, then the probability if there is one.
	Values []float64
	// Lines has each row's place in the file, from 1.
	Lines []int
	// Labels is empty if the file has none.
	Labels []string
	// dates is empty unless the labels are dates, and is not kept past the
	// stage that orders them.
	dates []cell.Date
	// codes has a column for each of the layout's keys, until the rows have been screened.
	codes [][]int32
	// lengths and columns are set for sparse rows, as in a scenario.Block.
	lengths, columns []uint32
	probabilities    []float64
}

// batches is a stream that ends at its first error.
type batches = iter.Seq2[*batch, error]

// stage builds a stream from a function that emits batches until it is done.
// The function must return the error that emit gives it.
func stage(run func(emit func(*batch) error) error) batches {
	return func(yield func(*batch, error) bool) {
		err := run(func(b *batch) error {
			if b.rows() > 0 && !yield(b, nil) {
				return io.ErrClosedPipe
			}
			return nil
		})
		if err != nil && !errors.Is(err, io.ErrClosedPipe) {
			yield(nil, err)
		}
	}
}

// each visits the batches of a stream until either fails.
func each(in batches, visit func(*batch) error) error {
	for b, err := range in {
		if err != nil {
			return err
		}
		if err := visit(b); err != nil {
			return err
		}
	}
	return nil
}

// pulled returns a function that draws the batches of a stream, with io.EOF after
// the last. The stream is stopped with the file.
func (in *input) pulled(rows batches) func() (*batch, error) {
	next, stop := iter.Pull2(rows)
	in.closers = append(in.closers, stopper(stop))
	return func() (*batch, error) {
		b, err, more := next()
		if !more {
			return nil, io.EOF
		}
		return b, err
	}
}

type stopper func()

func (stop stopper) Close() error {
	stop()
	return nil
}

func (b *batch) rows() int { return len(b.Lines) }

func (b *batch) row(i int) []float64 {
	width := len(b.Values) / b.rows()
	return b.Values[i*width : (i+1)*width]
}

func (b *batch) label(i int) string {
	if len(b.Labels) == 0 {
		return ""
	}
	return b.Labels[i]
}

// keep leaves the rows for which wanted is true. It asks about each row once,
// in order, while that row is still in place.
func (b *batch) keep(wanted func(i int) bool) {
	if b.rows() == 0 {
		return
	}
	n, width := 0, len(b.row(0))
	for i := range b.rows() {
		if !wanted(i) {
			continue
		}
		if n < i {
			copy(b.row(n), b.row(i))
			b.Lines[n] = b.Lines[i]
			if len(b.Labels) > 0 {
				b.Labels[n] = b.Labels[i]
			}
			if len(b.dates) > 0 {
				b.dates[n] = b.dates[i]
			}
			for _, codes := range b.codes {
				codes[n] = codes[i]
			}
		}
		n++
	}
	b.Values, b.Lines, b.Labels = b.Values[:n*width], b.Lines[:n], b.Labels[:min(n, len(b.Labels))]
	b.dates = b.dates[:min(n, len(b.dates))]
	for k := range b.codes {
		b.codes[k] = b.codes[k][:n]
	}
}

func (b *batch) reverse() {
	slices.Reverse(b.Lines)
	slices.Reverse(b.Labels)
	slices.Reverse(b.Values)
	for i := range b.rows() {
		slices.Reverse(b.row(i))
	}
}

// newBatch makes room for the rows of a binary format that follow the first so many.
func (l *layout) newBatch(first, rows int) *batch {
	b := &batch{Values: make([]float64, rows*len(l.names)), Lines: make([]int, rows)}
	for i := range b.Lines {
		b.Lines[i] = first + i + 1
	}
	if l.labels >= 0 {
		b.Labels = make([]string, rows)
	}
	return b
}

// finish checks the numbers of a binary format, and reads its dates.
func (l *layout) finish(b *batch) error {
	for k, value := range b.Values {
		if math.IsInf(value, 0) {
			return l.errorAt(b.Lines[k/len(l.names)], l.names[k%len(l.names)], "%v is not a finite number", value)
		}
	}
	if l.date != nil {
		for _, text := range b.Labels {
			b.dates = append(b.dates, l.date(text))
		}
	}
	return nil
}
