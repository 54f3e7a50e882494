package pass_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/pass"
)

func TestPrefetchedAndBenchmarkedLossesEqualPlainOnes(t *testing.T) {
	data := modeltest.Data(modeltest.Normal(1, 50, 3)...)
	now, later, benchmark := []float64{1, 2, 3}, []float64{-1, 0.5, 0}, []float64{0, 1, 1}
	data.Prefetch(later)
	for _, positions := range [][]float64{now, later, now} {
		if got, want := data.Distribution(positions, nil).Losses, data.Losses(nil, positions); !floats.EqualApprox(got, want, 1e-14) {
			t.Errorf("%v: got %v, want %v", positions, got, want)
		}
	}
	got, want := data.Distribution(now, benchmark), data.Losses(nil, []float64{1, 1, 2})
	if !floats.EqualApprox(got.Losses, want, 1e-14) || math.Abs(got.Mean-floats.Sum(want)/50) > 1e-14 {
		t.Errorf("against a benchmark: got %v, want %v", got, want)
	}
}

func TestCompensatedLossesKeepTheirDigitsBesideAHugeCarry(t *testing.T) {
	// The first two columns differ by 1 exactly, so 2⁶⁰ of their spread is a sure gain.
	data := modeltest.Data([]float64{1.5, 0.5, 1}, []float64{3.25, 2.25, -1})
	d := data.CompensatedDistribution([]float64{0x1p60, -0x1p60, 0.125}, nil)
	if d.Offset != -0x1p60 || !slices.Equal(d.Losses, []float64{-0.125, 0.125}) {
		t.Errorf("got %v about %v", d.Losses, d.Offset)
	}
}

func TestASampleFollowsTheProbabilities(t *testing.T) {
	probabilities := slices.Repeat([]float64{1}, 100)
	probabilities[7], probabilities[8] = 98, 0
	matrix, err := scenario.New([]string{"a"}, make([]float64, 100), probabilities)
	if err != nil {
		t.Fatal(err)
	}
	sample := pass.Over(matrix).Sample(20)
	if at := slices.Index(sample.Rows, 7); at < 0 || math.Abs(sample.Weights[at]-0.5) > 0.051 || slices.Contains(sample.Rows, 8) || math.Abs(sample.Mass()-1) > 1e-14 {
		t.Errorf("got %v", sample)
	}
}
