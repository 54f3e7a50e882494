package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/regression"
)

// replicates gathers a figure's values over independent samples.
type replicates []float64

// compareDraw sets a figure that the paper took from one sample beside our mean. It
// allows four standard deviations of their difference, since ours is estimated and
// there are many figures, and the paper's rounding.
func (r *report) compareDraw(label string, theirs, rounding float64, ours replicates) {
	mean, deviation := stat.MeanStdDev(ours, nil)
	r.compare(label, theirs, mean, 4*deviation*math.Sqrt(1+1/float64(len(ours)))+rounding)
}

// figures gathers several figures, each over the same samples.
type figures []replicates

func (f *figures) add(values ...float64) {
	if *f == nil {
		*f = make(figures, len(values))
	}
	for j, value := range values {
		(*f)[j] = append((*f)[j], value)
	}
}

// draw returns a seeded sample whose rows are set by fill.
func draw(names []string, rows int, seed uint64, fill func(random *rand.Rand, i int, row []float64)) (*scenario.Matrix, error) {
	random := rand.New(rand.NewPCG(seed, uint64(rows)))
	values := make([]float64, rows*len(names))
	for i := range rows {
		fill(random, i, values[i*len(names):][:len(names)])
	}
	return scenario.New(names, values, nil)
}

// regress returns a result that is optimal, or an error.
func regress(ctx context.Context, sample *scenario.Matrix, problem regression.Problem) (*regression.Result, error) {
	problem.Response = "y"
	result, err := regression.Regress(ctx, sample, problem, regression.Options{})
	if err == nil && result.Status != solver.Optimal {
		err = fmt.Errorf("a regression is not optimal: %s", result.Message)
	}
	return result, err
}

// vector lists a result's intercept and slopes.
func vector(result *regression.Result) []float64 {
	equation := result.Model.Equations[0]
	return append([]float64{equation.Intercept}, equation.Coefficients...)
}
