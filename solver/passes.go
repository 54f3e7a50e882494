package solver

import (
	"slices"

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

	losses    []float64 // of positions
	positions []float64
	// forecast, if not nil, holds positions whose losses were extrapolated.
	// forecastError is how many scenarios the last one put on the wrong side.
	forecast      []float64
	forecastError int
	// leverage has, for each scenario, how far its loss moves for a typical change
	// of the positions. It is found in the first pass after wantLeverage is set.
	leverage     []float32
	wantLeverage bool

	benchmarks map[*spread][]float64 // each benchmark's losses
	relative   []float64
	covariance []float64
}

// lossesOf returns the loss in each scenario of a portfolio against the
// spread's benchmark. The slice is good until the next call.
func (d *passes) lossesOf(p *portfolio, s *spread) []float64 {
	d.compute(p.positions)
	if s.benchmark == nil || p.unit == 0 {
		return d.losses
	}
	if d.benchmarks == nil {
		d.benchmarks, d.relative = make(map[*spread][]float64), kernel.Alloc(d.Rows())
	}
	if d.benchmarks[s] == nil {
		d.benchmarks[s] = kernel.Alloc(d.Rows())
		d.Losses(d.benchmarks[s], s.benchmark)
	}
	copy(d.relative, d.losses)
	kernel.Axpy(d.relative, -1, d.benchmarks[s])
	return d.relative
}

// meanLoss returns the mean of lossesOf, without a pass.
func (d *passes) meanLoss(p *portfolio, s *spread) float64 {
	return -kernel.Dot(d.Means(), s.exposure(p.positions, p.unit))
}

func (d *passes) compute(positions []float64) {
	if d.losses == nil {
		d.losses = kernel.Alloc(d.Rows())
	}
	switch {
	case d.wantLeverage && d.leverage == nil:
		d.leverage = make([]float32, d.Rows())
		negated, standard, columns := scaled(positions, -1), d.standardisers(), d.Columns()
		kernel.Blocks(d.Rows(), blockRows, func(_, from, to int) {
			kernel.MulVecNorms(d.losses[from:to], d.leverage[from:to], d.Values()[from*columns:], columns, negated, d.Means(), standard)
		})
	case d.forecast != nil && &positions[0] == &d.forecast[0]:
		return
	case !slices.Equal(positions, d.positions):
		d.Losses(d.losses, positions)
	}
	d.positions, d.forecast = positions, nil
}

// exchange hands over the last losses, in return for a spare vector or nil.
func (d *passes) exchange(spare []float64) (losses []float64) {
	if spare == nil {
		spare = kernel.Alloc(d.Rows())
	}
	losses, d.losses, d.positions = d.losses, spare, nil
	return losses
}

// extrapolate makes from + share × (to − from) the forecast, with no pass, given
// the losses of both.
func (d *passes) extrapolate(from, to waypoint, share float64) {
	kernel.Blocks(d.Rows(), blockRows, func(_, first, last int) {
		dst, a, b := d.losses[first:last], from.losses[first:last], to.losses[first:last]
		for i := range dst {
			dst[i] = a[i] + share*(b[i]-a[i])
		}
	})
	d.positions, d.forecast = nil, between(from.positions, to.positions, share)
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
	negated := scaled(positions, -1)
	kernel.Blocks(len(rows), gatherRows, func(_, from, to int) {
		kernel.MulRows(dst[from:to], d.Values(), d.Columns(), rows[from:to], negated)
	})
}

// scatter returns Σ weights[k] (y − centre)(y − centre)ᵀ over some scenarios y,
// in the given columns.
func (d *passes) scatter(rows []int32, weights, centre []float64, columns []int) []float64 {
	k := len(columns)
	out := make([]float64, k*k)
	if len(rows) == 0 || k == 0 {
		return out
	}
	if first := columns[0]; columns[k-1] == first+k-1 {
		kernel.GramAbout(out, d.Values()[first:], d.Columns(), rows, weights, centre[first:][:k])
		return out
	}
	centred := make([]float64, len(rows)*k)
	kernel.Blocks(len(rows), 512, func(_, from, to int) {
		for i := from; i < to; i++ {
			row, dst := d.Row(int(rows[i])), centred[i*k:][:k]
			for c, j := range columns {
				dst[c] = row[j] - centre[j]
			}
		}
	})
	kernel.Gram(out, centred, k, weights)
	return out
}

// covariances returns the covariance matrix of the instruments.
func (d *passes) covariances() []float64 {
	if d.covariance == nil {
		rows := d.possibleRows()
		weights, _ := d.probabilitiesOf(rows)
		d.covariance = make([]float64, d.Columns()*d.Columns())
		kernel.GramAbout(d.covariance, d.Values(), d.Columns(), rows, weights, d.Means())
	}
	return d.covariance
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

// selectRows returns, in order, the scenarios that pick appends for each block.
func (d *passes) selectRows(pick func(dst []int32, from, to int) []int32) []int32 {
	parts := make([][]int32, kernel.BlockCount(d.Rows(), blockRows))
	kernel.Blocks(d.Rows(), blockRows, func(block, from, to int) { parts[block] = pick(nil, from, to) })
	return slices.Concat(parts...)
}

// scaled returns factor × x.
func scaled(x []float64, factor float64) []float64 {
	out := make([]float64, len(x))
	kernel.Axpy(out, factor, x)
	return out
}
