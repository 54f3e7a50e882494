package dense

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

const (
	// A matrix of at least fewEntries is held as sparse if no more than one in thinness is
	// listed, and its Gram matrices need one in scattering of the products.
	fewEntries, thinness, scattering = 1 << 14, 8, 32
	// The usual row is found by votes among so many rows and columns.
	voters = 15
)

// sparse is a matrix whose rows are multiples of a usual one, but for a few listed entries
// that add to it. Such are the cells of contracts that seldom have a claim: centring and
// scaling them leave no zeros, but they leave this.
type sparse struct {
	multiples, usual []float64
	// Row i lists the entries from starts[i] up to starts[i+1], by column.
	starts  []int
	columns []int32
	values  []float64
}

// thinned returns the matrix as a sparse one, equal but for rounding, or else itself.
func (f full) thinned() matrix {
	if f.width <= fewColumns || len(f.values) < fewEntries {
		return f
	}
	height := len(f.values) / f.width
	row := func(i int) []float64 { return f.values[i*f.width:][:f.width] }
	spread := func(k, count int) int { return (2*k + 1) * count / (2 * voters) }
	multipleOf := func(i, usual int) float64 {
		return vote(func(k int) float64 { return row(i)[spread(k, f.width)] / row(usual)[spread(k, f.width)] })
	}
	// The first row may be no plain multiple itself.
	var first int
	sampled := make([]float64, voters)
	for tried := 0; ; tried++ {
		if first = spread(tried, height); tried == voters/4 {
			return f
		}
		agreeing := 0
		for k := range sampled {
			if sampled[k] = multipleOf(spread(k, height), first); sampled[k] != 0 {
				agreeing++
			}
		}
		if 2*agreeing > voters {
			break
		}
	}
	s := &sparse{multiples: make([]float64, height), usual: make([]float64, f.width), starts: make([]int, 1, height+1)}
	for j := range s.usual {
		s.usual[j] = vote(func(k int) float64 { return row(spread(k, height))[j] / sampled[k] })
	}
	for i := range height {
		s.multiples[i] = multipleOf(i, first)
		for j, entry := range row(i) {
			if rest := entry - s.multiples[i]*s.usual[j]; !agree(entry, entry-rest) {
				s.columns, s.values = append(s.columns, int32(j)), append(s.values, rest)
			}
		}
		if s.starts = append(s.starts, len(s.values)); thinness*len(s.values) > min(i+voters*voters, height)*f.width {
			return f
		}
	}
	if !s.pays() {
		return f
	}
	return s
}

// agree reports that two numbers differ by no more than a few steps of arithmetic can make them.
func agree(x, y float64) bool { return math.Abs(x-y) <= tolerance.OnThreshold*math.Abs(x) }

// vote returns the finite value that most voters agree on, or zero.
func vote(of func(voter int) float64) float64 {
	var room [voters]float64
	votes := room[:0]
	for k := range voters {
		if value := of(k); !math.IsNaN(value) && !math.IsInf(value, 0) {
			votes = append(votes, value)
		}
	}
	slices.Sort(votes)
	for from, span := 0, len(votes)/2; span > 0 && from+span < len(votes); from++ {
		if agree(votes[from], votes[from+span]) {
			return votes[from+span/2]
		}
	}
	return 0
}

// pays reports that the Gram matrices on both sides are cheaper than full ones.
func (s *sparse) pays() bool {
	height, width := float64(len(s.multiples)), float64(len(s.usual))
	counts, byRows := make([]float64, len(s.usual)), 0.0
	for i := range s.multiples {
		byRows += math.Pow(float64(s.starts[i+1]-s.starts[i]), 2)
	}
	for _, j := range s.columns {
		counts[j]++
	}
	return scattering*byRows <= height*width*width && scattering*kernel.Dot(counts, counts) <= height*height*width
}

func (s *sparse) row(i int32) (columns []int32, values []float64) {
	from, to := s.starts[i], s.starts[i+1]
	return s.columns[from:to], s.values[from:to]
}

func (s *sparse) multiply(dst []float64, rows []int32, x []float64) {
	usual := kernel.Dot(s.usual, x)
	for k, i := range rows {
		columns, values := s.row(i)
		sum := s.multiples[i] * usual
		for e, j := range columns {
			sum += values[e] * x[j]
		}
		dst[k] = sum
	}
}

func (s *sparse) add(dst []float64, rows []int32, weights []float64) {
	usual := 0.0
	for k, i := range rows {
		columns, values := s.row(i)
		usual += weights[k] * s.multiples[i]
		for e, j := range columns {
			dst[j] += weights[k] * values[e]
		}
	}
	kernel.Axpy(dst, usual, s.usual)
}

// gram adds to that of the listed entries the terms u pᵀ + p uᵀ, where u is the usual row and
// p sums each row, less half its usual part, times its weight and its multiple.
func (s *sparse) gram(until kernel.Until, dst []float64, rows []int32, weights []float64, _ bool) {
	const parts = 16
	n := len(s.usual)
	pull, factors, usual := make([]float64, n), make([]float64, len(rows)), 0.0
	for k, i := range rows {
		factors[k] = weights[k] * s.multiples[i]
		usual += factors[k] * s.multiples[i]
	}
	s.add(pull, rows, factors)
	kernel.Axpy(pull, -usual/2, s.usual)
	kernel.Blocks(n, max(n/parts, fewColumns), func(_, from, to int) {
		for a := from; a < to; a++ {
			line := dst[a*n:][:a+1]
			clear(line)
			kernel.Axpy(line, s.usual[a], pull)
			kernel.Axpy(line, pull[a], s.usual)
		}
		for k := 0; k < len(rows) && !until.Closed(); k++ {
			columns, values := s.row(rows[k])
			for e, _ := slices.BinarySearch(columns, int32(from)); e < len(columns) && int(columns[e]) < to; e++ {
				line, factor := dst[int(columns[e])*n:][:n], weights[k]*values[e]
				for f, b := range columns[:e+1] {
					line[b] += factor * values[f]
				}
			}
		}
	})
}

func (s *sparse) transposed(_ kernel.Until, rows []int32, more int, _ *room) transpose {
	n := len(s.usual)
	t := &sparse{multiples: s.usual, usual: make([]float64, len(rows)+more), starts: make([]int, n+1)}
	for k, i := range rows {
		t.usual[k] = s.multiples[i]
		columns, _ := s.row(i)
		for _, j := range columns {
			t.starts[j+1]++
		}
	}
	for j := range n {
		t.starts[j+1] += t.starts[j] + more
	}
	t.columns, t.values = make([]int32, t.starts[n]), make([]float64, t.starts[n])
	next := slices.Clone(t.starts)
	for k, i := range rows {
		columns, values := s.row(i)
		for e, j := range columns {
			t.columns[next[j]], t.values[next[j]] = int32(k), values[e]
			next[j]++
		}
	}
	for _, at := range next[:n] {
		for k := range more {
			t.columns[at+k] = int32(len(rows) + k)
		}
	}
	return t
}

func (s *sparse) end(row, count int) []float64 { return s.values[s.starts[row+1]-count:][:count] }
