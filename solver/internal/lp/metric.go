package lp

import (
	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Metric returns a positive semidefinite matrix M in the given variables, which is the
// caller's to change. It adds ½ δᵀ M δ to the objective that an engine sees, where δ is
// the move from a frame's origin. The bound that is proved takes no account of it, and
// so closes only as the moves vanish.
type Metric func(columns []int) []float64

// steer adds the frame's metric to a copy of the framed program.
func (f *framed) steer(p *Program) {
	if p.Curvature = f.bent(f.frame.Metric(f.columns)); f.valueUnit == nothing {
		scale(p.Curvature, 1/unit(vector.Largest(p.Curvature))) // it is all the objective that there is
	}
	if f.frame.Toward == nil {
		return
	}
	away, pull := make([]float64, len(f.columns)), make([]float64, len(f.columns))
	for c, j := range f.columns {
		if j < len(f.frame.Toward) {
			away[c] = (f.frame.Origin[j] - f.frame.Toward[j]) / f.frame.Scale[j]
		}
	}
	kernel.MulVec(pull, p.Curvature, len(away), away)
	p.Cost = vector.Plus(p.Cost, 1, pull)
}

// bent returns the framed program's curvature with a metric added, which it overwrites.
func (f *framed) bent(metric []float64) []float64 {
	k := len(f.columns)
	scales := vector.Gather(nil, f.frame.Scale, f.columns)
	for a, unit := range scales {
		row, factor := metric[a*k:][:k], unit/f.valueUnit
		for b := range row {
			row[b] *= factor * scales[b]
		}
	}
	if f.Curvature != nil {
		kernel.Axpy(metric, 1, f.Curvature)
	}
	return metric
}

// homogeneous returns the metric in the variables (y, t, ρ) of a ratio, where y stands
// for some of its variables, and the move from their origin is y − t × origin.
func (metric Metric) homogeneous(variables []int, origin []float64) Metric {
	if metric == nil {
		return nil
	}
	return func(columns []int) []float64 {
		k, own := len(columns), 0
		for own < k && columns[own] < len(origin) {
			own++
		}
		named := make([]int, own)
		for a, column := range columns[:own] {
			named[a] = variables[column]
		}
		inner, out := metric(named), make([]float64, k*k)
		at, pull := vector.Gather(nil, origin, columns[:own]), make([]float64, own)
		kernel.MulVec(pull, inner, own, at)
		for a := range own {
			copy(out[a*k:][:own], inner[a*own:])
			out[a*k+own], out[own*k+a] = -pull[a], -pull[a]
		}
		out[own*(k+1)] = kernel.Dot(pull, at)
		return out
	}
}
