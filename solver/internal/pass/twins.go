package pass

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/vector"
)

const (
	// Equal scenarios are looked for among twinProbes, and are worth finding if one in
	// twinRarity of those repeats another.
	twinProbes, twinRarity = 1024, 50
)

// Twins returns, for each scenario, the first that has the same gains. It returns nil
// where few have a twin. The first call may cost a pass.
//
// Two scenarios are taken to be the same if two portfolios that hold every instrument
// lose the same in both, to the last bit. Any difference is then within rounding.
func (s *Scenarios) Twins() []int32 {
	if !s.twinsKnown {
		s.twins, s.twinsKnown = s.findTwins(), true
	}
	return s.twins
}

// Distinct counts the scenarios that have no earlier twin.
func (s *Scenarios) Distinct() int { return s.Rows() - repeats(s.Twins()) }

func (s *Scenarios) findTwins() []int32 {
	one, other := s.generic(0), s.generic(1)
	probes := s.Sample(twinProbes).Rows
	losses := make([]float64, len(probes))
	s.LossesAt(losses, probes, one)
	if twinRarity*repeats(firstEqual(losses, losses)) < len(probes) {
		return nil
	}
	losses, otherLosses := make([]float64, s.Rows()), make([]float64, s.Rows())
	s.LossPair(losses, otherLosses, one, other)
	return firstEqual(losses, otherLosses)
}

// firstEqual returns, for each row, the first with the same two losses.
func firstEqual(losses, otherLosses []float64) []int32 {
	// An open-addressed table of rows, each plus one, is several times faster than a map.
	twins, table := make([]int32, len(losses)), make([]int32, 2*len(losses))
	for row, loss := range losses {
		slot := int(vector.Golden(int(math.Float64bits(loss)>>1^math.Float64bits(loss)>>33)) * float64(len(table)))
		for at := table[slot] - 1; at >= 0 && (losses[at] != loss || otherLosses[at] != otherLosses[row]); at = table[slot] - 1 {
			slot = (slot + 1) % len(table)
		}
		table[slot] = cmp.Or(table[slot], int32(row)+1)
		twins[row] = table[slot] - 1
	}
	return twins
}

// repeats counts the rows that have an earlier twin.
func repeats(twins []int32) (count int) {
	for row, first := range twins {
		if int(first) != row {
			count++
		}
	}
	return count
}

// generic returns one of a series of portfolios in which each instrument counts about
// alike, and no whole-number combination of the amounts vanishes.
func (s *Scenarios) generic(series int) []float64 {
	positions := make([]float64, s.Columns())
	for j, deviation := range s.Deviations() {
		if deviation > 0 {
			positions[j] = (1.5 + math.Sin(float64(2*j+series+1))/2) / math.Hypot(deviation, s.Means()[j])
		}
	}
	return positions
}

// MostlyConstant reports whether most of some instruments pay the same in most
// scenarios, as contracts do that seldom have a claim. It reads a few values of a few.
func (s *Scenarios) MostlyConstant(columns []int) bool {
	const mostColumns, rows = 7, 64
	probes, count, constant := s.Sample(rows).Rows, min(len(columns), mostColumns), 0
	unit, losses := make([]float64, s.Columns()), make([]float64, len(probes))
	for k := range count {
		clear(unit)
		unit[columns[k*len(columns)/count]] = 1
		s.LossesAt(losses, probes, unit)
		slices.Sort(losses)
		for from, span := 0, 3*len(losses)/4; from+span < len(losses); from++ {
			if losses[from] == losses[from+span] {
				constant++
				break
			}
		}
	}
	return 2*constant > count
}
