package highs

import (
	"context"
	"math"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// primal is a program with a slack sᵢ ≥ max(0, aᵢ·z + bᵢ) in place of each cell's
// (·)⁺. The columns are z, then the slacks; the rows are the cells', then the
// program's.
type primal struct {
	*libhighs.Model
	// scale multiplies the objective, and rowScales each row of the program.
	scale     float64
	rowScales []float64
	// firstCell numbers the first cell of each hinge, of cells in all. The kinks come last.
	firstCell []int
	cells     int
}

func newPrimal(ctx context.Context, program *lp.Program, scale float64) (*primal, error) {
	model, err := newModel(libhighs.ByRow, program, 2)
	if err != nil {
		return nil, err
	}
	p := &primal{Model: model, scale: scale, rowScales: make([]float64, len(program.Rows))}
	p.Offset = scale * program.Offset
	for j, cost := range program.Cost {
		p.AddColumn(scale*cost, program.Lower[j], program.Upper[j])
	}
	for r := range p.rowScales {
		p.rowScales[r] = 1
	}
	magnified := magnification(program)
	for _, hinge := range program.Hinges {
		price := scale
		if hinge.Row != lp.InObjective {
			price, p.rowScales[hinge.Row] = 0, magnified
		}
		p.firstCell = append(p.firstCell, p.cells)
		p.cells += len(hinge.Weights)
		err := eachCell(ctx, hinge, func(i int, slopes []float64) {
			slack := p.AddColumn(price*hinge.Weights[i], 0, math.Inf(1))
			p.AddRow(math.Inf(-1), -hinge.Intercepts[i])
			p.PutAll(1, slopes)
			p.Put(slack, -1)
		})
		if err != nil {
			return nil, err
		}
	}
	firstKink := p.Columns()
	for _, kink := range program.Kinks {
		price := scale
		if kink.Row != lp.InObjective {
			price = 0
		}
		slack := p.AddColumn(price*kink.Weight, 0, math.Inf(1))
		p.AddRow(math.Inf(-1), kink.Centre)
		p.Put(kink.Variable, 1)
		p.Put(slack, -1)
	}
	p.cells += len(program.Kinks)
	for r, row := range program.Rows {
		if math.IsInf(row.Lower, -1) && math.IsInf(row.Upper, 1) {
			p.AddRow(-1, 1) // the barrier fails on a row without sides, so an empty one keeps its place
			continue
		}
		p.AddRow(p.rowScales[r]*row.Lower, p.rowScales[r]*row.Upper)
		p.PutAll(p.rowScales[r], row.Coefficients)
		for h, hinge := range program.Hinges {
			if hinge.Row != r {
				continue
			}
			for i, weight := range hinge.Weights {
				p.Put(len(program.Cost)+p.firstCell[h]+i, p.rowScales[r]*weight)
			}
		}
		for k, kink := range program.Kinks {
			if kink.Row == r {
				p.Put(firstKink+k, p.rowScales[r]*kink.Weight)
			}
		}
	}
	return p, nil
}

func (e Engine) solvePrimal(ctx context.Context, program *lp.Program) (*lp.Solution, error) {
	p, err := newPrimal(ctx, program, magnification(program))
	if err != nil {
		return nil, err
	}
	session, err := e.open(p.Model)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	found, err := optimise(ctx, session)
	if err != nil {
		return nil, err
	}
	duals := make([]float64, len(program.Rows))
	for r := range duals {
		duals[r] = -found.RowDuals[p.cells+r] * p.rowScales[r] / p.scale
	}
	return assemble(program, found.Columns[:len(program.Cost)], duals, func(hinge, cell int) float64 {
		return -found.RowDuals[p.firstCell[hinge]+cell] / p.scale
	}), nil
}
