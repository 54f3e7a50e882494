package highs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// dual is the dual of a program with cost c, rows A and cells wᵢ(aᵢ·z + bᵢ)⁺:
//
//	minimise    −Σ πᵢbᵢ + Σ λᵣ × (the side of row r that λᵣ's sign selects) + the same for bounds, μ
//	subject to  Σ πᵢaᵢ + Aᵀλ + μ = −c
//	            0 ≤ πᵢ ≤ wᵢ in the objective, and 0 ≤ πᵢ ≤ wᵢλᵣ in row r
//
// The multipliers of its first rows are z. All its columns are magnified by scale.
type dual struct {
	*libhighs.Model
	program *lp.Program
	scale   float64
	// firstColumn is each hinge's first π, and firstCap its first row πᵢ ≤ wᵢλᵣ.
	firstColumn, firstCap []int
	// kinkCaps has that row for each kink.
	kinkCaps []int
	// sides has the columns that add up to each λᵣ.
	sides [][]int
}

// pointScale multiplies the dual's costs, and so z, which then meets its rows to a
// fraction of HiGHS's tolerance.
const pointScale = 64

// newDual writes the dual. If pinned is a row, not lp.InObjective, that row takes
// the objective's place: its multiplier is one, and its cells are boxed.
func newDual(ctx context.Context, program *lp.Program, pinned int) (*dual, error) {
	model, err := newModel(libhighs.ByColumn, program, 2)
	if err != nil {
		return nil, err
	}
	d := &dual{Model: model, program: program, scale: magnification(program), sides: make([][]int, len(program.Rows))}
	cost := program.Cost
	if pinned != lp.InObjective {
		cost = program.Rows[pinned].Coefficients
	}
	for j := range cost {
		d.addVariable(j, -d.scale*cost[j])
	}
	for _, hinge := range program.Hinges {
		if err := d.addCells(ctx, hinge, hinge.Row == pinned); err != nil {
			return nil, err
		}
	}
	for _, kink := range program.Kinks {
		d.kinkCaps = append(d.kinkCaps, d.addCell(-kink.Centre, kink.Weight, kink.Row == pinned, func() { d.Put(kink.Variable, 1) }))
	}
	for r, row := range program.Rows {
		if r != pinned {
			d.sides[r] = d.addSides(row.Lower, row.Upper, func() { d.putRow(r) })
		}
	}
	return d, nil
}

// addVariable adds the row of zⱼ, and the columns of μⱼ.
func (d *dual) addVariable(j int, side float64) {
	lower, upper := d.program.Lower[j], d.program.Upper[j]
	if lower == 0 {
		// The multiplier of a bound at zero costs nothing: the row's own slack will do.
		d.AddRow(side, math.Inf(1))
		lower = math.Inf(-1)
	} else {
		d.AddRow(side, side)
	}
	d.addSides(lower, upper, func() { d.Put(j, 1) })
}

// addSides adds the multipliers of a range's finite sides, and returns them.
func (d *dual) addSides(lower, upper float64, putEntries func()) (columns []int) {
	add := func(side, least, most float64) {
		if !math.IsInf(side, 0) {
			columns = append(columns, d.AddColumn(pointScale*side, least, most))
			putEntries()
		}
	}
	if lower == upper {
		add(upper, math.Inf(-1), math.Inf(1))
	} else {
		add(lower, math.Inf(-1), 0)
		add(upper, 0, math.Inf(1))
	}
	return columns
}

func (d *dual) addCells(ctx context.Context, hinge lp.Hinge, boxed bool) error {
	d.firstColumn, d.firstCap = append(d.firstColumn, d.Columns()), append(d.firstCap, d.Rows())
	return eachCell(ctx, hinge, func(i int, slopes []float64) {
		d.addCell(hinge.Intercepts[i], hinge.Weights[i], boxed, func() { d.PutAll(1, slopes) })
	})
}

// addCell adds a column π and, unless it is boxed, the row that caps it, which it returns.
func (d *dual) addCell(intercept, weight float64, boxed bool, putSlopes func()) (row int) {
	if boxed {
		d.AddColumn(-pointScale*intercept, 0, d.scale*weight)
		putSlopes()
		return -1
	}
	d.AddColumn(-pointScale*intercept, 0, math.Inf(1))
	putSlopes()
	row = d.AddRow(math.Inf(-1), 0)
	d.Put(row, d.scale)
	return row
}

