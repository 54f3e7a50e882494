package scenario_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/scenario"
)

// premiums returns gains that are each column's own constant, except in the cells that claim.
func premiums(n, d int, claim func(row int) bool, random *rand.Rand) []float64 {
	gains := slices.Repeat(draw(d, random.Float64), n)
	for at := range gains {
		if claim(at / d) {
			gains[at] = random.NormFloat64() * []float64{1, 1e-30}[at%2]
		}
	}
	return gains
}

func TestCompactCopiesOnlyWhatIsMostlyOneValueAColumn(t *testing.T) {
	const n, d = 2540, 40
	random := rand.New(rand.NewPCG(1, 2))
	rarely := func(int) bool { return random.IntN(30) == 0 }
	for name, c := range map[string]struct {
		claim             func(row int) bool
		granted, compacts bool
	}{
		"rare claims":            {rarely, true, true},
		"no memory to spare":     {rarely, false, false},
		"frequent claims":        {func(int) bool { return random.IntN(4) == 0 }, true, false},
		"a sample that misleads": {func(row int) bool { return row%20 != 0 }, true, false},
	} {
		m := must(scenario.New(numbered(d), premiums(n, d, c.claim, random), nil))
		compact := m.Compact(func(int64) bool { return c.granted })
		if (compact != m) != c.compacts || c.compacts && 5*compact.Bytes() > m.Bytes() {
			t.Errorf("%s: %d bytes became %d", name, m.Bytes(), compact.Bytes())
		}
		assertIdentical(t, compact, m)
	}
}

func TestCompactKeepsItsDigitsBesideAHugeValueOfImpossibleRows(t *testing.T) {
	const n, d = 2540, 40
	gains, probabilities := make([]float64, n*d), make([]float64, n)
	for i := range n {
		if gains[i*d] = 1e12; i%3 == 0 {
			gains[i*d], probabilities[i] = 0.1*float64(i%7), 1
		}
	}
	m := must(scenario.New(numbered(d), gains, probabilities))
	compact := m.Compact(nil)
	if got := compact.Losses(nil, slices.Repeat([]float64{1}, d))[3]; compact == m || got != -gains[3*d] {
		t.Errorf("the loss is %v, want %v", got, -gains[3*d])
	}
}
