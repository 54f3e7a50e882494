package table

import (
	"errors"
	"io"
	"slices"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/columnar"
	"github.com/tailopt/tailopt/scenario"
)

// Reader streams the scenarios of a file. Only Progress may be called from more
// than one goroutine.
type Reader struct {
	in     *input
	layout *layout
	pull   func() (*batch, error)
	first  *batch
	err    error

	labels      spool
	recent      *batch // the batch of labels that was read last
	recentIndex int
}

// Open starts to read the file or folder at path, or standard input for "-". The
// format is told by the content, not by the name. Open reads as far as the first
// scenario, so that most faults show before anything is sent.
func Open(path string, options Options) (*Reader, error) {
	source := options
	if options.Transpose {
		// The options that choose instruments wait until the rows are columns.
		source.Columns, source.Probabilities, source.Use = nil, "", Variables
	}
	in, err := openInput(path, source)
	if err != nil {
		return nil, err
	}
	r := &Reader{in: in}
	if err := r.start(options); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *Reader) start(options Options) error {
	l, rows, err := r.in.format()
	if err != nil {
		return err
	}
	rows = l.marked(l.withoutSummaries(l.matching(rows)))
	switch {
	case options.Long != nil:
		l, rows, err = l.pivotLong(r.in, rows)
	case options.Transpose:
		l, rows, err = l.transpose(r.in, rows, options)
	}
	if err == nil {
		rows, err = l.screen(r.in, rows)
	}
	if err != nil {
		return err
	}
	if !l.sparse {
		rows = l.scenarios(rows)
	}
	r.layout, r.pull = l, r.in.pulled(rows)
	if r.first, err = r.advance(); errors.Is(err, io.EOF) {
		err = l.errorf("there are no rows of numbers")
	}
	return err
}

// scenarios chains the stages that turn the rows of a wide table into scenarios.
func (l *layout) scenarios(rows batches) batches {
	rows = l.chronological(rows)
	// Unless gaps are dropped, the window is known at once, and faults before it are no matter.
	early := l.Last > 0 && !l.DropMissing
	if early && l.Prices {
		rows = l.latest(rows, 1)
	} else if early {
		rows = l.latest(rows, 0)
	}
	rows = l.withoutSentinels(rows)
	if l.Prices {
		rows = l.returns(rows)
	} else if l.SuspectPrices && !l.Losses {
		rows = l.notPrices(rows)
	}
	rows = l.complete(rows)
	if l.Last > 0 && !early {
		rows = l.latest(rows, 0)
	}
	if l.Probabilities != "" {
		rows = l.weighted(rows)
	}
	return rows
}

func (in *input) format() (*layout, batches, error) {
	head, _ := in.stream.Peek(columnar.MagicBytes)
	binary := in.folder != nil || columnar.Recognises(head)
	switch {
	case in.Sheet != "" && !in.startsWith(zipMagic):
		return nil, nil, in.errorf("--sheet is for xlsx workbooks, and this is not one")
	case in.Table > 1 && (binary || in.startsWith(npyMagic)):
		return nil, nil, in.errorf("--table asks for table %d, but there is only one", in.Table)
	case in.startsWith(npyMagic):
		return in.npy()
	case binary:
		return in.columnar()
	}
	text, err := in.text()
	if err != nil {
		return nil, nil, err
	}
	return text.table()
}

// Names returns the columns of each block.
func (r *Reader) Names() []string { return slices.Clone(r.layout.instruments()) }

// Sparse reports whether the blocks leave out their zeros.
func (r *Reader) Sparse() bool { return r.layout.sparse }

// Rows returns the number of scenarios, or zero if it is not known beforehand.
func (r *Reader) Rows() int { return r.layout.total }

// Next returns the next scenarios, or io.EOF after the last. The caller may keep them.
func (r *Reader) Next() (scenario.Block, error) {
	b := r.first
	if r.first = nil; b == nil {
		var err error
		if b, err = r.advance(); err != nil {
			return scenario.Block{}, err
		}
	}
	if r.in.tally.used += b.rows(); len(b.Labels) > 0 {
		if r.err = r.labels.add(&batch{Lines: b.Lines, Labels: b.Labels}); r.err != nil {
			return scenario.Block{}, r.err
		}
	}
	block := scenario.Block{Values: b.Values, Lengths: b.lengths, Columns: b.columns, Probabilities: b.probabilities, Labels: b.Labels}
	if r.layout.Probabilities != "" && !r.Sparse() {
		width := len(r.layout.instruments())
		block.Probabilities = make([]float64, b.rows())
		for i := range b.rows() {
			row := b.row(i)
			block.Probabilities[i] = row[width]
			copy(b.Values[i*width:], row[:width])
		}
		block.Values = b.Values[:b.rows()*width]
	}
	if r.layout.Losses {
		for k, loss := range block.Values {
			block.Values[k] = 0 - loss // and not −0
		}
	}
	return block, nil
}

func (r *Reader) advance() (b *batch, err error) {
	if r.err == nil {
		b, r.err = r.pull()
	}
	return b, r.err
}

// LikeReturns reports whether the first cells are nearly all below 1 in size. It must come before Next.
func (r *Reader) LikeReturns() bool {
	large := 0
	for _, value := range r.first.Values {
		if value < -1 || value > 1 {
			large++
		}
	}
	return 100*large <= len(r.first.Values)
}

// LatestPrices returns the last price of each instrument that has one. It reads
// the rest of a file of prices ahead, so it must come before Next.
func (r *Reader) LatestPrices() (map[string]float64, error) {
	if r.err == nil {
		ahead := new(spool)
		r.in.closers = append(r.in.closers, ahead)
		for b, err := r.advance(); !errors.Is(err, io.EOF); b, err = r.advance() {
			if err == nil {
				err = ahead.add(b)
			}
			if err != nil {
				return nil, err
			}
		}
		r.err, r.pull = nil, r.in.pulled(stage(func(emit func(*batch) error) error { return ahead.replay(false, emit) }))
	}
	prices := map[string]float64{}
	for j, price := range r.layout.closing {
		if price > 0 {
			prices[r.layout.names[j]] = price
		}
	}
	return prices, r.err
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
	return errors.Join(r.in.Close(), r.labels.Close())
}
