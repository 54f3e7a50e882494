package lp

import (
	"context"
	"math"
	"slices"
)

// withVariable returns a copy of p with one more variable, which appears nowhere yet.
func (p *Program) withVariable(lower, upper float64) *Program {
	n := len(p.Cost)
	out := &Program{Offset: p.Offset, Cost: extend(p.Cost, 0), Lower: extend(p.Lower, lower), Upper: extend(p.Upper, upper), Kinks: p.Kinks}
	if p.Curvature != nil {
		out.Curvature = append(widen(p.Curvature, n, n), make([]float64, n+1)...)
	}
	if len(p.Root) > 0 {
		out.Root = widen(p.Root, len(p.Root)/n, n)
	}
	for _, row := range p.Rows {
		row.Coefficients = extend(row.Coefficients, 0)
		out.Rows = append(out.Rows, row)
	}
	for _, hinge := range p.Hinges {
		hinge.Slopes = widen(hinge.Slopes, len(hinge.Weights), n)
		out.Hinges = append(out.Hinges, hinge)
	}
	return out
}

// widen appends a zero to each row of a row-major matrix.
func widen(matrix []float64, rows, columns int) []float64 {
	out := make([]float64, rows*(columns+1))
	for i := range rows {
		copy(out[i*(columns+1):], matrix[i*columns:][:columns])
	}
	return out
}

// within returns p with its variables kept within a positive radius of zero.
func (p *Program) within(radius float64) *Program {
	out := *p
	out.Lower, out.Upper = slices.Clone(p.Lower), slices.Clone(p.Upper)
	for j := range p.Cost {
		out.Lower[j], out.Upper[j] = max(p.Lower[j], -radius), min(p.Upper[j], radius)
	}
	return &out
}

// Violation returns a lower bound on how far, in the frame's units, the worst
// row of p must be broken. A positive one proves that p is infeasible.
func Violation(ctx context.Context, engine Engine, p *Program, frame Frame) (float64, error) {
	frame.Origin = p.clamp(frame.Origin)
	rigid := p.inFrame(frame, p.WorkingSet(frame, nil, 0)).withVariable(0, math.Inf(1))
	n := len(rigid.Cost)
	elastic := &Program{Cost: make([]float64, n), Lower: rigid.Lower, Upper: rigid.Upper}
	elastic.Cost[n-1] = 1
	for _, row := range rigid.Rows {
		row.Coefficients[n-1] = -1
		elastic.Rows = append(elastic.Rows, Row{Coefficients: row.Coefficients, Lower: math.Inf(-1), Upper: row.Upper})
	}
	for _, row := range rigid.Rows {
		if !math.IsInf(row.Lower, 0) {
			elastic.Rows = append(elastic.Rows, Row{Coefficients: extend(row.Coefficients[:n-1], 1), Lower: row.Lower, Upper: math.Inf(1)})
		}
	}
	for _, hinge := range rigid.Hinges {
		if hinge.Row != InObjective {
			elastic.Hinges = append(elastic.Hinges, hinge)
		}
	}
	elastic.Kinks = slices.DeleteFunc(rigid.Kinks, func(kink Kink) bool { return kink.Row == InObjective })
	answer, err := Solve(ctx, engine, elastic, Frame{Origin: make([]float64, n), Scale: slices.Repeat([]float64{1}, n)}, nil)
	if err != nil {
		return 0, err
	}
	return answer.Bound, nil
}

// Recession returns the program over the directions in which p can be followed
// without end, each variable moving by at most its reach. Its optimum is
// negative if and only if p, when feasible, is unbounded.
func (p *Program) Recession(reach []float64) *Program {
	n := len(p.Cost)
	out := &Program{Cost: p.Cost, Lower: make([]float64, n), Upper: make([]float64, n)}
	for j := range n {
		out.Lower[j] = max(Recede(p.Lower[j]), -reach[j])
		out.Upper[j] = min(Recede(p.Upper[j]), reach[j])
	}
	for _, row := range p.Rows {
		out.Rows = append(out.Rows, Row{Coefficients: row.Coefficients, Lower: Recede(row.Lower), Upper: Recede(row.Upper)})
	}
	for row := range p.curved {
		out.Rows = append(out.Rows, Row{Coefficients: row})
	}
	for _, hinge := range p.Hinges {
		hinge.Intercepts = make([]float64, len(hinge.Weights))
		out.Hinges = append(out.Hinges, hinge)
	}
	for _, kink := range p.Kinks {
		kink.Centre = 0
		out.Kinks = append(out.Kinks, kink)
	}
	return out
}

// Recede returns a side as seen from infinitely far away.
func Recede(side float64) float64 {
	if math.IsInf(side, 0) {
		return side
	}
	return 0
}

// Loosened returns a relaxation of p with each row widened by slack, in the
// frame's units. It has an interior even where p has none.
func (p *Program) Loosened(frame Frame, slack float64) *Program {
	out := *p
	out.Rows = slices.Clone(p.Rows)
	for r, size := range p.inFrame(frame, p.WorkingSet(frame, nil, 0)).rowUnits {
		out.Rows[r].Lower -= slack * size
		out.Rows[r].Upper += slack * size
	}
	return &out
}