// putRow writes the entries of λᵣ.
func (d *dual) putRow(r int) {
	d.PutAll(1, d.program.Rows[r].Coefficients)
	for h, hinge := range d.program.Hinges {
		if hinge.Row != r {
			continue
		}
		for i, weight := range hinge.Weights {
			d.Put(d.firstCap[h]+i, -d.scale*weight)
		}
	}
	for k, kink := range d.program.Kinks {
		if kink.Row == r {
			d.Put(d.kinkCaps[k], -d.scale*kink.Weight)
		}
	}
}

// duals returns λ from columns that are unit times too large.
func (d *dual) duals(found *libhighs.Solution, unit float64) []float64 {
	duals := make([]float64, len(d.sides))
	for r, columns := range d.sides {
		for _, column := range columns {
			duals[r] += found.Columns[column] / unit
		}
	}
	return duals
}

func (d *dual) point(found *libhighs.Solution) []float64 {
	point := make([]float64, len(d.program.Cost))
	return floats.ScaleTo(point, 1.0/pointScale, found.RowDuals[:len(point)])
}

func (d *dual) solution(found *libhighs.Solution, duals []float64, unit float64) *lp.Solution {
	return assemble(d.program, d.point(found), duals, func(hinge, cell int) float64 {
		return found.Columns[d.firstColumn[hinge]+cell] / unit
	})
}

// dualVerdict says of a program what an error says of its dual.
func dualVerdict(err error) error {
	switch {
	case errors.Is(err, lp.ErrInfeasible):
		return lp.ErrUnbounded
	case errors.Is(err, lp.ErrUnbounded):
		return lp.ErrInfeasible
	}
	return err
}

func (e Engine) solveDual(ctx context.Context, program *lp.Program) (*lp.Solution, error) {
	d, err := newDual(ctx, program, lp.InObjective)
	if err != nil {
		return nil, err
	}
	session, err := e.open(d.Model)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	found, err := optimise(ctx, session)
	if err != nil {
		return nil, dualVerdict(err)
	}
	return d.solution(found, d.duals(found, d.scale), d.scale), nil
}

// soleBindingRow returns the row that holds every hinge and kink, if there is one and it binds.
func soleBindingRow(program *lp.Program) (row int, found bool) {
	if len(program.Hinges) == 0 {
		return 0, false
	}
	row = program.Hinges[0].Row
	for _, hinge := range program.Hinges {
		if hinge.Row != row {
			return 0, false
		}
	}
	elsewhere := slices.ContainsFunc(program.Kinks, func(kink lp.Kink) bool { return kink.Row != row })
	return row, !elsewhere && row != lp.InObjective && program.Rows[row].Binding
}

// solveBoxed divides the dual by the multiplier λ of the row that holds the
// hinges. Every cell is then boxed, t = 1/λ is a column with the entries c, and
// the objective is a ratio N/t. Dinkelbach's method (1967) maximises N − θt, sets
// θ to the ratio found and repeats from the same basis. Seen from the primal, it
// is Newton's method for the least θ at which c·z ≤ θ lets the row be met.
//
// It returns lp.ErrUnsolved for a program that does not suit the method.
func (e Engine) solveBoxed(ctx context.Context, program *lp.Program, row int) (*lp.Solution, error) {
	const rounds = 50
	d, err := newDual(ctx, program, row)
	if err != nil {
		return nil, err
	}
	d.Offset = pointScale * d.scale * program.Rows[row].Upper
	reciprocal := d.AddColumn(0, 0, math.Inf(1))
	d.PutAll(1, program.Cost)
	session, err := e.open(d.Model)
	if err != nil {
		return nil, err
	}
	defer session.Close()

	theta := 0.0
	for round := range rounds {
		found, err := optimise(ctx, session)
		if errors.Is(err, lp.ErrUnbounded) {
			break // no point has c·z ≤ θ, which need not mean that there is none at all
		}
		if err != nil {
			return nil, dualVerdict(err)
		}
		t := found.Columns[reciprocal]
		if !(t > tolerance.AtInfinity*d.scale) {
			break
		}
		// After the first round θ is a lower bound, and rises until rounding stops it.
		step := -found.Objective / pointScale / t
		rounding := 1e-15 * (math.Abs(theta) + floats.Norm(d.point(found), math.Inf(1)))
		if step <= rounding && (round > 0 || step >= -rounding) {
			duals := d.duals(found, t)
			duals[row] = d.scale / t
			return d.solution(found, duals, t), nil
		}
		theta += step
		session.SetCost(reciprocal, pointScale*theta)
		session.Set("solver", "simplex")
	}
	return nil, fmt.Errorf("%w: Dinkelbach's method did not converge", lp.ErrUnsolved)
}
