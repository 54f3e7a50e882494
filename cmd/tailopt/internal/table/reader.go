package table

import (
	"errors"
	"io"
	"iter"
	"slices"
)

// Block is a run of scenarios. The caller may keep it.
type Block struct {
	// Values is row-major, with one column for each of the reader's names.
	Values []float64
	// Probabilities has one weight for each row, or is nil.
	Probabilities []float64
	// Labels has each row's date or label, or is empty.
	Labels []string
}

// Reader streams the scenarios of a file. Only Progress may be called from more
// than one goroutine.
type Reader struct {
	in     *input
	layout *layout
	pull   func() (*batch, error, bool)
	stop   func()
	first  *batch
	err    error

	labels      spool
	recent      *batch // the batch of labels that was read last
	recentIndex int
}

// Open starts to read the file at path, or standard input for "-". The format
// is told by the content, not by the name. Open reads as far as the first
// scenario, so that most faults show before anything is sent.
func Open(path string, options Options) (*Reader, error) {
	in, err := openInput(path, options)
	if err != nil {
		return nil, err
	}
	layout, rows, err := in.format()
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	rows = layout.chronological(rows)
	if options.Prices {
		rows = layout.returns(rows)
	} else if options.SuspectPrices {
		rows = layout.notPrices(rows)
	}
	rows = layout.complete(rows)
	if options.Last > 0 {
		rows = layout.latest(rows)
	}
	if options.Probabilities != "" {
		rows = layout.weighted(rows)
	}
	r := &Reader{in: in, layout: layout}
	r.pull, r.stop = iter.Pull2(rows)
	if r.first, err = r.advance(); errors.Is(err, io.EOF) {
		err = in.errorf("there are no rows of numbers")
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (in *input) format() (*layout, batches, error) {
	switch {
	case in.Sheet != "" && !in.startsWith(zipMagic):
		return nil, nil, in.errorf("--sheet is for xlsx workbooks, and this is not one")
	case in.startsWith(npyMagic):
		return in.npy()
	case in.startsWith(parquetMagic):
		return in.parquet()
	}
	text, err := in.text()
	if err != nil {
		return nil, nil, err
	}
	return text.table()
}

// Names returns the columns of each block.
func (r *Reader) Names() []string { return slices.Clone(r.layout.instruments()) }

// Next returns the next scenarios, or io.EOF after the last.
func (r *Reader) Next() (Block, error) {
	b := r.first
	if r.first = nil; b == nil {
		var err error
		if b, err = r.advance(); err != nil {
			return Block{}, err
		}
	}
	if len(b.Labels) > 0 {
		if r.err = r.labels.add(&batch{Lines: b.Lines, Labels: b.Labels}); r.err != nil {
			return Block{}, r.err
		}
	}
	block := Block{Values: b.Values, Labels: b.Labels}
	if r.in.Probabilities != "" {
		width := len(r.layout.instruments())
		block.Probabilities = make([]float64, b.rows())
		for i := range b.rows() {
			row := b.row(i)
			block.Probabilities[i] = row[width]
			copy(b.Values[i*width:], row[:width])
		}
		block.Values = b.Values[:b.rows()*width]
	}
	return block, nil
}

func (r *Reader) advance() (b *batch, err error) {
	if r.err == nil {
		var more bool
		if b, r.err, more = r.pull(); !more {
			r.err = io.EOF
		}
	}
	return b, r.err
}

// Label returns the date or label of a scenario that Next has returned, counted
// from zero. It is empty if the file has none.
func (r *Reader) Label(row int) string {
	if row < 0 || row >= r.labels.rows {
		return ""
	}
	k, i := r.labels.locate(row)
	if r.recent == nil || r.recentIndex != k {
		b, err := r.labels.batch(k)
		if err != nil {
			return ""
		}
		r.recent, r.recentIndex = b, k
	}
	return r.recent.Labels[i]
}

// Progress returns how many bytes of the file have been read, and its size,
// which is zero for a pipe.
func (r *Reader) Progress() (done, total int64) { return r.in.read.Load(), r.in.size }

// Close releases the file and any temporary ones.
func (r *Reader) Close() error {
	r.stop()
	return errors.Join(r.in.Close(), r.labels.Close())
}
