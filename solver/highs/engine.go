package highs

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// ErrMissing reports that HiGHS was not found. Its text says how to get it.
var ErrMissing = libhighs.ErrMissing

// Library loads HiGHS and says which one it is. It looks at the file or folder in
// the environment variable TAILOPT_HIGHS if that is set, and otherwise beside the
// running binary and then on the system's path. Its error wraps [ErrMissing].
func Library() (path, version string, err error) { return libhighs.Library() }

// Form is the way in which a master is written as a linear program.
type Form int

// The forms. They have the same answers.
const (
	// Primal has one row and one slack for each cell (Jakobsons 2016, section 2.1).
	Primal Form = iota
	// Dual is the dual of Primal (section 2.2). It has a column for each cell, and
	// a row too where the cell's hinge is in a constraint.
	Dual
	// Boxed is Dual without those rows, where the hinges are all in one binding
	// constraint. It is much the fastest.
	Boxed
)

// Engine solves linear masters. It is safe for concurrent use.
type Engine struct {
	// Barrier chooses the interior-point method, with crossover, over simplex.
	Barrier bool
	Form    Form
	// Eased takes primal simplex at wider tolerances, for a master on which rounding
	// defeats the tightest. That is safe because bounds are proved afterwards.
	Eased bool
	// Brief gives up after some seconds' worth of pivots, for a master that is likely to defeat it.
	Brief bool
}

var errCurvature = errors.New("HiGHS solves only linear masters: variance needs the dense engine")

// Solve returns an optimal vertex of the program and its duals. When the context
// ends it returns at once, and no longer reads the program.
func (e Engine) Solve(ctx context.Context, program *lp.Program) (*lp.Solution, error) {
	if program.Quadratic() {
		return nil, errCurvature
	}
	if _, _, err := Library(); err != nil {
		return nil, err
	}
	if e.Form == Primal {
		return e.solvePrimal(ctx, program)
	}
	if row, found := soleBindingRow(program); found && e.Form == Boxed {
		solution, err := e.solveBoxed(ctx, program, row)
		if !errors.Is(err, lp.ErrUnsolved) {
			return solution, err
		}
	}
	return e.solveDual(ctx, program)
}

// open starts a session with the settings for an accurate vertex.
func (e Engine) open(model *libhighs.Model) (*libhighs.Session, error) {
	// A few pivots for each row and column are usual. Rounding can make it cycle for ever.
	pivots := min(1000+20*(model.Rows()+model.Columns()), math.MaxInt32)
	if e.Brief {
		const work, perRow = 4_000_000_000, 20 // a pivot costs as much as reading the entries, and so many for each row
		if pivots = min(pivots, work/(model.Entries()+perRow*model.Rows()+1)); pivots < min(model.Rows(), model.Columns()) {
			return nil, lp.ErrUnsolved // too few to fill a basis
		}
	}
	session, err := libhighs.Open(model)
	if err != nil {
		return nil, unsolved(err)
	}
	// Presolve finds nothing to remove from a dense master, and ignores interrupts.
	session.Set("presolve", "off")
	setTolerance(session, tolerance.Simplex)
	session.Set("solver", "simplex")
	session.Set("simplex_iteration_limit", pivots)
	if e.Barrier {
		session.Set("solver", "ipm")
		session.Set("run_crossover", "on")
		session.Set("ipm_iteration_limit", 300) // it can cycle on a model that has no optimum
	}
	if e.Eased {
		const primalSimplex = 4
		session.Set("simplex_strategy", primalSimplex)
		setTolerance(session, tolerance.EasedSimplex)
	}
	return session, nil
}

func setTolerance(session *libhighs.Session, value float64) {
	session.Set("primal_feasibility_tolerance", value)
	session.Set("dual_feasibility_tolerance", value)
}

// optimise solves a linear model.
func optimise(ctx context.Context, session *libhighs.Session) (*libhighs.Solution, error) {
	solution, err := session.Solve(ctx)
	if err != nil {
		return nil, unsolved(err)
	}
	return solution, verdict(solution.Status)
}

