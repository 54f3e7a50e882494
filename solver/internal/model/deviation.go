package model

import (
	"slices"

	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Deviation is the part of a risk that depends on the scenarios.
type Deviation struct {
	Parts []*measure.Part
	// Benchmark holds positions that are taken off the portfolio's, or is nil.
	Benchmark []float64
	// Scope is the part of the scenarios that it is measured on.
	Scope pass.Scope
	// Centre is the mean of the losses that the parts read, or nil if that is zero. It
	// has a target, and the mean loss and the cost where they do not simply add to the risk.
	Centre *Expression
	// Costs, if not nil, is what one desk pays to trade, which adds to its risk.
	Costs *Distance
	// OwnMean reports that the Centre, or without one the risk itself, has the mean loss
	// in its scope among its linear terms. That is rounded, as an expression's Mean is.
	OwnMean bool
	// Target is the part of the Centre's constant that is no benchmark's, for reports.
	Target float64
}

// NewDeviation returns the sum of some parts, against a benchmark.
func NewDeviation(parts []measure.Part, benchmark []float64) *Deviation {
	return (&Deviation{Benchmark: benchmark}).With(parts)
}

// With returns a deviation of the same losses that has other parts.
func (d *Deviation) With(parts []measure.Part) *Deviation {
	out := *d
	out.Parts = nil
	for _, part := range parts {
		out.Parts = append(out.Parts, &part)
	}
	return &out
}

// Against returns a deviation with the same measure, whose terms are new ones.
func (d *Deviation) Against(benchmark []float64) *Deviation {
	parts := make([]measure.Part, len(d.Parts))
	for k, part := range d.Parts {
		parts[k] = *part
	}
	out := d.With(parts)
	out.Benchmark = benchmark
	return out
}

func (d *Deviation) parts() []*measure.Part {
	if d == nil {
		return nil
	}
	return d.Parts
}

// Squared reports that the deviation is in the units of a loss squared.
func (d *Deviation) Squared() bool {
	return slices.ContainsFunc(d.parts(), func(part *measure.Part) bool {
		_, squared := part.Form.(measure.Quadratic)
		return squared
	})
}

// IsVariance reports that a master holds the deviation, which may be nil, as a quadratic term.
func (d *Deviation) IsVariance() bool {
	return slices.ContainsFunc(d.parts(), func(part *measure.Part) bool { return part.Form == measure.Square{} })
}

// Exposure returns the positions less the benchmark.
func (d *Deviation) Exposure(positions []float64) []float64 {
	if d.Benchmark == nil {
		return positions
	}
	return vector.Plus(positions, -1, d.Benchmark)
}

// DataOf returns the scenarios that a deviation is measured on.
func (m *Model) DataOf(d *Deviation) *pass.Scenarios { return m.Data.Within(d.Scope) }

// Curve is a part of the model that masters see through cuts.
type Curve struct {
	measure.Curve
	// Part identifies the curve, in every clone of the model.
	Part      *measure.Part
	Deviation *Deviation
	// Limit is the index of the limit that it is in, or InObjective. Weight is its factor there.
	Limit  int
	Weight float64
}

// Curves returns every curve of the model.
func (m *Model) Curves() (curves []Curve) {
	for limit, e := range m.Expressions {
		for _, part := range e.Deviation.parts() {
			if curve, ok := part.Form.(measure.Curve); ok {
				curves = append(curves, Curve{curve, part, e.Deviation, limit, e.Weight * part.Weight})
			}
		}
	}
	return curves
}

// Curved reports whether the model needs cuts, for a curve or for risk budgets.
func (m *Model) Curved() bool { return m.Budgets() != nil || len(m.Curves()) > 0 }
