package solver

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// newScreenView returns the view of a wide band. It takes the losses of the
// positions in all scenarios, or nil.
func newScreenView(screen *partition, losses []float64, t term, positions []float64, active int) *view {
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
	for k, row := range rows {
		if v.leverage[k] = data.leverage[row]; losses != nil {
			v.losses[k] = losses[row]
		}
	}
	exposure := t.spread.exposure(positions, 1)
	if losses == nil {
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

// narrow keeps about count rows of the screen, and adds the others to its groups.
func (v *view) narrow(count int) {
	c, groups := v.cut(v.threshold), v.screen.groups
	radius, tieShare := radiusOf(len(v.rows), count, func(k int) float64 { return c.distance(k, v.leverage) })
	// The probability and the probability-weighted loss of the group on each side.
	var mass, loss [2]float64
	last := len(v.rows)
	mass[upper], loss[upper] = v.weights[last], v.weights[last]*v.losses[last]
	mass[rest], loss[rest] = v.weights[last+1], v.weights[last+1]*v.losses[last+1]
	var keptAbove sample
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
	v.screen.singles, v.aboveAtFirst = v.rows, slices.Clone(v.above)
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
	v.narrow(v.bandSize(active))
	return v.threshold - v.mean
}

// bandSize returns how many singles the first master should have. A wider band
// is less likely to need a second master and pass, so it grows until the master
// costs a fair part of a pass.
func (v *view) bandSize(active int) int {
	affordable := v.data.Rows() * v.data.Columns() / (4 * active * active)
	size := min(max(bandRows*active, affordable), 3*bandRows*active)
	if v.smooth != v.hinge || v.crossed > 2*active {
		size = max(size, 2*bandRows*active)
	}
	return max(size, 200)
}
