package master

import (
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/partition"
)

// Place is where a master is centred: positions that need not be feasible, with
// what is known of the loss there.
type Place struct {
	Positions []float64
	// Deviation is the largest deviation there, or zero if it is not known.
	Deviation float64
	// Thresholds has each term's threshold less the mean loss, where known.
	Thresholds map[*measure.Part]float64
	Slack      float64
	// Proximal, if positive, is the weight of the metric that draws a master with cuts here.
	Proximal float64
}

// MoveTo centres the place on a portfolio.
func (at *Place) MoveTo(m *model.Model, p *model.Portfolio) {
	at.Positions, at.Deviation, at.Thresholds = p.Positions, m.LargestDeviation(p), make(map[*measure.Part]float64)
	for _, t := range m.Terms() {
		at.Thresholds[t.Part] = p.Reading(t.Part).Threshold
	}
}

// Frame returns the frame of the master's variables around a place.
func (p *Master) Frame(at Place) lp.Frame {
	m := p.Model
	positions := m.Clamp(at.Positions)
	lossUnit := m.LossUnit(positions, at.Deviation)
	frame := lp.Frame{Origin: positions, Scale: m.Units(positions, lossUnit)}
	if m.PaysCosts() {
		frame = frame.With(m.Costs.At(positions), kernel.Dot(m.Costs.Rates, frame.Scale)/math.Sqrt(float64(len(positions))))
	} else {
		frame = frame.With(0, lossUnit)
	}
	frame = frame.With(at.Slack, 1)
	for k, t := range p.Terms {
		threshold := p.ThresholdVariable(k)
		frame = frame.With(min(max(at.Thresholds[t.Part], p.Lower[threshold]), p.Upper[threshold]), lossUnit)
	}
	return p.frameCurves(frame, lossUnit)
}

// Cut returns a portfolio's losses for a term, cut at some threshold less the mean
// loss. They are good until the next pass.
func Cut(p *model.Portfolio, t model.Term, threshold float64) partition.Cut {
	losses := p.Distribution(t.Deviation)
	return partition.Cut{Losses: losses.Losses, Threshold: losses.Mean + threshold, Size: p.Deviation(t.Deviation) + math.Abs(losses.Mean)}
}

// TrueCut is Cut at the portfolio's own threshold.
func TrueCut(p *model.Portfolio, t model.Term) partition.Cut {
	return Cut(p, t, p.Reading(t.Part).Threshold)
}
