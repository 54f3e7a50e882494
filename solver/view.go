package solver

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// view stands in for a deviation by its exact value over some scenarios: a
// sample, or the singles and the two groups of a wide band, called a screen.
//
// Its gradient is the exact one. Its curvature is that of the hinge smoothed
// over the scenarios nearest to the threshold: their scatter times their density.
type view struct {
	data     *passes
	rows     []int32
	leverage []float32
	// weights, losses and step have an entry for each row and, in a screen, two
	// more for the groups above and below.
	weights, losses, step, trial []float64
	screen                       *partition
	// offset is the view's mean scenario less the true one; mean is its mean loss.
	offset         []float64
	mean, meanStep float64

	// smooth is the hinge, or a milder one if its tail holds too few scenarios to
	// have a curvature; multiple then makes up the difference in value.
	hinge, smooth *hinge
	multiple      float64
	// The measure at the present positions, and at the last trial along a step.
	reading
	tried reading

	// The scenarios above the threshold are tracked as they come and go.
	above, aboveAtFirst []bool
	moved               sample // scratch
	tail                group
	gradient            []float64
	curvature           hessian
	columns             []int  // those of the curvature
	band                sample // the rows near the threshold, weighted by density
	// crossed is how many rows changed side in the last step.
	active, crossed int
	// drawn has each row's gap to the threshold at the screen's centre, for its
	// leverage, until the screen is narrowed. wanted is the size that a cramped
	// screen should have had.
	drawn  []float32
	wanted int
}

// reading is a view's deviation and threshold at some length along a step.
type reading struct {
	length, deviation, threshold float64
}

func newSampleView(data *passes, s sample, t term, positions []float64, active int) *view {
	v := &view{
		data: data, rows: s.rows, weights: s.weights, offset: data.sum(s.rows, s.weights),
		losses: make([]float64, len(s.rows)), leverage: make([]float32, len(s.rows)),
		tail: group{sum: make([]float64, data.Columns())},
	}
	exposure := t.spread.exposure(positions, 1)
	data.lossesAt(v.losses, s.rows, exposure)
	for k := range v.leverage {
		v.leverage[k] = 1
	}
	v.start(t.hinge, exposure, active)
	return v
}

// meanLoss returns the view's mean loss of positions.
func (v *view) meanLoss(positions []float64) float64 {
	return -kernel.Dot(v.data.Means(), positions) - kernel.Dot(v.offset, positions)
}

func (v *view) start(h *hinge, exposure []float64, active int) {
	v.step, v.trial = make([]float64, len(v.losses)), make([]float64, len(v.losses))
	v.above, v.moved = make([]bool, len(v.rows)), sample{make([]int32, len(v.rows)/2), make([]float64, len(v.rows)/2)}
	v.hinge, v.smooth, v.multiple, v.active, v.mean = h, h, 1, active, v.meanLoss(exposure)
	risk, threshold := h.risk(v.losses, v.weights)
	v.reading = reading{0, risk - v.mean, threshold}
	v.track()
	if wanted := min(tailRows*active, len(v.rows)/3); v.tail.count < wanted {
		mass := 0.0
		for _, weight := range v.weights[:len(v.rows)] {
			mass += weight / float64(len(v.rows))
		}
		v.smooth = &hinge{measure: CVaR, level: max(1-v.tail.mass-float64(wanted-v.tail.count)*mass, 0.5)}
		milder, threshold := v.smooth.risk(v.losses, v.weights)
		if v.reading = (reading{0, milder - v.mean, threshold}); milder > v.mean && risk > v.mean {
			v.multiple = (risk - v.mean) / v.deviation
		}
		v.track()
	}
	v.aboveAtFirst = append([]bool(nil), v.above...)
	v.crossed = len(v.rows)
}

// track brings the tail up to date, and returns how many rows changed side.
func (v *view) track() int {
	// The list is kept between steps, since growing it costs more than filling it.
	rows, weights := v.moved.rows[:0], v.moved.weights[:0]
	for k, was := range v.above {
		if is := v.losses[k] > v.threshold; is != was {
			sign := 1
			if was {
				sign = -1
			}
			v.above[k] = is
			rows, weights = append(rows, v.rows[k]), append(weights, float64(sign)*v.weights[k])
			v.tail.count += sign
			v.tail.mass += float64(sign) * v.weights[k]
			v.tail.peak = max(v.tail.peak, v.tail.mass)
		}
	}
	v.moved = sample{rows, weights}
	kernel.Axpy(v.tail.sum, 1, v.data.sum(rows, weights))
	return len(rows)
}

// cut returns the rows' losses and a threshold.
func (v *view) cut(threshold float64) cut {
	return cut{v.losses[:len(v.rows)], threshold, 1e-14 * (math.Abs(threshold) + math.Abs(v.mean))}
}

