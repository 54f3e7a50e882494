package partition

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Change is what a cut did to a partition.
type Change int

// The changes, in order of size.
const (
	Unchanged  Change = iota // the partition was already exact at the cut
	Refined                  // it is exact now
	Overflowed               // it is exact now, but more scenarios changed side than a band can take
)

// Refiner makes a partition exact at a cut: no cell then has scenarios on both sides.
type Refiner interface {
	// Refine is told how many variables are active at the cut's positions.
	Refine(p *Partition, c Cut, active int) Change
}

// Splitting divides each group at the threshold (Jakobsons 2016, step 8).
type Splitting struct{}

// Refine implements [Refiner].
func (Splitting) Refine(p *Partition, c Cut, _ int) Change {
	if p.divide(p.crossers(c)) {
		return Refined
	}
	return Unchanged
}

// Doubling is Splitting until there are more than Most cells, and then makes a cell of each
// scenario. It is quick where few scenarios end on the threshold, and otherwise
// costs little more than the full program.
type Doubling struct{ Most int }

// Refine implements [Refiner].
func (d Doubling) Refine(p *Partition, c Cut, active int) Change {
	change := Splitting{}.Refine(p, c, active)
	if change != Unchanged && p.Size() > d.Most {
		p.isolate(p.data.PossibleRows())
	}
	return change
}

// Widening adds the scenarios that have changed side to the band, up to a number
// that it can take. Beyond that the furthest join, and the others are split off.
// The scenarios' leverage must be known.
type Widening struct{}

// Refine implements [Refiner].
func (Widening) Refine(p *Partition, c Cut, active int) Change {
	crossers, room := p.crossers(c), max(4*active, 100)
	if len(crossers) == 0 {
		return Unchanged
	}
	if len(crossers) <= room {
		// Where a few have changed side, their neighbours are about to.
		p.isolate(crossers)
		p.isolate(p.nearest(c, min(room, 4*len(crossers)+room/4)))
		return Refined
	}
	distances := make([]float64, len(crossers))
	for k, row := range crossers {
		distances[k] = math.Abs(c.Losses[row] - c.Threshold)
	}
	limit := riskcore.UpperQuantile(1-float64(room)/float64(len(crossers)), distances, nil)
	p.isolate(slices.DeleteFunc(slices.Clone(crossers), func(row int32) bool { return math.Abs(c.Losses[row]-c.Threshold) <= limit }))
	p.divide(crossers)
	return Overflowed
}

// crossers returns the scenarios that lie across the threshold from most of their
// group. Without any, the master's hinge equals the true one at this cut.
func (p *Partition) crossers(c Cut) []int32 {
	const block = 8 * vector.BlockRows
	high, low := c.Threshold+c.tie(), c.Threshold-c.tie()
	tallies := make([][]int32, kernel.BlockCount(len(c.Losses), block))
	kernel.Blocks(len(c.Losses), block, func(block, from, to int) {
		tally := make([]int32, len(p.groups)) // above less below
		for row := from; row < to; row++ {
			if g := p.labels[row]; g >= 0 && c.Losses[row] > high {
				tally[g]++
			} else if g >= 0 && c.Losses[row] < low {
				tally[g]--
			}
		}
		tallies[block] = tally
	})
	balance := make([]int32, len(p.groups))
	for _, tally := range tallies {
		for g, count := range tally {
			balance[g] += count
		}
	}
	return vector.Select(len(p.labels), func(dst []int32, from, to int) []int32 {
		for row := from; row < to; row++ {
			g, loss := p.labels[row], c.Losses[row]
			if g >= 0 && (balance[g] > 0 && loss < low || balance[g] <= 0 && loss > high) {
				dst = append(dst, int32(row))
			}
		}
		return dst
	})
}

// nearest returns about count scenarios near the threshold that are not yet singles.
func (p *Partition) nearest(c Cut, count int) []int32 {
	leverage := p.data.Leverage()
	near := c.Vicinity(count, leverage, p.labels)
	return vector.Select(len(p.labels), func(dst []int32, from, to int) []int32 {
		for row := from; row < to; row++ {
			if near.Holds(row, c.Losses[row]-c.Threshold, leverage[row]) && p.labels[row] >= 0 {
				dst = append(dst, int32(row))
			}
		}
		return dst
	})
}
