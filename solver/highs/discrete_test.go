package highs_test

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

func TestDiscreteRestrictionsHold(t *testing.T) {
	testenv.NeedHiGHS(t)
	// Without restrictions the optimum is (0.5, 0.4, 0.1).
	program := &lp.Program{
		Cost: []float64{1, 2, 4}, Lower: []float64{0, 0, 0}, Upper: []float64{0.5, 0.4, 1},
		Rows: []lp.Row{{Coefficients: []float64{1, 1, 1}, Lower: 1, Upper: 1}},
	}
	held := []lp.Switch{{Variable: 0}, {Variable: 1}, {Variable: 2}}
	traded := []lp.Switch{{Variable: 0, Centre: 0.2}, {Variable: 1, Centre: 0.3}, {Variable: 2, Centre: 0.5}}
	all := []int{0, 1, 2}
	for name, c := range map[string]struct {
		discrete lp.Discrete
		want     []float64
	}{
		"two held":       {lp.Discrete{Switches: held, Counts: []lp.Count{{Switches: all, Most: 2}}}, []float64{0.5, 0, 0.5}},
		"two traded":     {lp.Discrete{Switches: traded, Counts: []lp.Count{{Switches: all, Most: 2}}}, []float64{0.5, 0.3, 0.2}},
		"a least size":   {lp.Discrete{Switches: []lp.Switch{{Variable: 2, Least: 0.3}}}, []float64{0.5, 0.2, 0.3}},
		"a least trade":  {lp.Discrete{Switches: []lp.Switch{{Variable: 1, Centre: 0.3, Least: 0.2}}}, []float64{0.5, 0.3, 0.2}},
		"lots":           {lp.Discrete{Lots: []float64{0.2, 0.2, 0.2}}, []float64{0.4, 0.4, 0.2}},
		"lots that miss": {lp.Discrete{Lots: []float64{0.3, 0.3, 0.3}}, nil},
	} {
		got, bound, err := highs.SolveDiscrete(t.Context(), program, c.discrete, nil)
		if c.want != nil && bound > floats.Dot(program.Cost, c.want)+1e-9 {
			t.Errorf("%s: the bound %v is above the optimum", name, bound)
		}
		if c.want == nil && !errors.Is(err, lp.ErrInfeasible) || c.want != nil && (err != nil || !floats.EqualApprox(got, c.want, 1e-9)) {
			t.Errorf("%s: got %v and %v, want %v", name, got, err, c.want)
		}
	}
}
