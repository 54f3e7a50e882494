package lp

import (
	"context"
	"slices"
)

// Watcher hears of a better point, or with a nil point of a better bound.
type Watcher = func(point []float64, bound float64)

// Brancher solves mixed-integer programs. With an error it still returns the
// best point, if any, and the best bound.
type Brancher func(ctx context.Context, p *Program, d Discrete, watch Watcher) (point []float64, bound float64, err error)

// Branch scales a mixed-integer program and has the brancher solve it.
func Branch(ctx context.Context, brancher Brancher, p *Program, d Discrete, frame Frame, watch Watcher) ([]float64, float64, error) {
	// A choice is between zero and other values, so its origin must stay at zero.
	frame.Origin = p.clamp(frame.Origin)
	columns := p.WorkingSet(frame, nil, 0)
	for _, choice := range d.Choices {
		frame.Origin[choice.Variable] = 0
		columns = append(columns, choice.Variable)
	}
	slices.Sort(columns)
	columns = slices.Compact(columns)
	framed := p.inFrame(frame, columns)

	scaled := Discrete{MostNonzero: d.MostNonzero, RelativeGap: d.RelativeGap, AbsoluteGap: d.AbsoluteGap / framed.valueUnit}
	for _, choice := range d.Choices {
		k, _ := slices.BinarySearch(columns, choice.Variable)
		unit := frame.Scale[choice.Variable]
		scaled.Choices = append(scaled.Choices, Choice{k, choice.Lot / unit, choice.Least / unit})
	}
	if d.Start != nil {
		for _, j := range columns {
			scaled.Start = append(scaled.Start, (d.Start[j]-frame.Origin[j])/frame.Scale[j])
		}
	}
	point, bound, err := brancher(ctx, framed.Program, scaled, func(point []float64, bound float64) {
		watch(framed.restorePoint(point), bound*framed.valueUnit)
	})
	return framed.restorePoint(point), bound * framed.valueUnit, err
}