// findBand picks the rows that give the curvature.
func (v *view) findBand() {
	c := v.cut(v.threshold)
	count := max(min(hessianSize(v.active), v.tail.count, len(v.rows)/2), 4*v.active)
	radius, _ := radiusOf(len(v.rows), min(count, len(v.rows)*3/4), func(k int) float64 { return c.distance(k, v.leverage) })
	v.band = sample{v.band.rows[:0], v.band.weights[:0]}
	for k, row := range v.rows {
		if reach := radius * float64(v.leverage[k]); math.Abs(v.losses[k]-v.threshold) < reach && len(v.band.rows) < 2*count {
			v.band.rows, v.band.weights = append(v.band.rows, row), append(v.band.weights, v.weights[k]/(2*reach))
		}
	}
}

// hessianSize returns how many rows should give the curvature in so many variables.
func hessianSize(active int) int {
	if active >= wide {
		return wideHessianRows * active
	}
	return hessianRows * active
}

// divisor returns D in the gradient −Σ p (y − E[y]) / D over the tail.
func (v *view) divisor() float64 {
	if v.smooth.measure == Expectile {
		return v.smooth.tail() + v.tail.mass
	}
	return v.smooth.tail()
}

// onThreshold returns the density of the band, and its mean scenario less the
// true mean.
func (v *view) onThreshold() (density float64, centre []float64) {
	for _, weight := range v.band.weights {
		density += weight
	}
	if density == 0 {
		return 0, v.offset
	}
	return density, scaled(v.data.sum(v.band.rows, v.band.weights), 1/density)
}

func (v *view) tangent() (value float64, gradient []float64) {
	v.findBand()
	sum, mass := scaled(v.tail.sum, 1), v.tail.mass
	if v.smooth.measure == CVaR {
		// The scenarios on the threshold make up the tail's probability.
		_, centre := v.onThreshold()
		kernel.Axpy(sum, v.smooth.tail()-mass, centre)
		mass = v.smooth.tail()
	}
	kernel.Axpy(sum, -mass, v.offset)
	v.gradient = scaled(sum, -1/v.divisor())
	return v.multiple * v.deviation, scaled(v.gradient, v.multiple)
}

func (v *view) hessian(columns []int) hessian {
	// Near the optimum the curvature hardly changes, and a wide one is dear.
	if len(columns) < wide || !slices.Equal(columns, v.columns) || v.screen == nil {
		v.curvature, v.columns = v.scatter(columns), columns
	}
	return v.curvature
}

func (v *view) scatter(columns []int) hessian {
	// The scatter is about the scenario whose loss moves with the threshold.
	density, centre := v.onThreshold()
	if v.smooth.measure == Expectile {
		centre = scaled(v.gradient, -1)
		kernel.Axpy(centre, 1, v.offset)
	}
	centre = scaled(centre, 1)
	kernel.Axpy(centre, 1, v.data.Means())
	return hessian{v.multiple / v.divisor(), v.data.scatter(v.band.rows, v.band.weights, centre, columns, density)}
}

func (v *view) aim(step []float64) {
	v.tried = reading{0, v.deviation, v.threshold}
	v.data.lossesAt(v.step[:len(v.rows)], v.rows, step)
	if v.meanStep = v.meanLoss(step); v.screen != nil {
		v.fillGroups(v.step, step)
	}
}

func (v *view) valueAt(length float64) float64 {
	if length != v.tried.length {
		copy(v.trial, v.losses)
		kernel.Axpy(v.trial, length, v.step)
		risk, threshold := v.smooth.risk(v.trial, v.weights)
		v.tried = reading{length, risk - v.mean - length*v.meanStep, threshold}
	}
	return v.multiple * v.tried.deviation
}

func (v *view) advance(length float64) stride {
	v.valueAt(length)
	v.reading = v.tried
	kernel.Axpy(v.losses, length, v.step)
	v.mean += length * v.meanStep
	v.crossed = v.track()

	// A sample's optimum is itself about √(tail × variables) rows from the true one.
	enough := v.affordableBand() / stepsInBand
	if v.screen == nil {
		enough = max(2*v.active, int(math.Sqrt(float64(v.active*min(v.tail.count, len(v.rows)-v.tail.count)))))
	} else if v.wanted = v.sizeWanted(); v.wanted > 0 {
		return cramped
	} else if v.strayed() {
		return astray
	} else if keep := max(6*v.crossed, 2*hessianSize(v.active)); length == 1 && v.crossed > enough && v.smooth == v.hinge && 3*keep < 2*len(v.rows) {
		v.narrow(keep) // the next step will be several times shorter
	}
	if v.crossed > enough {
		return long
	}
	return short
}
