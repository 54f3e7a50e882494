package oracle

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver"
)

// Answer is the textbook's answer to a case.
type Answer struct {
	// Status is Optimal, Infeasible or Unbounded.
	Status solver.Status
	// Objective is the program's value, and Positions its point, if Optimal.
	Objective float64
	Positions []float64
	// one is the value of the textbook's column of that name.
	one float64
	// ray, if known, is the trade that makes the program Unbounded, with its move in that column.
	ray []float64
}

// ErrUndecided reports a case too near the edge between two statuses, or too badly
// conditioned, for the textbook program to be believed.
var ErrUndecided = errors.New("the oracle cannot decide")

// Solve answers the case on all its scenarios at once.
func (c Case) Solve(ctx context.Context) (answer Answer, err error) {
	if choices := c.choices(); choices != nil {
		return c.bestOf(ctx, choices)
	}
	unit := c.Unit * c.Size
	normal := c.normalised()
	if p := normal.Problem; p.Objective == solver.MaxRatio {
		unit = 1
		answer, err = normal.bestRatio(ctx)
	} else {
		if p.Objective == solver.MinRisk && isSquared(p.Risk) {
			unit *= unit
		}
		answer, err = newTextbook(normal, false).optimise(ctx)
	}
	answer.Objective *= unit
	for j, position := range answer.Positions {
		// No trade stays none in the case's own units.
		if answer.Positions[j] *= c.Size; position == normal.Problem.Current[c.Names[j]] {
			answer.Positions[j] = c.Problem.Current[c.Names[j]]
		}
	}
	return answer, err
}

// Feasible reports whether any positions meet the limits.
func (c Case) Feasible(ctx context.Context) (bool, error) {
	answer, err := newTextbook(c.normalised(), false).minimise(ctx, sum{})
	return answer.Status == solver.Optimal, err
}

func (c Case) normalised() Case { return c.Scaled(1 / c.Unit).Resized(1 / c.Size) }

// optimise solves any objective but the ratio.
func (t *textbook) optimise(ctx context.Context) (Answer, error) {
	p, objective, aversion := t.Problem, sum{}, 1.0
	if p.Objective != solver.MinRisk {
		objective, aversion = objective.plus(-1, t.netReturn), p.RiskAversion
	}
	var squares []square
	switch {
	case p.Objective == solver.MaxReturn:
	case isSquared(p.Risk):
		squares = t.variance(p.Risk)
		for _, s := range squares {
			objective[s.above] = aversion / squareScale
		}
	default:
		objective = objective.plus(aversion, t.risk(p.Risk))
	}
	answer, err := t.minimise(ctx, objective, squares...)
	answer.Objective *= t.Sign()
	return answer, err
}

// square is a column that tangents keep above squareScale times the square of another.
type square struct{ root, above int }

const squareScale = 1000

// variance returns squares that sum to the variance, from the singular values of
// the centred and weighted scenarios.
func (t *textbook) variance(risk solver.Risk) (squares []square) {
	if risk.Measure == solver.Semivariance {
		return []square{t.square(t.risk(rootOf(risk)))}
	}
	c := t.Case.within(risk)
	centred, means := mat.NewDense(len(t.Rows), len(t.Names), nil), c.means()
	for i, weight := range c.weights() {
		floats.Scale(math.Sqrt(weight), floats.SubTo(centred.RawRowView(i), c.Rows[i], means))
	}
	var svd mat.SVD
	var axes mat.Dense
	svd.Factorize(centred, mat.SVDThinV)
	svd.VTo(&axes)
	for k, value := range svd.Values(nil) {
		squares = append(squares, t.square(sum{}.plus(-value, t.loss(mat.Col(nil, k, &axes), risk.Benchmark))))
	}
	return squares
}

func (t *textbook) square(of sum) square {
	s := square{root: t.column(-inf), above: t.column(0)}
	t.row(0, sum{s.root: 1}.plus(-1, of), 0)
	for _, at := range []float64{-1e4, -10, -1, 1, 10, 1e4} {
		t.row(-at*at, sum{s.root: -2 * at, s.above: 1.0 / squareScale}, inf)
	}
	return s
}

