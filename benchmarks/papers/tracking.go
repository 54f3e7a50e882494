package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/regression"
)

// This file reruns example 1 of Rockafellar, Royset and Miranda (2013), in which
// y = x₁ + x₂ × a standard normal, at level 0.9.

// A box is the range on which (x₁, x₂) is uniform.
type box [2][2]float64

var wholeBox = box{{-1, 1}, {0, 1}}

func (b box) fit(ctx context.Context, rows int, seed uint64, quadrature *regression.Quadrature) (*regression.Result, error) {
	sample, err := draw([]string{"x1", "x2", "y"}, rows, seed, func(random *rand.Rand, _ int, row []float64) {
		for j, side := range b {
			row[j] = side[0] + (side[1]-side[0])*random.Float64()
		}
		row[2] = row[0] + row[1]*random.NormFloat64()
	})
	if err != nil {
		return nil, err
	}
	return regress(ctx, sample, regression.Problem{Kind: regression.Superquantile, Levels: []float64{0.9}, Quadrature: quadrature})
}

// superquantileTable2 also compares the shift in C₂ from the exact integral to each
// rule, on the same sample, which is far less noisy than C₂ itself. The paper's
// Simpson's rule on 1,000 intervals stands for its exact integral.
func superquantileTable2(ctx context.Context, r *report) error {
	r.heading("Superquantile paper, Table 2: the fit under each rule of integration")
	const left, right, simpson = riskcore.LeftRule, riskcore.RightRule, riskcore.SimpsonRule
	small := [4]float64{0.0630, 1.0951, 1.5841, 0.568}
	for _, row := range []struct {
		rule            riskcore.Rule
		rows, intervals int
		theirs          [4]float64
	}{
		{0, 100, 0, small}, {left, 100, 100, small}, {right, 100, 100, small}, {simpson, 100, 1000, small},
		{left, 10_000, 100, [4]float64{0.0835, 1.0049, 1.6374, 0.392}}, {left, 10_000, 1000, [4]float64{0.0820, 1.0048, 1.6423, 0.392}},
		{right, 10_000, 100, [4]float64{0.0799, 1.0050, 1.6492, 0.392}}, {right, 10_000, 1000, [4]float64{0.0816, 1.0048, 1.6435, 0.392}},
		{simpson, 10_000, 100, [4]float64{0.0818, 1.0048, 1.6429, 0.392}}, {simpson, 10_000, 1000, [4]float64{0.0818, 1.0048, 1.6430, 0.392}},
	} {
		label := fmt.Sprintf("n = %d, exact", row.rows)
		var quadrature *regression.Quadrature
		if row.rule != 0 {
			label = fmt.Sprintf("n = %d, %s %d", row.rows, map[riskcore.Rule]string{left: "left", right: "right", simpson: "Simpson"}[row.rule], row.intervals)
			quadrature = &regression.Quadrature{Rule: row.rule, Intervals: row.intervals}
		}
		var ours figures
		for seed := range uint64(30) {
			exact, err := wholeBox.fit(ctx, row.rows, seed, nil)
			if err != nil {
				return err
			}
			ruled, err := wholeBox.fit(ctx, row.rows, seed, quadrature)
			if err != nil {
				return err
			}
			c := vector(ruled)
			ours.add(c[0], c[1], c[2], ruled.Fits[0].RSquared, c[2]-vector(exact)[2])
		}
		for j, name := range []string{"C₀", "C₁", "C₂", "R²"} {
			r.compareDraw(label+": "+name, row.theirs[j], 5e-4, ours[j])
		}
		if row.rows > 100 {
			r.compareDraw(label+": shift in C₂", row.theirs[2]-1.6430, 1e-4, ours[4])
		}
	}
	return nil
}

// superquantileTable3 reads each of the paper's intervals as the mean of its ten
// samples ± 1.96 of their standard deviations. They are three times too wide to be
// intervals for that mean.
func superquantileTable3(ctx context.Context, r *report) error {
	const theirSamples, samples = 10, 200
	r.heading("Superquantile paper, Table 3: tracking the superquantile at (0.5, 0.5), which is 1.3775")
	for _, column := range []struct {
		box    box
		theirs [4][2]float64
	}{
		{wholeBox, [4][2]float64{{1.349, 1.575}, {0.029, 0.123}, {0.971, 1.075}, {1.523, 1.975}}},
		{box{{0.45, 0.55}, {0.45, 0.55}}, [4][2]float64{{1.329, 1.475}, {-2.414, 1.784}, {-0.229, 3.597}, {-1.686, 5.186}}},
		{box{{0.495, 0.505}, {0.495, 0.505}}, [4][2]float64{{1.330, 1.473}, {-23.715, 18.329}, {-11.063, 25.656}, {-33.916, 35.701}}},
	} {
		var ours figures
		for seed := range uint64(samples) {
			result, err := column.box.fit(ctx, 500, seed, nil)
			if err != nil {
				return err
			}
			c := vector(result)
			ours.add(c[0]+c[1]/2+c[2]/2, c[0], c[1], c[2])
		}
		for j, name := range []string{"estimate", "C₀", "C₁", "C₂"} {
			label := fmt.Sprintf("x₁ in %v: %s", column.box[0], name)
			from, to := column.theirs[j][0], column.theirs[j][1]
			mean, deviation := stat.MeanStdDev(ours[j], nil)
			r.compare(label+", centre", (from+to)/2, mean, 4*deviation*math.Sqrt(1.0/theirSamples+1.0/samples))
			r.compare(label+", half width", (to-from)/2, 1.96*deviation, 3*1.96*deviation/math.Sqrt(2*(theirSamples-1)))
		}
	}
	return nil
}