// verdict turns the status of a model into the engine's error, nil if optimal.
func verdict(status libhighs.Status) error {
	switch status {
	case libhighs.Optimal:
		return nil
	case libhighs.Infeasible:
		return lp.ErrInfeasible
	case libhighs.Unbounded, libhighs.UnboundedOrInfeasible:
		return lp.ErrUnbounded
	}
	return fmt.Errorf("%w: HiGHS ended with model status %d", lp.ErrUnsolved, status)
}

// unsolved marks a model that HiGHS cannot hold as one that it cannot solve.
func unsolved(err error) error {
	if errors.Is(err, libhighs.ErrModel) {
		return fmt.Errorf("%w: %w", lp.ErrUnsolved, err)
	}
	return err
}

// magnification is the power of two by which cell weights are multiplied, so that
// a typical one stands clear of HiGHS's absolute tolerances. It is capped because
// the costs grow with it, and their rounding must stay below those tolerances.
func magnification(program *lp.Program) float64 {
	const most = 10
	var exponents, cells float64
	for _, hinge := range program.Hinges {
		for _, weight := range hinge.Weights {
			_, exponent := math.Frexp(weight)
			exponents -= float64(exponent)
			cells++
		}
	}
	return math.Ldexp(1, min(max(int(exponents/max(cells, 1)), 0), most))
}

// newModel returns a model with room for the program's entries, and so many more
// for each cell.
func newModel(layout libhighs.Layout, program *lp.Program, perCell int) (*libhighs.Model, error) {
	entries := 2*(len(program.Rows)+2)*len(program.Cost) + (1+perCell)*len(program.Kinks)
	for _, hinge := range program.Hinges {
		entries += len(hinge.Slopes) + perCell*len(hinge.Weights)
	}
	model := libhighs.NewModel(layout)
	return model, unsolved(model.Reserve(entries))
}

// eachCell visits the cells of a hinge until the context ends.
func eachCell(ctx context.Context, hinge lp.Hinge, visit func(cell int, slopes []float64)) error {
	for cell := range hinge.Weights {
		if cell%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		visit(cell, slopes(hinge, cell))
	}
	return nil
}

func slopes(hinge lp.Hinge, cell int) []float64 {
	variables := len(hinge.Slopes) / len(hinge.Weights)
	return hinge.Slopes[cell*variables : (cell+1)*variables]
}

// assemble builds a solution from a point, the rows' multipliers, and the
// multiplier π of each cell, which lies between 0 and its weight times the
// multiplier of its hinge's row.
func assemble(program *lp.Program, point, duals []float64, multiplier func(hinge, cell int) float64) *lp.Solution {
	solution := &lp.Solution{Point: clamp(point, program), Duals: duals, Shares: make([][]float64, len(program.Hinges))}
	for r, row := range program.Rows {
		if duals[r] > 0 && math.IsInf(row.Upper, 1) || duals[r] < 0 && math.IsInf(row.Lower, -1) {
			duals[r] = 0
		}
	}
	for h, hinge := range program.Hinges {
		price := 1.0
		if hinge.Row != lp.InObjective {
			price = duals[hinge.Row]
		}
		shares := make([]float64, len(hinge.Weights))
		for i, weight := range hinge.Weights {
			if price*weight > tolerance.LostMultiplier {
				shares[i] = min(max(multiplier(h, i)/(price*weight), 0), 1)
			} else if excess(hinge, i, point) > 0 {
				shares[i] = 1
			}
		}
		solution.Shares[h] = shares
	}
	return solution
}

// excess is the argument of a cell's (·)⁺ at a point.
func excess(hinge lp.Hinge, cell int, point []float64) float64 {
	return floats.Dot(slopes(hinge, cell), point) + hinge.Intercepts[cell]
}

// clamp returns the nearest point within the program's bounds.
func clamp(point []float64, program *lp.Program) []float64 {
	clamped := make([]float64, len(point))
	for j, value := range point {
		clamped[j] = min(max(value, program.Lower[j]), program.Upper[j])
	}
	return clamped
}
