package recovery_test

import (
	"context"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/recovery"
)

// scripted is an engine that logs its calls and ends as it is told.
type scripted struct {
	name string
	err  error
	log  *[]string
}

func (s scripted) Solve(context.Context, *lp.Program) (*lp.Solution, error) {
	*s.log = append(*s.log, s.name)
	return &lp.Solution{}, s.err
}

func TestASideProgramTriesEachSettingOfTheFirstEngineOnce(t *testing.T) {
	for _, test := range []struct {
		second error
		want   []string
	}{{nil, []string{"a", "b"}}, {context.Canceled, []string{"a", "b"}}, {lp.ErrInfeasible, []string{"a", "b", "c"}}} {
		var log []string
		a, b, c := scripted{"a", lp.ErrUnsolved, &log}, scripted{"b", test.second, &log}, scripted{"c", lp.ErrUnsolved, &log}
		policy := recovery.Policy{{Solver: a}, {Solver: a}, {Solver: b}, {Solver: c}, {Engine: recovery.Simplex, Solver: scripted{"other", nil, &log}}}
		if _, err := policy.Solve(t.Context(), nil); !slices.Equal(log, test.want) || (err == nil) != (test.second == nil) {
			t.Errorf("after %v: tried %v, with %v", test.second, log, err)
		}
	}
}
