package solver

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
)

// cut is a loss for each scenario, and the threshold that divides them.
type cut struct {
	losses    []float64
	threshold float64
	// tie is the distance from the threshold within which a loss is on it.
	tie float64
}

// strays returns the scenarios that lie across the threshold from most of their
// group. Without any, the master's hinge equals the true one at this cut.
func (p *partition) strays(c cut) []int32 {
	high, low := c.threshold+c.tie, c.threshold-c.tie
	tallies := make([][]int32, kernel.BlockCount(len(c.losses), 8*blockRows))
	kernel.Blocks(len(c.losses), 8*blockRows, func(block, from, to int) {
		tally := make([]int32, len(p.groups)) // above less below
		for row := from; row < to; row++ {
			if g := p.groupOf[row]; g >= 0 && c.losses[row] > high {
				tally[g]++
			} else if g >= 0 && c.losses[row] < low {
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
	return p.data.selectRows(func(dst []int32, from, to int) []int32 {
		for row := from; row < to; row++ {
			g, loss := p.groupOf[row], c.losses[row]
			if g >= 0 && (balance[g] > 0 && loss < low || balance[g] <= 0 && loss > high) {
				dst = append(dst, int32(row))
			}
		}
		return dst
	})
}

// split is the aggregation method's step (Jakobsons 2016, step 8): it divides
// each group at the threshold, and reports whether any was divided.
func (p *partition) split(c cut) bool { return p.divide(p.strays(c)) }

// widen is the band method's step. Scenarios that have changed side join the
// band, up to a number that it can take; beyond that the furthest join, and the
// others are split off. It returns how many had changed side.
func (p *partition) widen(c cut, most int) int {
	strays := p.strays(c)
	if len(strays) <= most {
		p.isolate(strays)
		return len(strays)
	}
	distances := make([]float64, len(strays))
	for k, row := range strays {
		distances[k] = math.Abs(c.losses[row] - c.threshold)
	}
	limit := riskcore.UpperQuantile(1-float64(most)/float64(len(strays)), distances, nil)
	p.isolate(slices.DeleteFunc(slices.Clone(strays), func(row int32) bool { return math.Abs(c.losses[row]-c.threshold) <= limit }))
	p.divide(strays)
	return len(strays)
}

// vicinity is the scenarios likeliest to change side: those nearest to a
// threshold for their leverage.
type vicinity struct {
	radius, tie, tieShare float64
}

// vicinity returns one that holds about count scenarios that are not yet singles.
func (p *partition) vicinity(c cut, count int) vicinity {
	radius, tieShare := radiusOf(len(c.losses), count, func(row int) float64 {
		if p.groupOf[row] < 0 {
			return math.Inf(1)
		}
		return c.distance(row, p.data.leverage)
	})
	return vicinity{radius, c.tie, tieShare}
}

// holds reports whether a row, whose loss is gap above the threshold, is near.
func (v *vicinity) holds(row int, gap float64, leverage float32) bool {
	gap = math.Abs(gap)
	return gap < v.radius*float64(leverage) && (gap > v.tie || scatterIndex(row) < v.tieShare)
}

// nearest returns the scenarios in a vicinity of about count.
func (p *partition) nearest(c cut, count int) []int32 {
	near := p.vicinity(c, count)
	return p.data.selectRows(func(dst []int32, from, to int) []int32 {
		for row := from; row < to; row++ {
			if near.holds(row, c.losses[row]-c.threshold, p.data.leverage[row]) && p.groupOf[row] >= 0 {
				dst = append(dst, int32(row))
			}
		}
		return dst
	})
}

// distance returns how far entry i is from the threshold, for its leverage, or
// zero for a tie.
func (c cut) distance(i int, leverage []float32) float64 {
	if gap := math.Abs(c.losses[i] - c.threshold); gap > c.tie {
		return gap / float64(leverage[i])
	}
	return 0
}

// radiusOf estimates, from a sample, the radius within which about count of n
// positive distances lie. Ties at zero can be any number, so it also returns the
// share of them that comes to no more than half that count.
func radiusOf(n, count int, distance func(i int) float64) (radius, tieShare float64) {
	samples := min(n, max(2048, min(count, 8192), min(32*(n/max(count, 1)), 32768)))
	distances, ties := make([]float64, 0, samples), 0
	for k := range samples {
		i := k
		if samples < n {
			i = min(int((float64(k)+scatterIndex(k))*float64(n)/float64(samples)), n-1)
		}
		if d := distance(i); d == 0 {
			ties++
		} else if d < math.MaxFloat64 {
			distances = append(distances, d)
		}
	}
	wanted := float64(count) * float64(samples) / float64(n)
	radius = math.MaxFloat32
	if wanted < float64(len(distances)) {
		radius = riskcore.UpperQuantile(wanted/float64(len(distances)), distances, nil)
	}
	return radius, wanted / 2 / float64(ties)
}

// bandAround returns the partition in which about count scenarios near the
// threshold are singles, and the others form one group on each side.
func bandAround(data *passes, c cut, count int) *partition {
	p := newPartition(data)
	near := p.vicinity(c, count)
	above := make([][]int32, kernel.BlockCount(data.Rows(), blockRows))
	p.singles = data.selectRows(func(dst []int32, from, to int) []int32 {
		room := blockRooms.Get().(*[blockRows]int32)
		defer blockRooms.Put(room)
		high := room[:0]
		losses, leverage, groupOf := c.losses[from:to], data.leverage[from:to], p.groupOf[from:to]
		radius := float32(near.radius) // most rows lie far below, which single precision tells soonest
		for i, loss := range losses {
			switch gap := loss - c.threshold; {
			case float32(-gap) > radius*leverage[i], groupOf[i] != rest:
			case near.holds(from+i, gap, leverage[i]):
				dst, groupOf[i] = append(dst, int32(from+i)), alone
			case gap > c.tie:
				high, groupOf[i] = append(high, int32(from+i)), upper
			}
		}
		above[from/blockRows] = slices.Clone(high)
		return dst
	})
	p.account(p.addGroup(), slices.Concat(above...), 1)
	p.groups[rest].count -= len(p.singles) + p.groups[upper].count
	return p
}

// upper is the group of a partition from bandAround that is above the threshold.
const upper = 1
