package partition

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// above is the group of a band that is above the threshold. The rest is below.
const above = 1

// Band is a partition in which the scenarios near a threshold are singles, and the
// others form one group on each side.
type Band struct{ *Partition }

// Around returns the band of about count scenarios at a cut. The scenarios'
// leverage must be known.
func Around(data *pass.Scenarios, c Cut, count int) Band {
	p := Coarsest(data)
	near, tie := c.Vicinity(count, data.Leverage(), p.labels), c.tie()
	high := make([][]int32, kernel.BlockCount(data.Rows(), vector.BlockRows))
	p.singles = vector.Select(data.Rows(), func(dst []int32, from, to int) []int32 {
		high[from/vector.BlockRows] = vector.Collect(func(high []int32) []int32 {
			losses, leverage, labels := c.Losses[from:to], data.Leverage()[from:to], p.labels[from:to]
			threshold, radius := c.Threshold, float32(near.Radius) // most rows lie far below, which single precision tells soonest
			for i, loss := range losses {
				switch gap := loss - threshold; {
				case float32(-gap) > radius*leverage[i], labels[i] != rest:
				case near.Holds(from+i, gap, leverage[i]):
					dst, labels[i] = append(dst, int32(from+i)), alone
				case gap > tie:
					high, labels[i] = append(high, int32(from+i)), above
				}
			}
			return high
		})
		return dst
	})
	p.addGroup()
	p.groups[above].Add(data, data.Weighted(slices.Concat(high...)))
	p.groups[rest].Count -= len(p.singles) + p.groups[above].Count
	return Band{p}
}

// Finish returns the band as a partition for masters. It must not be narrowed again.
func (b Band) Finish() *Partition {
	b.joinTwins()
	return b.Partition
}

// Singles returns the scenarios in the band, in order. Narrow overwrites them.
func (b Band) Singles() []int32 { return b.singles }

// Above returns the totals of the group above the band.
func (b Band) Above() Group { return b.groups[above] }

// AnyBelow reports whether the group below the band has any scenario.
func (b Band) AnyBelow() bool { return b.groups[rest].Count > 0 }

// Narrow keeps the singles at the given indices, which are in order, and moves the
// others to the group on their side. It is given the totals of all scenarios above
// the threshold, so it need only read the singles that stay.
func (b Band) Narrow(kept []int, isAbove []bool, tail Group) {
	var staying pass.Sample // with negative weights, to come off the tail
	count := 0
	for k, row := range b.singles {
		switch {
		case count < len(kept) && kept[count] == k:
			if isAbove[k] {
				staying.Add(row, -b.data.Probability(row))
			}
			b.singles[count] = row
			count++
		case isAbove[k]:
			b.labels[row] = above
		default:
			b.labels[row] = rest
			b.groups[rest].Count++
		}
	}
	b.singles = b.singles[:count]
	tail.Add(b.data, staying)
	b.groups[above] = tail
}
