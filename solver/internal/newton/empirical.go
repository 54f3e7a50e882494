package newton

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// empirical is a hinge's exact value over some scenarios, which a sample and a
// screen share. Its gradient is the exact one, not that of a smoothed hinge, whose
// optimum lies further from the true one. Its curvature is that of the hinge smoothed
// over the scenarios nearest to the threshold: their scatter times their density.
type empirical struct {
	scatterer
	// rows and leverage go with the first losses of the line. Any others are groups.
	rows     []int32
	leverage []float32
	line     line
	// offset is the mean of these scenarios less the true one.
	offset []float64
	// active is the number of variables that move.
	active int

	// The line reads a milder CVaR where the hinge's own tail holds too few scenarios
	// to have a curvature. multiple then makes up the difference in value.
	milder   bool
	multiple float64

	// tail has the totals of the scenarios above the threshold, and isAbove marks them.
	tail    partition.Group
	isAbove []bool
	crossed pass.Sample // those that changed side in the last step

	near     pass.Sample // the rows near the threshold, weighted by density
	gradient []float64
}

// start reads the hinge, once the rows, the line's distribution and the tail beyond
// the rows are set.
func (e *empirical) start(hinge measure.Hinge) {
	n := len(e.rows)
	e.isAbove, e.multiple = make([]bool, n), 1
	e.crossed = pass.Sample{Rows: make([]int32, n/2), Weights: make([]float64, n/2)}
	e.line.read(hinge)
	e.track()
	wanted, own := min(tailRows*e.active, n/3), e.line.reading.Deviation
	if e.milder = e.tail.Count < wanted || hinge.Tail == 0; !e.milder {
		return
	}
	missing := float64(max(wanted-e.tail.Count, 1)) * floats.Sum(e.line.Probabilities[:n]) / float64(max(n, 1))
	e.line.read(measure.CVaR{}.At(min(max(1-e.tail.Mass-missing, 0.5), math.Nextafter(1, 0))))
	if mild := e.line.reading.Deviation; mild > 0 && own > 0 {
		e.multiple = own / mild
	}
	e.track()
}

// meanLoss returns the mean loss of positions over these scenarios.
func (e *empirical) meanLoss(positions []float64) float64 {
	return e.data.MeanLoss(positions) - kernel.Dot(e.offset, positions)
}

// track brings the tail up to date.
func (e *empirical) track() {
	// The list is kept between steps, since growing it costs more than filling it.
	crossed, threshold := e.crossed.Emptied(), e.line.reading.Threshold
	losses, weights := e.line.Losses, e.line.Probabilities
	for k, was := range e.isAbove {
		if is := losses[k] > threshold; is && !was {
			e.isAbove[k] = true
			crossed.Add(e.rows[k], weights[k])
		} else if was && !is {
			e.isAbove[k] = false
			crossed.Add(e.rows[k], -weights[k])
		}
	}
	e.crossed = crossed
	e.tail.Add(e.data, crossed)
}

// vicinity returns one that holds about count of the rows.
func (e *empirical) vicinity(count int) partition.Vicinity {
	c := partition.Cut{Losses: e.line.Losses[:len(e.rows)], Threshold: e.line.reading.Threshold, Size: e.line.Mean}
	return c.Vicinity(count, e.leverage, nil)
}

// findNear picks the rows that give the curvature.
func (e *empirical) findNear() {
	count := max(min(hessianSize(e.active), e.tail.Count, len(e.rows)/2), 4*e.active)
	radius, threshold := e.vicinity(min(count, len(e.rows)*3/4)).Radius, e.line.reading.Threshold
	e.near = e.near.Emptied()
	for k, loss := range e.line.Losses[:len(e.rows)] {
		if reach := radius * float64(e.leverage[k]); math.Abs(loss-threshold) < reach && len(e.near.Rows) < 2*count {
			e.near.Add(e.rows[k], e.line.Probabilities[k]/(2*reach))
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

// onThreshold returns the mean scenario near the threshold, less the true mean.
func (e *empirical) onThreshold() []float64 {
	if density := e.near.Mass(); density > 0 {
		return vector.Scaled(e.data.Sum(e.near), 1/density)
	}
	return e.offset
}

func (e *empirical) tangent() (value float64, gradient []float64) {
	e.findNear()
	density, onThreshold := e.line.hinge.Slopes(e.tail.Mass)
	e.gradient = vector.Plus(vector.Scaled(e.tail.Sum, -density), density*e.tail.Mass+onThreshold, e.offset)
	if onThreshold != 0 {
		kernel.Axpy(e.gradient, -onThreshold, e.onThreshold())
	}
	return e.multiple * e.line.reading.Deviation, vector.Scaled(e.gradient, e.multiple)
}

// hessian is the scatter about the scenario whose loss moves with the threshold.
func (e *empirical) hessian(columns []int) hessian {
	var centre []float64
	switch e.line.hinge.Rule {
	case measure.Minimising:
		centre = e.onThreshold()
	case measure.Implicit:
		centre = vector.Plus(e.offset, -1, e.gradient)
	case measure.AtMean:
		centre = e.offset
	}
	density, _ := e.line.hinge.Slopes(e.tail.Mass)
	return hessian{e.multiple * density, e.scatter(e.near, vector.Plus(centre, 1, e.data.Means()), columns, e.near.Mass())}
}

func (e *empirical) aim(step []float64) {
	e.data.LossesAt(e.line.aim(e.meanLoss(step))[:len(e.rows)], e.rows, step)
}

func (e *empirical) valueAt(length float64) float64 { return e.multiple * e.line.at(length).Deviation }

// move advances along the step, and returns how many rows changed side.
func (e *empirical) move(length float64) int {
	e.line.advance(length)
	e.track()
	return len(e.crossed.Rows)
}
