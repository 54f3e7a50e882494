package regression

import (
	"cmp"
	"context"
	"slices"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
	"github.com/tailopt/tailopt/solver/regression/internal/fit"
)

// maxProgramEntries limits the matrix of a superquantile's full linear program.
const maxProgramEntries = 20_000_000

// method minimises one error.
type method interface {
	Minimise(ctx context.Context, d *design.Design, b *fit.Bounds) error
}

func (p Problem) quadrangle(level float64) riskcore.Quadrangle {
	switch p.Kind {
	case LeastSquares:
		return riskcore.VarianceQuadrangle()
	case Quantile:
		return riskcore.QuantileQuadrangle(level)
	case Expectile:
		return riskcore.ExpectileVarianceQuadrangle(level)
	case ExpectileLinear:
		return riskcore.ExpectileQuadrangle(level)
	case Superquantile:
		return p.superquantile(level).Quadrangle()
	}
	panic("regression: unknown kind")
}

func (p Problem) squares(level float64) fit.Squares {
	if p.Kind == LeastSquares {
		return fit.Squares{Above: 1, Below: 1}
	}
	return fit.Squares{Above: level, Below: 1 - level}
}

func (p Problem) superquantile(level float64) fit.Superquantile {
	if q := p.Quadrature; q != nil {
		return fit.Superquantile{Level: level, Rule: q.Rule, Intervals: cmp.Or(q.Intervals, 1000)}
	}
	return fit.Superquantile{Level: level}
}

// fastMethod returns the method of the formulation by deviation.
func (p Problem) fastMethod(level float64) method {
	switch p.Kind {
	case Quantile:
		return fit.QuantileHedge(level)
	case ExpectileLinear:
		return fit.ExpectileHedge(level)
	case Superquantile:
		return p.superquantile(level)
	case LeastSquares, Expectile:
		return p.squares(level)
	}
	panic("regression: unknown kind")
}

// method returns the method of the problem's own formulation.
func (p Problem) method(d *design.Design, level float64) (method, error) {
	switch p.Formulation {
	case ByDeviation:
		return p.fastMethod(level), nil
	case ByError:
		return fit.ExpectileError{Level: level}, nil
	case ByFullProgram:
	}
	hedge, ok := p.fastMethod(level).(fit.Hedge)
	if !ok {
		var err error
		if hedge, err = p.superquantileProgram(d, level); err != nil {
			return nil, err
		}
	}
	hedge.Method = solver.Primal
	return hedge, nil
}

func (p Problem) superquantileProgram(d *design.Design, level float64) (fit.Hedge, error) {
	s := p.superquantile(level)
	nodes := cmp.Or(s.Intervals, int((1-level)*float64(d.Rows()))) + 1
	if entries := float64(nodes) * float64(d.Rows()) * float64(nodes+d.Size()); entries > maxProgramEntries {
		return fit.Hedge{}, invalid("formulation", "the full program would have %d × %d constraints; "+
			"it is a cross-check for a few hundred rows and a few dozen nodes, and the default formulation finds the same optimum", nodes, d.Rows())
	}
	if s.Rule != 0 {
		levels, weights := s.Rule.Nodes(level, s.Intervals)
		possible := slices.DeleteFunc(d.Probabilities(nil), func(p float64) bool { return p == 0 })
		return fit.MixedHedge(levels, weights, slices.Min(possible)), nil
	}
	if d.Matrix.Probabilities() != nil {
		return fit.Hedge{}, invalid("formulation", "the exact superquantile's full program needs equally likely rows; "+
			"give a quadrature, or use the default formulation")
	}
	return fit.AnalyticHedge(level, d.Rows()), nil
}

// Workspace estimates the bytes that a regression needs beyond the matrix. It
// counts a copy of the columns used, which only basis terms and ill-conditioned
// data need.
func Workspace(rows, columns int, problem Problem) int64 {
	width := len(problem.Predictors) + len(problem.Terms) + 2
	if width == 2 {
		width = columns + 1
	}
	n, d := int64(rows), int64(width)
	vectors, square := int64(8), max(d, min(int64(columns), 2*d))
	var solving int64
	switch problem.Kind {
	case Quantile, ExpectileLinear:
		var options solver.Options
		if problem.Formulation == ByFullProgram {
			options.Method = solver.Primal
		}
		hedge := solver.Problem{Risk: solver.Risk{Measure: solver.CVaR, Level: 0.5}}
		solving = solver.Workspace(rows, int(square), hedge, options)
		if problem.NoIntercept {
			solving += 8 * n * (square + 2) // a copy with a row for the origin
		}
	case Superquantile:
		vectors += 24 // the ranked rows and their pools, at a low level
		if problem.Formulation == ByFullProgram {
			solving = 8 * 6 * maxProgramEntries
		}
	case LeastSquares, Expectile:
	}
	if problem.bootstraps() {
		solving += 8 * d * int64(problem.Inference.resamples())
	}
	return 8*(n*(d+vectors)+8*square*square) + solving
}
