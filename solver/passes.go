package solver

import (
	"slices"
	"sync"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/scenario"
)

// blockRows is how many scenarios a core takes at a time. Sums are reduced block
// by block, so the number of cores never changes a result.
const blockRows = 16384

// passes makes the passes over the scenarios, and keeps their results for as
// long as they can be used again.
type passes struct {
	*scenario.Matrix

	// measured is the last pass. ahead holds positions that will be wanted later,
	// whose losses the next pass finds on its way.
	measured, ahead product
	aheadKnown      bool
	// leverage has, for each scenario, how far its loss moves for a typical change
	// of the positions. It is found in the first pass after wantLeverage is set.
	leverage     []float32
	wantLeverage bool

	benchmarks map[*spread][]float64 // each benchmark's losses
	relative   []float64
	// spare holds the labels of partitions that are no longer in use.
	spare      [][]int32
	covariance []float64
	// delicate reports that a scatter has proved too ill-conditioned to be rough.
	delicate bool
}

// product is positions with their loss in each scenario.
type product struct {
	positions, losses []float64
}

// lossesOf returns the loss in each scenario of a portfolio against the
// spread's benchmark. The slice is good until the next call.
func (d *passes) lossesOf(p *portfolio, s *spread) []float64 {
	losses := d.compute(p.positions)
	if s.benchmark == nil || p.unit == 0 {
		return losses
	}
	if d.benchmarks == nil {
		d.benchmarks, d.relative = make(map[*spread][]float64), kernel.Alloc(d.Rows())
	}
	if d.benchmarks[s] == nil {
		d.benchmarks[s] = kernel.Alloc(d.Rows())
		d.Losses(d.benchmarks[s], s.benchmark)
	}
	copy(d.relative, losses)
	kernel.Axpy(d.relative, -1, d.benchmarks[s])
	return d.relative
}

// meanLoss returns the mean of lossesOf, without a pass.
func (d *passes) meanLoss(p *portfolio, s *spread) float64 {
	return -kernel.Dot(d.Means(), s.exposure(p.positions, p.unit))
}

// compute returns the losses of positions, by a pass unless they are at hand.
func (d *passes) compute(positions []float64) []float64 {
	if d.measured.losses == nil {
		d.measured.losses = kernel.Alloc(d.Rows())
	}
	losses, columns := d.measured.losses, d.Columns()
	switch {
	case d.wantLeverage && d.leverage == nil:
		d.leverage = make([]float32, d.Rows())
		negated, standard := scaled(positions, -1), d.standardisers()
		kernel.Blocks(d.Rows(), blockRows, func(_, from, to int) {
			kernel.MulVecNorms(losses[from:to], d.leverage[from:to], d.Values()[from*columns:], columns, negated, d.Means(), standard)
		})
	case slices.Equal(positions, d.measured.positions):
	case d.aheadKnown && slices.Equal(positions, d.ahead.positions):
		d.measured, d.ahead = d.ahead, d.measured
	case d.ahead.positions != nil && !d.aheadKnown:
		now, later := scaled(positions, -1), scaled(d.ahead.positions, -1)
		kernel.Blocks(d.Rows(), blockRows, func(_, from, to int) {
			kernel.MulVecPair(losses[from:to], d.ahead.losses[from:to], d.Values()[from*columns:], columns, now, later)
		})
		d.aheadKnown = true
	default:
		d.Losses(losses, positions)
	}
	d.measured.positions = positions
	return d.measured.losses
}

// alsoCompute has the next pass find the losses of some positions too. A pass waits
// on memory, so the second product is nearly free.
func (d *passes) alsoCompute(positions []float64) {
	if d.ahead.losses == nil {
		d.ahead.losses = kernel.Alloc(d.Rows())
	}
	d.ahead.positions, d.aheadKnown = positions, false
}

// zeroLabels returns a zero for each scenario, in spare room if there is any.
func (d *passes) zeroLabels() []int32 {
	last := len(d.spare) - 1
	if last < 0 {
		return make([]int32, d.Rows())
	}
	labels := d.spare[last]
	d.spare = d.spare[:last]
	clear(labels)
	return labels
}

// standardisers returns the factors that give each column a deviation of one.
func (d *passes) standardisers() []float64 {
	factors := make([]float64, d.Columns())
	for j, deviation := range d.Deviations() {
		if deviation > 0 {
			factors[j] = 1 / deviation
		}
	}
	return factors
}

// probability returns the probability of one scenario.
func (d *passes) probability(row int32) float64 {
	if p := d.Probabilities(); p != nil {
		return p[row]
	}
	return 1 / float64(d.Rows())
}

// probabilitiesOf returns the probabilities of some scenarios, and their sum.
func (d *passes) probabilitiesOf(rows []int32) (each []float64, total float64) {
	each = make([]float64, len(rows))
	for k, row := range rows {
		each[k] = d.probability(row)
		total += each[k]
	}
	return each, total
}

// gatherRows is how many scattered scenarios a core takes at a time.
const gatherRows = 2048

// sum returns Σ weights[k] × (scenario rows[k] less the mean scenario).
func (d *passes) sum(rows []int32, weights []float64) []float64 {
	columns := d.Columns()
	blocks := kernel.BlockCount(len(rows), gatherRows)
	partial := make([]float64, (blocks+1)*columns)
	kernel.Blocks(len(rows), gatherRows, func(block, from, to int) {
		sum, total := partial[(block+1)*columns:][:columns], 0.0
		kernel.AddRows(sum, d.Values(), columns, rows[from:to], weights[from:to])
		for _, weight := range weights[from:to] {
			total += weight
		}
		kernel.Axpy(sum, -total, d.Means())
	})
	sum := make([]float64, columns)
	for part := range slices.Chunk(partial, columns) {
		kernel.Axpy(sum, 1, part)
	}
	for j, deviation := range d.Deviations() {
		if deviation == 0 {
			sum[j] = 0
		}
	}
	return sum
}

// lossesAt sets dst to the losses of positions in some scenarios.
func (d *passes) lossesAt(dst []float64, rows []int32, positions []float64) {
	kernel.MulRowsShared(dst, d.Values(), d.Columns(), rows, scaled(positions, -1))
}

// possibleRows returns the scenarios that have positive probability.
func (d *passes) possibleRows() []int32 {
	rows := make([]int32, 0, d.Rows())
	for row := range int32(d.Rows()) {
		if d.probability(row) > 0 {
			rows = append(rows, row)
		}
	}
	return rows
}

// blockRooms recycles room for a list of a block's rows.
var blockRooms = sync.Pool{New: func() any { return new([blockRows]int32) }}

// selectRows returns, in order, the scenarios that pick appends for each block.
func (d *passes) selectRows(pick func(dst []int32, from, to int) []int32) []int32 {
	parts := make([][]int32, kernel.BlockCount(d.Rows(), blockRows))
	kernel.Blocks(d.Rows(), blockRows, func(block, from, to int) {
		room := blockRooms.Get().(*[blockRows]int32)
		parts[block] = slices.Clone(pick(room[:0], from, to))
		blockRooms.Put(room)
	})
	return slices.Concat(parts...)
}

// scaled returns factor × x.
func scaled(x []float64, factor float64) []float64 {
	out := make([]float64, len(x))
	kernel.Axpy(out, factor, x)
	return out
}
