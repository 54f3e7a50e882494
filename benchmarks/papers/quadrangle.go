package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tailopt/tailopt/solver/regression"
)

// quadrangleTable3 reruns Kuzmenko, Malandii and Uryasev (2023), section 10.3.2: the
// relative distance between the two expectile regressions of y = x + noise. The
// paper's entries are fractions, although it heads them per cent.
func quadrangleTable3(ctx context.Context, r *report) error {
	const samples = 100
	r.heading("Quadrangle paper, Table 3: relative distance between the two expectile regressions")
	for _, row := range []struct {
		rows             int
		average, largest float64
	}{{500, 0.06317, 0.26063}, {5000, 0.02351, 0.07641}, {50_000, 0.00692, 0.02599}, {500_000, 0.00230, 0.00856}} {
		var distances []float64
		for seed := range uint64(samples) {
			distance, err := expectileDistance(ctx, row.rows, seed)
			if err != nil {
				return err
			}
			distances = append(distances, distance)
		}
		mean, deviation := stat.MeanStdDev(distances, nil)
		r.compare(fmt.Sprintf("n = %d, average", row.rows), row.average, mean, 3*deviation*math.Sqrt(2.0/samples))
		// The largest of a hundred half-normal draws varies by two thirds as much as one.
		r.compare(fmt.Sprintf("n = %d, largest", row.rows), row.largest, floats.Max(distances), 2*deviation*math.Sqrt2)
	}
	return nil
}

func expectileDistance(ctx context.Context, rows int, seed uint64) (float64, error) {
	sample, err := draw([]string{"x", "y"}, rows, seed, func(random *rand.Rand, i int, row []float64) {
		row[0] = 10 * float64(i) / float64(rows-1)
		row[1] = row[0] + 5*random.NormFloat64()
	})
	if err != nil {
		return 0, err
	}
	levels := []float64{0.875}
	linear, err := regress(ctx, sample, regression.Problem{Kind: regression.ExpectileLinear, Levels: levels, Formulation: regression.ByError})
	if err != nil {
		return 0, err
	}
	squared, err := regress(ctx, sample, regression.Problem{Kind: regression.Expectile, Levels: levels})
	if err != nil {
		return 0, err
	}
	return floats.Distance(vector(linear), vector(squared), 2) / floats.Norm(vector(linear), 2), nil
}
