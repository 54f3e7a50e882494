package newton

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// screen stands in for a deviation by its value over the cells of a wide band. That
// is exact for as long as no scenario outside the band changes side. Its line has a
// loss for each single, and then one for the group above and one for the group below.
type screen struct {
	empirical
	band  partition.Band
	hinge measure.Hinge

	// wasAbove marks the rows that were above the threshold when the band was drawn
	// or last narrowed. drawn has their gaps to it, for their leverage, until it is narrowed.
	wasAbove []bool
	drawn    []float32
	// lastCrossed is how many rows changed side in the last step, and wanted the
	// size that a screen which proved too narrow should have had.
	lastCrossed, wanted int

	curvature hessian
	columns   []int // those of the curvature
}

// newScreen draws a band of some size around the cut of a centre, and returns the
// screen at other positions.
func newScreen(s scatterer, c partition.Cut, size int, t model.Term, centre *model.Portfolio, positions []float64, active int) *screen {
	band := partition.Around(s.data, c, size)
	rows, leverage, exposure := band.Singles(), s.data.Leverage(), t.Deviation.Exposure(positions)
	n := len(rows)
	v := &screen{band: band, hinge: t.Hinge, drawn: make([]float32, n), lastCrossed: n, empirical: empirical{
		scatterer: s, rows: rows, leverage: make([]float32, n), offset: make([]float64, s.data.Columns()), active: active, tail: band.Above(),
	}}
	singles := s.data.Weighted(rows)
	below := 1 - singles.Mass() - v.tail.Mass
	if !band.AnyBelow() || below <= tolerance.Feasibility {
		below = 0
	}
	losses := make([]float64, n+2)
	v.line.Distribution = measure.Distribution{Losses: losses, Probabilities: append(singles.Weights, v.tail.Mass, below), Mean: v.meanLoss(exposure)}
	for k, row := range rows {
		v.leverage[k], losses[k] = leverage[row], c.Losses[row]
		v.drawn[k] = float32(losses[k]-c.Threshold) / v.leverage[k]
	}
	if centre.Compensated() || !slices.Equal(centre.Positions, positions) {
		s.data.LossesAt(losses[:n], rows, exposure)
	}
	v.fillGroups(losses, exposure)
	v.start(t.Hinge)
	v.wasAbove = slices.Clone(v.isAbove)
	return v
}

// fillGroups sets the two groups' mean losses, given those of the rows.
func (v *screen) fillGroups(losses, positions []float64) {
	n, mean, above, weights := len(v.rows), v.meanLoss(positions), v.band.Above(), v.line.Probabilities
	losses[n], losses[n+1] = mean, 0
	if above.Count > 0 {
		losses[n] -= kernel.Dot(above.Sum, positions) / above.Mass
	}
	if below := weights[n+1]; below > 0 {
		losses[n+1] = (mean - kernel.Dot(weights, losses)) / below
	}
}

// hessian keeps a wide one, which is dear: near the optimum the curvature hardly changes.
func (v *screen) hessian(columns []int) hessian {
	if len(columns) < wide || !slices.Equal(columns, v.columns) {
		v.curvature, v.columns = v.empirical.hessian(columns), columns
	}
	return v.curvature
}

func (v *screen) aim(step []float64) {
	v.empirical.aim(step)
	v.fillGroups(v.line.step, step)
}

func (v *screen) advance(length float64) verdict {
	v.lastCrossed = v.move(length)
	switch v.wanted = v.sizeWanted(); {
	case v.wanted > 0:
		return tooNarrow
	case v.strayed():
		return outside
	case v.lastCrossed <= v.affordableBand()/stepsInBand:
		return converged
	}
	if keep := max(6*v.lastCrossed, 2*hessianSize(v.active)); length == 1 && !v.milder && 3*keep < 2*len(v.rows) {
		v.narrow(keep) // the next step will be several times shorter
	}
	return unfinished
}

