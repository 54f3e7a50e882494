package workspace

import (
	"testing"

	"github.com/tailopt/tailopt/solver/internal/measure"
)

func TestNoEstimateHoldsASquareOfTheLargeSide(t *testing.T) {
	cvar := []Risk{{Parts: measure.CVaR{}.Parts(measure.Parameters{Level: 0.99})}}
	for name, test := range map[string]struct {
		shape       Shape
		least, most int64
	}{
		// Its master is held three times, and 10,000² doubles are 800 MB.
		"a wide book":     {Shape{Rows: 250, Columns: 10_000, Short: true, Risks: cvar}, 60e6, 250e6},
		"a wide variance": {Shape{Rows: 250, Columns: 10_000, Risks: []Risk{{Parts: measure.Variance{}.Parts(measure.Parameters{}), Squared: true}}}, 40e6, 250e6},
		// Dense, it would be 40 GB.
		"sparse years": {Shape{Rows: 1_000_000, Columns: 5000, Risks: cvar}, 50e6, 500e6},
	} {
		if got := test.shape.Bytes(); got < test.least || got > test.most {
			t.Errorf("%s: %d bytes, want %d to %d", name, got, test.least, test.most)
		}
	}
}
