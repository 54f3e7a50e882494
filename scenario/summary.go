package scenario

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

const (
	// blockValues is about the number of values that one core takes at a time.
	blockValues = 1 << 16
	// waveBlocks bounds the summaries that wait to be merged, and so their memory.
	waveBlocks = 256
)

// blockRows depends on the width alone, so that neither chunks nor threads can
// change the order of a sum.
func blockRows(columns int) int { return min(max(blockValues/columns, 64), 4096) &^ 3 }

// A summary holds the weighted mean and variance of each column over some rows.
//
// The mean is anchor + offset, where the anchor is one of the heaviest rows.
// Differences from it are small when the mean dwarfs the spread, and exactly
// zero in a constant column. The total probability is peak × weight, which
// cannot overflow in this form.
type summary struct {
	peak, weight             float64
	anchor, offset, variance []float64
}

func newSummary(columns int) summary {
	// The gap keeps two cores' sums off one cache line.
	values := make([]float64, 3*columns+16)
	return summary{anchor: values[:columns], offset: values[columns:][:columns], variance: values[2*columns:][:columns]}
}

// measure summarises one block, using weights as scratch space for one value a
// row. It reports false if the block may hold a fault.
func measure[T kernel.Value](s *summary, values []T, probabilities, weights []float64) bool {
	heaviest := 0
	s.peak, s.weight = 1, float64(len(weights))
	if len(probabilities) > 0 {
		for i, p := range probabilities {
			if !validProbability(p) {
				return false
			}
			if p > probabilities[heaviest] {
				heaviest = i
			}
		}
		s.peak, s.weight = probabilities[heaviest], 0
		if s.peak == 0 {
			return allModerate(values)
		}
		for i, p := range probabilities {
			weights[i] = p / s.peak
			s.weight += weights[i]
		}
	}

	d := len(s.anchor)
	kernel.Widen(s.anchor, values[heaviest*d:])
	clear(s.offset)
	clear(s.variance)
	squares := kernel.AddMoments(s.offset, s.variance, values, d, weights, s.anchor)
	for j := range d {
		s.offset[j] /= s.weight
		s.variance[j] = max(s.variance[j]/s.weight-s.offset[j]*s.offset[j], 0)
	}
	return moderate(squares)
}

// merge pools other into s (Chan, Golub and LeVeque 1979). It spoils other.
func (s *summary) merge(other *summary) {
	if other.peak > s.peak {
		*s, *other = *other, *s
	}
	if other.peak == 0 {
		return
	}
	added := other.weight * (other.peak / s.peak)
	total := s.weight + added
	kept, share := s.weight/total, added/total
	for j := range s.anchor {
		delta := (other.anchor[j] - s.anchor[j]) + (other.offset[j] - s.offset[j])
		s.offset[j] += share * delta
		s.variance[j] = kept*s.variance[j] + share*(other.variance[j]+kept*delta*delta)
	}
	s.weight = total
}

// summariseByReading summarises n rows of k values that are known to be sound.
func summariseByReading(read func(dst []float64, row int), n, k int, probabilities []float64) summary {
	whole, size := newSummary(k), blockRows(k)
	part, values := newSummary(k), make([]float64, min(size, n)*k)
	for from := 0; from < n; from += size {
		rows := min(size, n-from)
		for i := range rows {
			read(values[i*k:][:k], from+i)
		}
		var given []float64
		if len(probabilities) > 0 {
			given = probabilities[from:][:rows]
		}
		measure(&part, values[:rows*k], given, slices.Repeat([]float64{1}, rows))
		whole.merge(&part)
	}
	return whole
}

// A survey checks and summarises the rows of a matrix, block by block.
type survey struct {
	names []string
	// rows counts those that are in total.
	rows   int
	total  summary
	blocks []summary
	faults []error
	// ones are the weights of a block without probabilities.
	ones []float64
}

func newSurvey(names []string) *survey {
	s := &survey{names: names, total: newSummary(len(names)), ones: make([]float64, blockRows(len(names)))}
	for i := range s.ones {
		s.ones[i] = 1
	}
	return s
}

// extend takes in the rows from s.rows up to end, on all cores. The slices start
// at row zero. Only the last call may end inside a block.
func extend[T kernel.Value](s *survey, values []T, probabilities []float64, end int) error {
	d, size := len(s.names), len(s.ones)
	for s.rows < end {
		rows := min(end-s.rows, waveBlocks*size)
		count := kernel.BlockCount(rows, size)
		for len(s.blocks) < count {
			s.blocks, s.faults = append(s.blocks, newSummary(d)), append(s.faults, nil)
		}
		kernel.Blocks(rows, size, func(block, from, to int) {
			from, to = s.rows+from, s.rows+to
			var given []float64
			weights := s.ones[:to-from]
			if len(probabilities) > 0 {
				given, weights = probabilities[from:to], make([]float64, to-from)
			}
			s.faults[block] = nil
			if !measure(&s.blocks[block], values[from*d:to*d], given, weights) {
				s.faults[block] = firstFault(s.names, from, values[from*d:to*d], given)
			}
		})
		for block := range count {
			if s.faults[block] != nil {
				return s.faults[block]
			}
			s.total.merge(&s.blocks[block])
		}
		s.rows += rows
	}
	return nil
}

// matrix surveys the remaining rows and wraps them all. The normalised
// probabilities go into dst, which may be probabilities itself, or nil.
func (s *survey) matrix(values store, offsets, probabilities, dst []float64) (*Matrix, error) {
	d := len(s.names)
	if values.rows() == 0 {
		return nil, &InputError{Field: "values", Reason: "there are no scenarios"}
	}
	if err := values.summarise(s, probabilities); err != nil {
		return nil, err
	}
	if s.total.peak == 0 {
		return nil, &InputError{Field: "probabilities", Reason: "every probability is zero; at least one must be positive"}
	}
	for j, offset := range offsets {
		if mean := s.total.anchor[j] + offset + s.total.offset[j]; dwarfs(offset, mean, math.Sqrt(s.total.variance[j])) {
			return newSurvey(s.names).matrix(folded{values, offsets}, nil, probabilities, dst)
		}
	}
	m := &Matrix{
		names:         s.names,
		store:         values,
		offsets:       offsets,
		probabilities: normalise(dst, probabilities, s.total.peak),
		centre:        make([]float64, d),
		deviations:    make([]float64, d),
	}
	for j := range d {
		m.centre[j] = s.total.anchor[j] + s.total.offset[j]
		m.deviations[j] = math.Sqrt(s.total.variance[j])
	}
	if m.means = m.centre; offsets != nil {
		m.means = slices.Clone(m.centre)
		kernel.Axpy(m.means, 1, offsets)
	}
	return m, nil
}

// normalise scales probabilities, of which peak is the largest, to sum to one.
// It returns nil if they are all equal.
func normalise(dst, probabilities []float64, peak float64) []float64 {
	first := 0
	for first < len(probabilities) && probabilities[first] == peak {
		first++
	}
	if first == len(probabilities) {
		return nil
	}
	if dst == nil {
		dst = kernel.Alloc(len(probabilities))
	}
	// A power of two scales without rounding, and keeps the sum finite.
	_, exponent := math.Frexp(peak)
	scale := math.Ldexp(1, min(-exponent, 1023))
	var total kernel.Compensated
	for _, p := range probabilities {
		total = total.Plus(p, scale)
	}
	sum := total.Rounded()
	for i, p := range probabilities {
		dst[i] = p * scale / sum
	}
	return dst
}
