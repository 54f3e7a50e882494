package newton

import (
	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/measure"
)

// line is a distribution of losses that moves along a step. Losses are linear in
// the step's length, so a line search costs no pass.
type line struct {
	measure.Distribution
	// hinge is what is read from it, and reading its value at the present losses.
	hinge   measure.Hinge
	reading measure.Reading

	// step holds the change in each loss, and meanStep that in their mean.
	step, trial []float64
	meanStep    float64
	// tried is the reading at triedLength.
	tried       measure.Reading
	triedLength float64
}

// read switches to a hinge.
func (l *line) read(hinge measure.Hinge) { l.hinge, l.reading = hinge, hinge.Read(l.Distribution) }

// aim returns room for the change in each loss along a new step.
func (l *line) aim(meanStep float64) []float64 {
	if l.step == nil {
		l.step, l.trial = make([]float64, len(l.Losses)), make([]float64, len(l.Losses))
	}
	l.step, l.trial = l.step[:len(l.Losses)], l.trial[:len(l.Losses)]
	l.meanStep, l.tried, l.triedLength = meanStep, l.reading, 0
	return l.step
}

// at returns the reading at some length along the step.
func (l *line) at(length float64) measure.Reading {
	if length != l.triedLength {
		copy(l.trial, l.Losses)
		kernel.Axpy(l.trial, length, l.step)
		l.tried = l.hinge.Read(measure.Distribution{Losses: l.trial, Probabilities: l.Probabilities, Mean: l.Mean + length*l.meanStep})
		l.triedLength = length
	}
	return l.tried
}

// advance moves the losses some length along the step.
func (l *line) advance(length float64) {
	l.reading = l.at(length)
	kernel.Axpy(l.Losses, length, l.step)
	l.Mean += length * l.meanStep
}
