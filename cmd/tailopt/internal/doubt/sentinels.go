package doubt

import "math"

// Sentinels watches for numbers such as −99.99 and 9999 that stand for a gap. One
// is doubtful if its column has it more often than all other numbers of its size
// or more, so a P&L that happens to be −999 is not.
type Sentinels struct {
	// sizes counts the other large values of each column by their power of two.
	sizes [][]int32
	found []Sentinel
	index map[[2]float64]int
}

// Sentinel is a suspect value, and where it first is.
type Sentinel struct {
	Value               float64
	Line, Column, Count int
}

const (
	// smallPower is that of the smallest values which can excuse a sentinel: 32.
	smallPower = 5
	powers     = 32
	// absurd is beyond any amount of money, and within the range of a float32.
	absurd = 1e29
)

// LeastWatched is the size below which Sentinels takes no notice of a value.
const LeastWatched = 1 << smallPower

// nines has, by power of two, the power of ten that lies in its range.
var nines = func() (byPower [powers]float64) {
	for ten := 100.0; ten <= 1e10; ten *= 10 {
		byPower[math.Ilogb(ten)-smallPower] = ten
	}
	return byPower
}()

// Add takes in a row.
func (s *Sentinels) Add(row []float64, line int) {
	for j, value := range row {
		size := math.Abs(value)
		if !(size >= LeastWatched) {
			continue
		}
		power := min(int(math.Float64bits(size)>>52)-1023-smallPower, powers-1)
		if gap := nines[power] - size; gap > 0 && gap <= 1 && allNines(value, gap) || size >= absurd {
			s.note(Sentinel{Value: value, Line: line, Column: j})
			continue
		}
		if s.sizes == nil {
			s.sizes = make([][]int32, len(row))
		}
		if s.sizes[j] == nil {
			s.sizes[j] = make([]int32, powers)
		}
		s.sizes[j][power] = min(s.sizes[j][power], math.MaxInt32-1) + 1
	}
}

// allNines leaves out 99 to 99.99, which are ordinary prices.
func allNines(value, gap float64) bool {
	for _, last := range []float64{1, 0.1, 0.01, 0.001, 0.0001} {
		if math.Abs(gap-last) <= 0.05*last {
			return value < 0 || value > 100
		}
	}
	return false
}

func (s *Sentinels) note(found Sentinel) {
	key := [2]float64{found.Value, float64(found.Column)}
	i, known := s.index[key]
	if !known {
		if len(s.found) == 1<<16 {
			return
		}
		if s.index == nil {
			s.index = map[[2]float64]int{}
		}
		i, s.index[key], s.found = len(s.found), len(s.found), append(s.found, found)
	}
	s.found[i].Count++
}

// Suspects returns the first place of each doubtful value in each column.
func (s *Sentinels) Suspects() (suspects []Sentinel) {
	for _, found := range s.found {
		others := 0
		if s.sizes != nil && s.sizes[found.Column] != nil {
			power := min(math.Ilogb(found.Value)-smallPower, powers)
			for _, count := range s.sizes[found.Column][power-1:] {
				others += int(count)
			}
		}
		if found.Count > others {
			suspects = append(suspects, found)
		}
	}
	return suspects
}
