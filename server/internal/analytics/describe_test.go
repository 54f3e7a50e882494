package analytics_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// wobble is a loss and its volatility in period t, from 1. Being a formula, it is
// the same data that SciPy and statsmodels were given.
func wobble(t float64) (loss, volatility float64) {
	volatility = 1 + 0.6*math.Cos(t/9)
	return volatility * (math.Sin(t*t) + math.Sin(t*t*t/7) + 0.4*math.Pow(math.Sin(3*t), 3)), volatility
}

func TestDescribeAgreesWithSciPyAndStatsmodels(t *testing.T) {
	c, _ := connect(t)
	var gains, squares, weights []float64
	for period := 1.0; period <= 400; period++ {
		loss, _ := wobble(period)
		gains, squares, weights = append(gains, -loss), append(squares, loss*loss), append(weights, 1+math.Mod(period, 3))
	}
	tail := must(c.Describe(t.Context(), matrix("a", weights, gains...), &pb.DescribeRequest{Levels: []float64{0.1, 0.9}})).Columns[0].Tail
	near(t, "left expectile", tail[0].Expectile, -1.0110514870018885, 1e-7)
	near(t, "right expectile", tail[1].Expectile, 0.8873663061710646, 1e-7)
	near(t, "quantile", tail[1].Quantile, 1.276899986057901, 1e-12)

	lilliefors := func(values []float64) *pb.HypothesisTest {
		return must(c.Describe(t.Context(), matrix("a", nil, values...), nil)).Columns[0].Lilliefors
	}
	near(t, "distance", lilliefors(gains).Statistic, 0.07745199355329035, 1e-12)
	near(t, "skewed distance", lilliefors(squares[:60]).Statistic, 0.2985558547464596, 1e-12)
	near(t, "its p-value", lilliefors(squares[:60]).PValue, 1.1195381949697808e-14, 1e-22)
}

func TestDescribeMindsSignsAndZeroWeights(t *testing.T) {
	c, _ := connect(t)
	scenarios := matrix("flat skewed", []float64{3, 1, 0}, 2, 0, 2, 4, 9, 50)
	for losses, want := range map[bool][3]float64{false: {0.75, 0, -4}, true: {2.25, 4, 0}} { // semivariance, worst, best
		r := must(c.Describe(t.Context(), scenarios, &pb.DescribeRequest{Columns: []string{"skewed", "flat"}, ValuesAreLosses: losses}))
		skewed, flat := r.Columns[0], r.Columns[1]
		for what, pair := range map[string][2]float64{
			"mean": {skewed.Mean, 1}, "min": {skewed.Min, 0}, "max": {skewed.Max, 4}, "variance": {skewed.Dispersion.Variance, 3},
			"semivariance": {skewed.Dispersion.Semivariance, want[0]}, "semideviation": {skewed.Dispersion.MeanAbsoluteSemideviation, 0.75},
			"tail": {skewed.Tail[9].Cvar, want[1]}, "first point": {skewed.PlotQuantiles[0], want[2]}, "flat": {flat.Dispersion.Variance, 0},
		} {
			near(t, fmt.Sprint(what, " with losses ", losses), pair[0], pair[1], 1e-14)
		}
		if len(r.PlotLevels) != 3 || flat.Lilliefors != nil {
			t.Errorf("got %v", r)
		}
	}
	_, err := c.Describe(t.Context(), scenarios, &pb.DescribeRequest{Columns: []string{"skewd"}})
	refused(t, err, "columns[0]", `"skewed"`)
}

func normalColumns(rows, columns int) client.Scenarios {
	random, names, values := rand.New(rand.NewPCG(7, 7)), make([]string, columns), make([]float64, rows*columns)
	for j := range names {
		names[j] = fmt.Sprint(j)
	}
	for i := range values {
		values[i] = 3 + 2*random.NormFloat64()
	}
	return client.Matrix(must(scenario.New(names, values, nil)))
}

func TestLillieforsPValuesAreUniformOnNormalData(t *testing.T) {
	const columns = 2000
	c, _ := connect(t)
	for _, rows := range []int{12, 400} {
		r := must(c.Describe(t.Context(), normalColumns(rows, columns), &pb.DescribeRequest{Levels: []float64{0.99}, PlotPoints: new(int32(0))}))
		for _, size := range []float64{0.01, 0.05, 0.3, 0.8} {
			var rejected float64
			for _, column := range r.Columns {
				if column.Lilliefors.PValue < size {
					rejected++
				}
			}
			near(t, fmt.Sprint("rejections in ", rows, " rows"), rejected/columns, size, 3.5*math.Sqrt(size*(1-size)/columns))
		}
	}
}

func TestPlotsOfNormalDataAreStraight(t *testing.T) {
	c, _ := connect(t)
	r := must(c.Describe(t.Context(), normalColumns(50_000, 1), &pb.DescribeRequest{PlotPoints: new(int32(20))}))
	for k := range 20 {
		near(t, "QQ", r.Columns[0].PlotQuantiles[k], -3+2*r.NormalQuantiles[k], 0.08)
		near(t, "EE", r.Columns[0].PlotExpectiles[k], -3+2*r.NormalExpectiles[k], 0.05)
	}
}
