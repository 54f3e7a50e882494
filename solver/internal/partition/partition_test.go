package partition_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver/internal/modeltest"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/pass"
)

// hingeOver returns E[(loss − threshold)⁺] over the cells of a partition.
func hingeOver(p *partition.Partition, data *pass.Scenarios, positions []float64, threshold float64) (value float64) {
	d := data.Columns()
	cells := make([]float64, p.Size()*d)
	for i, probability := range p.Cells(cells, d) {
		value += probability * max(floats.Dot(cells[i*d:][:d], positions)+data.MeanLoss(positions)-threshold, 0)
	}
	return value
}

func TestEveryRefinerMakesARelaxationExactAtItsCut(t *testing.T) {
	const threshold = 1.5
	for name, refiner := range map[string]partition.Refiner{"splitting": partition.Splitting{}, "widening": partition.Widening{}} {
		data := modeltest.Data(modeltest.Normal(2, 3000, 3)...)
		data.WantLeverage()
		cut := func(positions []float64) partition.Cut {
			return partition.Cut{Losses: data.Distribution(positions, nil).Losses, Threshold: threshold, Size: 1}
		}
		p := partition.Around(data, cut([]float64{1, 0, 0}), 50).Partition
		for _, positions := range [][]float64{{1, 0.2, 0}, {0, 1, -1}, {0.3, 0.3, 0.4}} {
			exact := hingeOver(partition.Finest(data), data, positions, threshold)
			if coarse := hingeOver(p, data, positions, threshold); !(coarse < exact) {
				t.Errorf("%s at %v: the cells give %v, which is not below %v", name, positions, coarse, exact)
			}
			if refiner.Refine(p, cut(positions), 3) == partition.Unchanged || refiner.Refine(p, cut(positions), 3) != partition.Unchanged {
				t.Errorf("%s at %v: the first cut must change the partition, and the second not", name, positions)
			}
			if got := hingeOver(p, data, positions, threshold); math.Abs(got-exact) > 1e-13 {
				t.Errorf("%s at %v: got %v, want %v", name, positions, got, exact)
			}
		}
		shared := p.Disaggregate(func(_ int, probability float64) float64 { return probability })
		if !floats.EqualApprox(shared, slices.Repeat([]float64{1.0 / 3000}, 3000), 1e-15) {
			t.Errorf("%s: the cells' probabilities do not share out to the scenarios' own", name)
		}
	}
}