// strayed reports whether so many rows have changed side since the screen was
// drawn that others, outside it, will have too.
func (v *screen) strayed() bool {
	moved := 0
	for k, is := range v.isAbove {
		if is != v.wasAbove[k] {
			moved++
		}
	}
	return 6*moved > len(v.rows)
}

// sizeWanted returns the size of a screen that would have held every scenario
// that has changed side, or zero if this one did or a pass would be the better
// buy. The scenarios outside a screen move as those inside do, and lie about as
// densely, so the moves that exceed its radius count those that it has missed.
func (v *screen) sizeWanted() int {
	if v.milder {
		return 0
	}
	var radius, furthest, missed float32
	for _, gap := range v.drawn {
		if gap > radius || -gap > radius {
			radius = max(gap, -gap)
		}
	}
	const toCome = 1.15 // the later steps add a little
	losses, threshold := v.line.Losses, v.line.reading.Threshold
	for k, gap := range v.drawn {
		if move := toCome * float32(math.Abs(float64(float32(losses[k]-threshold)/v.leverage[k]-gap))); move > radius {
			furthest, missed = max(furthest, move), missed+(move-radius)/(2*radius)
		}
	}
	if wanted := 1.3 * float64(furthest/radius) * float64(len(v.rows)); missed > 0.5 && 5*wanted < float64(v.data.Rows()) {
		return int(wanted)
	}
	return 0
}

// narrow keeps about count rows of the screen, and adds the others to its groups.
func (v *screen) narrow(count int) {
	const above, below = 0, 1
	near, n, threshold := v.vicinity(count), len(v.rows), v.line.reading.Threshold
	losses, weights := v.line.Losses, v.line.Probabilities
	// The probability and the probability-weighted loss of the group on each side.
	mass := [2]float64{weights[n+above], weights[n+below]}
	loss := [2]float64{mass[above] * losses[n+above], mass[below] * losses[n+below]}
	kept := make([]int, 0, min(2*count, n))
	for k, isAbove := range v.isAbove {
		side := below
		if isAbove {
			side = above
		}
		if near.Holds(k, losses[k]-threshold, v.leverage[k]) {
			kept = append(kept, k)
		} else {
			mass[side], loss[side] = mass[side]+weights[k], loss[side]+weights[k]*losses[k]
		}
	}
	v.band.Narrow(kept, v.isAbove, v.tail)
	for side := range loss {
		if mass[side] > 0 {
			loss[side] /= mass[side]
		}
	}
	v.rows, v.leverage, v.isAbove = v.band.Singles(), compact(v.leverage, kept), compact(v.isAbove, kept)
	v.line.Losses, v.line.Probabilities = append(compact(losses, kept), loss[:]...), append(compact(weights, kept), mass[:]...)
	v.wasAbove, v.drawn = slices.Clone(v.isAbove), nil
}

// compact moves the entries at some indices, which are in order, to the front.
func compact[T any](entries []T, kept []int) []T {
	for to, from := range kept {
		entries[to] = entries[from]
	}
	return entries[:len(kept)]
}

// finish narrows the screen to the first master's band, around the threshold of
// the hinge itself. It returns the band, and that threshold less the mean loss.
func (v *screen) finish(active int) (*partition.Partition, float64) {
	const fewest = 200
	if v.active = active; v.milder {
		v.line.read(v.hinge)
		v.track()
	}
	size := v.affordableBand()
	if v.milder || v.lastCrossed > size/stepsInBand {
		size = max(size, 2*BandRows*v.active)
	}
	v.narrow(max(size, fewest))
	return v.band.Finish(), v.line.reading.Threshold - v.line.Mean
}

// affordableBand returns the size of a band that Newton's method has placed well.
// A wider one is less likely to need a second master and pass, so it grows until
// the master costs a fair part of a pass.
func (v *screen) affordableBand() int {
	affordable := v.data.Rows() * v.data.Columns() / (4 * v.active * v.active)
	return min(max(BandRows*v.active, affordable), widestBandRows*v.active)
}
