package partition

import (
	"math"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Cut is a loss for each scenario, and the threshold that divides them.
type Cut struct {
	Losses    []float64
	Threshold float64
	// Size is the order of the losses, to which their rounding is proportional.
	Size float64
}

// tie returns the distance from the threshold within which a loss is on it.
func (c Cut) tie() float64 { return tolerance.OnThreshold * (math.Abs(c.Threshold) + math.Abs(c.Size)) }

// Vicinity is the scenarios likeliest to change side: those nearest to a threshold
// for their leverage. Ties on the threshold can be any number, so it holds only a
// share of them.
type Vicinity struct {
	Radius        float64
	tie, tieShare float64
}

// Vicinity estimates, from a sample, one that holds about count scenarios off the
// threshold and no more than half as many on it. Those whose label is negative are
// left out; labels may be nil.
func (c Cut) Vicinity(count int, leverage []float32, labels []int32) Vicinity {
	n, near := len(c.Losses), Vicinity{Radius: math.MaxFloat32, tie: c.tie()}
	samples := min(n, max(2048, min(count, 8192), min(32*(n/max(count, 1)), 32768)))
	distances, ties := make([]float64, 0, samples), 0
	for k := range samples {
		i := k
		if samples < n {
			i = min(int((float64(k)+vector.Golden(k))*float64(n)/float64(samples)), n-1)
		}
		switch gap := math.Abs(c.Losses[i] - c.Threshold); {
		case labels != nil && labels[i] < 0:
		case gap <= near.tie:
			ties++
		default:
			distances = append(distances, gap/float64(leverage[i]))
		}
	}
	wanted := float64(count) * float64(samples) / float64(n)
	if wanted < float64(len(distances)) {
		near.Radius = riskcore.UpperQuantile(wanted/float64(len(distances)), distances, nil)
	}
	near.tieShare = wanted / 2 / float64(ties)
	return near
}

// Holds reports whether a scenario, whose loss is gap above the threshold, is near.
func (v *Vicinity) Holds(row int, gap float64, leverage float32) bool {
	gap = math.Abs(gap)
	return gap < v.Radius*float64(leverage) && (gap > v.tie || vector.Golden(row) < v.tieShare)
}
