package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/regression"
)

// This file reruns example 2 of Rockafellar, Royset and Miranda (2013): surrogates
// for the performance (40) of a structural column. The basis of its model f₂ is
// exact, so that model is compared with (40) itself and not with the paper's rows.

const columnSamples, fittedRows, testedRows = 20, 50_000, 500_000

// columnModels has the rows f₁ of the paper's Tables 4 and 5. Level zero is least squares.
var columnModels = []struct {
	level      float64
	fit        [5]float64
	statistics [8]float64
}{
	{0.999, [5]float64{-0.6797, 0.0156, 7.9000, -9.1100, 0.154}, [8]float64{-0.1259, 0.1297, 0.0305, 0.0856, 0.1868, 0.2635, 158.1838, 376.995}},
	{0.99, [5]float64{-0.8084, 0.0150, 3.8000, -8.2700, 0.190}, [8]float64{-0.4575, 0.1027, -0.3370, -0.2963, -0.2225, -0.1669, 0, 0}},
	{0.9, [5]float64{-0.8579, 0.0107, 1.5900, -7.7000, 0.260}, [8]float64{-0.6940, 0.0828, -0.6016, -0.5728, -0.5219, -0.4843, 0, 0}},
	{0.75, [5]float64{-0.8705, 0.0090, 1.0800, -7.5900, 0.301}, [8]float64{-0.7641, 0.0777, -0.6795, -0.6544, -0.6106, -0.5786, 0, 0}},
	{0, [5]float64{-0.8827, 0.0070, 0.5921, -7.7180, 0.571}, [8]float64{-0.8439, 0.0748, -0.7653, -0.7439, -0.7077, -0.6819, 0, 0}},
}

var exactBasis = []regression.Term{
	{Factors: []regression.Factor{{Column: "x1", Power: 1}, {Column: "x3", Power: -1}}},
	{Factors: []regression.Factor{{Column: "x2", Power: 2}, {Column: "x3", Power: -2}}},
}

func drawColumns(rows int, seed uint64) (*scenario.Matrix, error) {
	const width, depth = 3, 12
	return draw([]string{"x1", "x2", "x3", "y"}, rows, seed, func(random *rand.Rand, _ int, row []float64) {
		moment, axial, strength := 2000+400*random.NormFloat64(), 500+100*random.NormFloat64(), math.Exp(5+0.5*random.NormFloat64())
		row[0], row[1], row[2] = moment, axial, strength
		stress := axial / (width * depth * strength)
		row[3] = -1 + 4*moment/(width*depth*depth*strength) + stress*stress
	})
}

// fitColumns fits a fresh sample as the paper does, by Simpson's rule.
func fitColumns(ctx context.Context, level float64, terms []regression.Term, seed uint64) (*regression.Result, error) {
	sample, err := drawColumns(fittedRows, seed)
	if err != nil {
		return nil, err
	}
	problem := regression.Problem{Terms: terms, Kind: regression.LeastSquares}
	if level > 0 {
		problem.Kind, problem.Levels = regression.Superquantile, []float64{level}
		problem.Quadrature = &regression.Quadrature{Rule: riskcore.SimpsonRule, Intervals: 1000}
	}
	return regress(ctx, sample, problem)
}

func modelName(model string, level float64) string {
	if level == 0 {
		return model + ", least squares"
	}
	return fmt.Sprintf("%s at %v", model, level)
}

func superquantileTable4(ctx context.Context, r *report) error {
	r.heading("Superquantile paper, Table 4: surrogates for a structural column")
	for _, model := range columnModels {
		var ours figures
		for seed := range uint64(columnSamples) {
			result, err := fitColumns(ctx, model.level, nil, seed)
			if err != nil {
				return err
			}
			c := vector(result)
			ours.add(c[0], 1e2*c[1], 1e4*c[2], 1e4*c[3], result.Fits[0].RSquared)
		}
		for j, name := range []string{"C₀", "10² C₁", "10⁴ C₂", "10⁴ C₃", "R²"} {
			r.compareDraw(modelName("f₁", model.level)+": "+name, model.fit[j], 5e-5, ours[j])
		}
	}
	r.heading("Superquantile paper, equation (40): the exact basis f₂")
	for _, model := range columnModels {
		result, err := fitColumns(ctx, model.level, exactBasis, 0)
		if err != nil {
			return err
		}
		ours := append(vector(result), result.Fits[0].RSquared)
		for j, name := range []string{"C₀", "C₁", "C₂", "R²"} {
			r.compare(modelName("f₂", model.level)+": "+name, []float64{-1, 4.0 / 432, 1.0 / 1296, 1}[j], ours[j], 1e-11)
		}
	}
	return nil
}

func superquantileTable5(ctx context.Context, r *report) error {
	r.heading("Superquantile paper, Table 5: statistics of the surrogates")
	ofY := [8]float64{-0.8436, 0.0996, -0.7113, -0.6211, -0.3501, 0.0091, 0.3575, 1.052}
	if err := compareSurrogate(ctx, r, "y, by f₂", 0.9, exactBasis, ofY); err != nil {
		return err
	}
	for _, model := range columnModels {
		if err := compareSurrogate(ctx, r, modelName("f₁", model.level), model.level, nil, model.statistics); err != nil {
			return err
		}
	}
	return nil
}

func compareSurrogate(ctx context.Context, r *report, label string, level float64, terms []regression.Term, theirs [8]float64) error {
	var ours figures
	for seed := range uint64(columnSamples) {
		result, err := fitColumns(ctx, level, terms, seed)
		if err != nil {
			return err
		}
		fresh, err := drawColumns(testedRows, seed)
		if err != nil {
			return err
		}
		predictions, err := result.Model.Predict(0, fresh)
		if err != nil {
			return err
		}
		s, err := regression.Summarise(predictions, nil, []float64{0.75, 0.9, 0.99, 0.999}, 0)
		if err != nil {
			return err
		}
		ours.add(s.Mean, s.StandardDeviation, s.Tails[0].Superquantile, s.Tails[1].Superquantile, s.Tails[2].Superquantile,
			s.Tails[3].Superquantile, 1e3*s.FailureProbability, 1e3*s.BufferedFailureProbability)
	}
	for j, name := range []string{"mean", "deviation", "CVaR 0.75", "CVaR 0.9", "CVaR 0.99", "CVaR 0.999", "10³ p", "10³ buffered p"} {
		r.compareDraw(label+": "+name, theirs[j], 5e-5, ours[j])
	}
	return nil
}
