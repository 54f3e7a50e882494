package solver_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/internal/oracle"
)

// replicated draws the best ratio for a book that one unit of each hedge cancels, but for the
// rounding of the data. The second case is the same about that perfect hedge, magnified until
// the rounding is an ordinary gain. It has the same ratios, and is well conditioned.
func replicated(seed uint64) (c, magnified oracle.Case, magnification float64) {
	random := rand.New(rand.NewPCG(seed, 12))
	rows, hedges, decimals := 30<<random.IntN(6), 2+random.IntN(2), 3+random.IntN(6)
	magnification = math.Pow10(decimals)
	saved := func(gain float64) float64 { return math.Round(gain*magnification) / magnification }
	risks := []solver.Risk{
		{Measure: solver.CVaR, Level: 0.9}, {Measure: solver.Expectile, Level: 0.9}, {Measure: solver.MAD},
		{Measure: solver.StandardDeviation}, {Measure: solver.Semideviation}, {Measure: solver.EVaR, Level: 0.9},
	}
	c = oracle.Case{Names: []string{"x0", "x1", "x2", "x3"}[:hedges+1], Unit: 1, Size: 1, Traits: []string{fmt.Sprint(decimals, " decimals")}}
	c.Problem = solver.Problem{Objective: solver.MaxRatio, Risk: risks[random.IntN(len(risks))], Fixed: map[string]float64{"x0": 1}}
	magnified = c
	for range rows {
		row := make([]float64, hedges+1)
		for j := 1; j <= hedges; j++ {
			gain := 0.03 + random.NormFloat64()
			row[0], row[j] = row[0]-gain, saved(gain)
		}
		row[0] = saved(row[0])
		c.Rows = append(c.Rows, row)
		magnified.Rows = append(magnified.Rows, slices.Concat([]float64{math.Round(magnification * floats.Sum(row))}, row[1:]))
	}
	if most := []float64{0, 10, 10_000}[random.IntN(3)]; most > 0 {
		c.Problem.Bounds = solver.Range{Min: new(-most), Max: new(most)}
	}
	// A ratio is the same at every size, so the book need not be fixed.
	switch seed / 10_000 {
	case 1:
		c.Problem.Fixed, c.Problem.PositionBounds = nil, map[string]solver.Range{"x0": {Min: new(1.0), Max: new(2.0)}}
	case 2:
		c.Problem.Fixed, c.Problem.Budget = nil, solver.Range{Min: new(1.0), Max: new(1.0)}
	}
	return c, magnified, magnification
}

func TestARatioIsNeverFalselyBoundedNextToAPerfectHedge(t *testing.T) {
	for _, seed := range slices.Concat(seeds(t, 0, 50), seeds(t, 10_000, 10), seeds(t, 20_000, 10), []uint64{113, 505, 934, 1226, 1446}) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			c, magnified, magnification := replicated(seed)
			best, err := magnified.Solve(t.Context())
			if err != nil || best.Status != solver.Optimal {
				t.Skip("the best ratio is not attained")
			}
			for j := 1; j < len(best.Positions); j++ {
				best.Positions[j] = 1 + best.Positions[j]/magnification
			}
			run := mustRecord(t, c, solver.Options{})
			if err := oracle.Err(oracle.Refute(c, run, best.Positions)); err != nil {
				t.Errorf("%v: %v", c, err)
			}
			if magnification <= 1000 && run.Result.Status != solver.Optimal {
				t.Errorf("%v: rounding so coarse is ordinary data, but the status is %d", c, run.Result.Status)
			}
		})
	}
}
