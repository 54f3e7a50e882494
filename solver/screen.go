package solver

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// newScreenView returns the view from positions of a wide band, which was drawn
// around the cut of a centre.
func newScreenView(screen *partition, c cut, t term, centre, positions []float64, active int) *view {
	data, rows := screen.data, screen.singles
	v := &view{
		data: data, rows: rows, screen: screen, offset: make([]float64, data.Columns()),
		losses: make([]float64, len(rows)+2), leverage: make([]float32, len(rows)), tail: screen.groups[upper],
	}
	v.tail.sum = scaled(v.tail.sum, 1)
	weights, mass := data.probabilitiesOf(rows)
	v.weights = append(weights, v.tail.mass, 0)
	if below := 1 - mass - v.tail.mass; screen.groups[rest].count > 0 && below > 1e-9 {
		v.weights[len(rows)+1] = below
	}
	v.drawn = make([]float32, len(rows))
	for k, row := range rows {
		v.leverage[k], v.losses[k] = data.leverage[row], c.losses[row]
		v.drawn[k] = float32(v.losses[k]-c.threshold) / v.leverage[k]
	}
	exposure := t.spread.exposure(positions, 1)
	if !slices.Equal(centre, positions) {
		data.lossesAt(v.losses[:len(rows)], rows, exposure)
	}
	v.fillGroups(v.losses, exposure)
	v.start(t.hinge, exposure, active)
	return v
}

// fillGroups sets the two groups' mean losses, given those of the rows.
func (v *view) fillGroups(losses, positions []float64) {
	k, mean, g := len(v.rows), v.meanLoss(positions), v.screen.groups[upper]
	losses[k], losses[k+1] = mean, 0
	if g.mass > 0 {
		losses[k] -= kernel.Dot(g.sum, positions) / g.mass
	}
	if below := v.weights[k+1]; below > 0 {
		losses[k+1] = (mean - kernel.Dot(v.weights, losses)) / below
	}
}

// strayed reports whether so many rows have changed side since the screen was
// drawn that others, outside it, will have too.
func (v *view) strayed() bool {
	moved := 0
	for k, is := range v.above {
		if is != v.aboveAtFirst[k] {
			moved++
		}
	}
	return 6*moved > len(v.rows)
}

// sizeWanted returns the size of a screen that would have held every scenario
// that has changed side, or zero if this one did or a pass would be the better
// buy. The scenarios outside a screen move as those inside do, and lie about as
// densely, so the moves that exceed its radius count those that it has missed.
func (v *view) sizeWanted() int {
	if v.drawn == nil || v.smooth != v.hinge {
		return 0
	}
	var radius, furthest, missed float32
	for _, gap := range v.drawn {
		if gap > radius || -gap > radius {
			radius = max(gap, -gap)
		}
	}
	const toCome = 1.15 // the later steps add a little
	for k, gap := range v.drawn {
		if move := toCome * float32(math.Abs(float64(float32(v.losses[k]-v.threshold)/v.leverage[k]-gap))); move > radius {
			furthest, missed = max(furthest, move), missed+(move-radius)/(2*radius)
		}
	}
	if wanted := 1.3 * float64(furthest/radius) * float64(len(v.rows)); missed > 0.5 && 5*wanted < float64(v.data.Rows()) {
		return int(wanted)
	}
	return 0
}

// narrow keeps about count rows of the screen, and adds the others to its groups.
func (v *view) narrow(count int) {
	c, groups := v.cut(v.threshold), v.screen.groups
	radius, tieShare := radiusOf(len(v.rows), count, func(k int) float64 { return c.distance(k, v.leverage) })
	// The probability and the probability-weighted loss of the group on each side.
	var mass, loss [2]float64
	last := len(v.rows)
	mass[upper], loss[upper] = v.weights[last], v.weights[last]*v.losses[last]
	mass[rest], loss[rest] = v.weights[last+1], v.weights[last+1]*v.losses[last+1]
	keptAbove := sample{v.moved.rows[:0], v.moved.weights[:0]}
	kept := 0
	for k, row := range v.rows {
		if distance := c.distance(k, v.leverage); distance < radius && (distance > 0 || scatterIndex(k) < tieShare) {
			if v.above[k] {
				keptAbove.rows, keptAbove.weights = append(keptAbove.rows, row), append(keptAbove.weights, v.weights[k])
			}
			v.rows[kept], v.weights[kept], v.losses[kept], v.leverage[kept], v.above[kept] = row, v.weights[k], v.losses[k], v.leverage[k], v.above[k]
			kept++
			continue
		}
		g := int32(rest)
		if v.above[k] {
			g = upper
		}
		v.screen.groupOf[row] = g
		groups[g].count++
		mass[g] += v.weights[k]
		loss[g] += v.weights[k] * v.losses[k]
	}
	groups[upper].mass, groups[upper].peak = mass[upper], max(groups[upper].peak, v.tail.peak)
	groups[upper].sum = slices.Clone(v.tail.sum)
	kernel.Axpy(groups[upper].sum, -1, v.data.sum(keptAbove.rows, keptAbove.weights))

	v.rows, v.leverage, v.above = v.rows[:kept], v.leverage[:kept], v.above[:kept]
	v.weights = append(v.weights[:kept], mass[upper], mass[rest])
	v.losses = append(v.losses[:kept], loss[upper]/max(mass[upper], tiny), loss[rest]/max(mass[rest], tiny))
	v.step, v.trial = v.step[:kept+2], v.trial[:kept+2]
	v.screen.singles, v.aboveAtFirst, v.drawn = v.rows, slices.Clone(v.above), nil
}

// tiny stands in for a divisor of zero under a numerator of zero.
const tiny = 1e-300

// finish narrows the screen to the first master's band, around the threshold of
// the hinge itself. It returns that threshold less the mean loss.
func (v *view) finish(active int) float64 {
	if v.smooth != v.hinge {
		_, v.threshold = v.hinge.risk(v.losses, v.weights)
		v.track()
	}
	v.active = active
	v.narrow(v.bandSize())
	return v.threshold - v.mean
}

// bandSize returns how many singles the first master should have.
func (v *view) bandSize() int {
	size := v.affordableBand()
	if v.smooth != v.hinge || v.crossed > size/stepsInBand {
		size = max(size, 2*bandRows*v.active)
	}
	return max(size, 200)
}

// affordableBand returns the size of a band that Newton's method has placed well.
// A wider one is less likely to need a second master and pass, so it grows until
// the master costs a fair part of a pass.
func (v *view) affordableBand() int {
	affordable := v.data.Rows() * v.data.Columns() / (4 * v.active * v.active)
	return min(max(bandRows*v.active, affordable), widestBandRows*v.active)
}
