package scenario_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/scenario"
)

func TestBadBlocksAreRefusedByPlace(t *testing.T) {
	names := []string{"A", "B"}
	dense, sparse := scenario.Layout{Names: names}, scenario.Layout{Names: names, Sparse: true}
	rows := func(lengths, columns []uint32, values ...float64) scenario.Block {
		return scenario.Block{Lengths: lengths, Columns: columns, Values: values}
	}
	for want, c := range map[string]struct {
		scenario.Layout
		scenario.Block
	}{
		"columns, row 1: there is no column 2":             {sparse, rows([]uint32{0, 1}, []uint32{2}, 1)},
		`columns, row 0, column "A": column 0 follows`:     {sparse, rows([]uint32{2}, []uint32{1, 0}, 1, 1)},
		`columns, row 0, column "B": column 1 follows`:     {sparse, rows([]uint32{2}, []uint32{1, 1}, 1, 1)},
		"columns, row 0: there are 0 columns for 1":        {sparse, rows([]uint32{1}, nil, 1)},
		"row_lengths, row 0: the lengths":                  {sparse, rows([]uint32{math.MaxUint32, 2}, []uint32{0}, 1)},
		"row_lengths, row 0: the rows are sparse":          {dense, rows([]uint32{2}, []uint32{0, 1}, 1, 1)},
		`values, row 2, column "B": the value is NaN`:      {sparse, rows([]uint32{1, 0, 1}, []uint32{0, 1}, 1, math.NaN())},
		`values, row 1, column "A": the value is infinite`: {dense, scenario.Block{Singles: []float32{1, 2, float32(math.Inf(1)), 4}}},
		"values, row 0: there are values in both":          {dense, scenario.Block{Singles: []float32{1}, Values: []float64{1}}},
		"values: there are no scenarios":                   {sparse, scenario.Block{}},
		"probabilities, row 1: the probability is -1":      {sparse, scenario.Block{Lengths: []uint32{0, 0}, Probabilities: []float64{1, -1}}},
		"probabilities: every probability is zero":         {sparse, scenario.Block{Lengths: []uint32{0}, Probabilities: []float64{0}}},
		"labels, row 0: there are 2 labels for 1":          {sparse, scenario.Block{Lengths: []uint32{0}, Labels: names}},
		"offsets: there are 1 offsets for 2":               {scenario.Layout{Names: names, Offsets: []float64{1}}, scenario.Block{}},
		`offsets, column "B": the value is NaN`:            {scenario.Layout{Names: names, Offsets: []float64{1, math.NaN()}}, scenario.Block{}},
	} {
		_, err := c.Matrix(c.Block)
		assertRefused(t, err, want)
		b, err := c.Builder(0)
		if err == nil {
			_ = b.AppendBlock(c.Block)
			_, err = b.Matrix()
		}
		assertRefused(t, err, want)
	}
}

func TestABuilderOfSinglesRoundsNoDouble(t *testing.T) {
	b := must(scenario.Layout{Names: []string{"A"}, Single: true}.Builder(0))
	defer b.Close()
	for _, block := range []scenario.Block{{Singles: []float32{0.5}}, {Values: []float64{0.1}}, {Singles: []float32{2}}} {
		if err := b.AppendBlock(block); err != nil {
			t.Fatal(err)
		}
	}
	if got := must(b.Matrix()).Values(); !slices.Equal(got, []float64{0.5, 0.1, 2}) {
		t.Errorf("the values are %v", got)
	}
}

func TestARareAbsenceStillMakesASparseColumnVary(t *testing.T) {
	m := must(scenario.Layout{Names: []string{"A"}, Sparse: true}.Matrix(scenario.Block{
		Lengths: []uint32{1, 0, 1}, Columns: []uint32{0, 0}, Values: []float64{3, 3}, Probabilities: []float64{1, 2e-40, 1},
	}))
	assertNear(t, "the deviation", m.Deviations()[0], 3e-20, 1e-32)
}

func TestASparseGramKeepsItsDigitsInAColumnThatIsAlwaysListed(t *testing.T) {
	const n, d = 40, 30
	l, gains := scenario.Layout{Names: numbered(d), Sparse: true}, make([]float64, n*d)
	for i := range n {
		gains[i*d], gains[i*d+1] = 1e9+float64(i%2), 0.1
	}
	m, gram := must(l.Matrix(inForm(l, gains, nil))), make([]float64, d*d)
	m.Gram(nil, gram, nil, slices.Repeat([]float64{1}, n), m.Means(), nil, false)
	assertNear(t, "the sum of squares", gram[0], n*0.25, 0)
	assertNear(t, "that of the constant column", gram[d+1], 0, 0)
}