// minimise solves the program, adding tangents and supports until none is missing.
func (t *textbook) minimise(ctx context.Context, objective sum, squares ...square) (Answer, error) {
	const magnified = 100 // to stand clear of HiGHS's absolute tolerances
	session, err := libhighs.Open(t.model)
	if err != nil {
		return Answer{}, err
	}
	defer session.Close()
	session.Set("presolve", "off")
	for _, option := range []string{"primal_feasibility_tolerance", "dual_feasibility_tolerance", "mip_feasibility_tolerance"} {
		session.Set(option, 1e-9)
	}
	session.Set("simplex_iteration_limit", 50_000)
	session.Set("mip_max_nodes", 2000)
	session.Tune("mip_heuristic_run_feasibility_jump", false)
	session.Rays = t.supported != nil || len(squares) > 0
	setCosts := func(k float64) {
		for _, column := range slices.Sorted(maps.Keys(objective)) {
			session.SetCost(column, k*objective[column])
		}
	}
	setCosts(magnified)
	var unbounded *Answer
	var last []float64
	for range 1000 {
		found, err := persist(ctx, session)
		if err != nil {
			return Answer{}, err
		}
		switch status := found.Status; {
		case status == libhighs.Infeasible:
			return Answer{Status: solver.Infeasible}, nil
		case status == libhighs.Optimal:
			// A point that outlasts its cuts meets them to HiGHS's tolerance.
			moved := last == nil || !floats.EqualApprox(found.Columns, last, 1e-13)
			if moved && (len(t.addSupports(session, found.Columns)) > 0 || unbounded == nil && addTangents(session, squares, found.Columns)) {
				last = found.Columns
				continue
			}
			if unbounded != nil {
				return *unbounded, nil
			}
			return Answer{Status: solver.Optimal, Objective: found.Objective / magnified, Positions: t.positions(found.Columns), one: found.Columns[t.one]}, nil
		case unbounded != nil, status != libhighs.Unbounded && status != libhighs.UnboundedOrInfeasible, session.Rays && found.Ray == nil:
			return Answer{}, fmt.Errorf("%w: HiGHS gave status %d", ErrUndecided, status)
		case session.Rays && !t.holds(session, objective, found.Ray):
		default:
			// The ray holds, so the program is unbounded if it is feasible.
			if unbounded, last = (&Answer{Status: solver.Unbounded}), nil; found.Ray != nil {
				unbounded.ray, unbounded.one = slices.Clone(found.Ray[:len(t.Names)]), found.Ray[t.one]
			}
			setCosts(0)
			session.Forget()
		}
	}
	return Answer{}, fmt.Errorf("%w: the cuts did not converge", ErrUndecided)
}

// persist solves a model, by other means each time that HiGHS gives up.
func persist(ctx context.Context, session *libhighs.Session) (*libhighs.Solution, error) {
	found, err := session.Solve(ctx)
	for _, retry := range []struct {
		option string
		value  any
	}{{"simplex_strategy", 4}, {"presolve", "on"}, {"simplex_scale_strategy", 0}} {
		if err != nil {
			break
		}
		rayless := session.Rays && found.Status == libhighs.Unbounded && found.Ray == nil
		if found.Status >= libhighs.Optimal && found.Status <= libhighs.Unbounded && !rayless {
			break
		}
		session.Forget()
		session.Set(retry.option, retry.value)
		found, err = session.Solve(ctx)
	}
	return found, err
}

func addTangents(session *libhighs.Session, squares []square, columns []float64) (added bool) {
	for _, s := range squares {
		if at := columns[s.root]; at*at-columns[s.above]/squareScale > 1e-11*max(1, at*at) {
			session.AddRow(-squareScale*at*at, inf, []int{s.root, s.above}, []float64{-2 * squareScale * at, 1})
			added = true
		}
	}
	return added
}

// positions reads the positions, which in the cone are multiples of the column one.
func (t *textbook) positions(columns []float64) []float64 {
	x := slices.Clone(columns[:len(t.Names)])
	for j := range x {
		x[j] /= columns[t.one]
		for _, g := range t.gaps(t.Names[j]) {
			if t.Discrete() && math.Abs(x[j]-g.centre) < 1e-9 {
				x[j] = g.centre
			}
		}
	}
	return x
}
