package highs

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// mostNodes ends a search that is too hard, at a point that does not depend on timing.
const mostNodes = 2000

// SolveDiscrete minimises a linear program under discrete restrictions. It returns the
// best point and HiGHS's lower bound. A variable whose switch is off is exactly at its
// centre; all else holds to HiGHS's tolerances.
//
// Watch, if not nil, is called on the caller's goroutine with each better point, and
// with a nil point when only the bound has risen.
func SolveDiscrete(ctx context.Context, program *lp.Program, discrete lp.Discrete,
	watch func(point []float64, bound float64),
) (point []float64, bound float64, err error) {
	m, err := newMixed(ctx, program, discrete)
	if err != nil {
		return nil, math.Inf(-1), unsolved(err)
	}
	found, err := m.solve(ctx, watch)
	if err != nil {
		return nil, math.Inf(-1), unsolved(err)
	}
	return m.point(found.Columns), found.Bound, nil
}

func (m *mixed) solve(ctx context.Context, watch func(point []float64, bound float64)) (*libhighs.Solution, error) {
	if _, _, err := Library(); err != nil {
		return nil, err
	}
	session, err := libhighs.Open(m.Model)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	// Without an objective its tolerances stay at their defaults, which are far wider than
	// the solver's. What is infeasible at those is so beyond doubt.
	if m.minimises {
		session.Set("mip_feasibility_tolerance", tolerance.Integrality)
		setTolerance(session, tolerance.EasedSimplex)
	}
	if session.Set("mip_max_nodes", mostNodes); watch != nil {
		session.Watch = func(event libhighs.Event) { watch(m.point(event.Columns), event.Bound) }
	}
	found, err := session.Solve(ctx)
	if err != nil {
		return nil, err
	}
	return found, verdict(found.Status)
}

// point reads the program's variables from the model's columns, which may be nil.
func (m *mixed) point(columns []float64) []float64 {
	if columns == nil {
		return nil
	}
	point := slices.Clone(columns[:m.variables])
	for k, s := range m.switches {
		if columns[m.above[k]]+columns[m.below[k]] < 0.5 {
			point[s.Variable] = s.Centre
		}
	}
	return point
}

// mixed is the primal form with whole numbers: counts of lots, and for each switch on a
// variable z, with centre c, binaries u for above and v for below with
//
//	Least·u + (lower − c)·v ≤ z − c ≤ (upper − c)·u − Least·v,  u + v ≤ 1.
type mixed struct {
	*primal
	variables    int
	minimises    bool
	switches     []lp.Switch
	above, below []int
}

func newMixed(ctx context.Context, program *lp.Program, discrete lp.Discrete) (*mixed, error) {
	p, err := newPrimal(ctx, program, 1)
	if err != nil {
		return nil, err
	}
	m := &mixed{primal: p, variables: len(program.Cost), switches: discrete.Switches}
	m.minimises = slices.ContainsFunc(program.Cost, func(cost float64) bool { return cost != 0 })
	for j, lot := range discrete.Lots {
		if lot > 0 {
			m.addLots(j, lot, program.Lower[j], program.Upper[j])
		}
	}
	for _, s := range discrete.Switches {
		m.addSwitch(s, program.Lower[s.Variable], program.Upper[s.Variable])
	}
	for _, count := range discrete.Counts {
		m.AddRow(math.Inf(-1), float64(count.Most))
		for _, k := range count.Switches {
			m.Put(m.above[k], 1)
			m.Put(m.below[k], 1)
		}
	}
	return m, nil
}

func (m *mixed) addLots(variable int, lot, lower, upper float64) {
	// A bound that is a multiple of the lot but for rounding admits that multiple.
	lots := m.AddInteger(math.Ceil(lower/lot-tolerance.Integrality), math.Floor(upper/lot+tolerance.Integrality))
	m.AddRow(0, 0)
	m.Put(variable, 1/min(lot, 1))
	m.Put(lots, -max(lot, 1))
}

func (m *mixed) addSwitch(s lp.Switch, lower, upper float64) {
	binary := func(possible bool) int {
		if possible {
			return m.AddInteger(0, 1)
		}
		return m.AddInteger(0, 0)
	}
	u, v := binary(upper > s.Centre), binary(lower < s.Centre)
	m.above, m.below = append(m.above, u), append(m.below, v)
	m.AddRow(math.Inf(-1), s.Centre)
	m.Put(s.Variable, 1)
	m.Put(u, s.Centre-upper)
	m.Put(v, s.Least)
	m.AddRow(s.Centre, math.Inf(1))
	m.Put(s.Variable, 1)
	m.Put(u, -s.Least)
	m.Put(v, s.Centre-lower)
	m.AddRow(math.Inf(-1), 1)
	m.Put(u, 1)
	m.Put(v, 1)
}
