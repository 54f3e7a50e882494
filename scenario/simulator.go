package scenario

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tailopt/tailopt/internal/kernel"
)

// maxSimulated bounds the width of a model, so that no request can make its
// parameters alone exhaust memory.
const maxSimulated = 100_000

// Simulator draws equally likely scenarios from a model. Each row depends only on
// the model, its seed and the row's number, so rows can be drawn in any order, in
// chunks of any size and on any number of threads. It is safe for concurrent use.
type Simulator struct {
	names []string
	seed  uint64
	// draw fills one row. It may use scratch, which has room for shocks values.
	draw   func(row, scratch []float64, random *rand.Rand)
	shocks int

	location, initialValues []float64
	scale                   func() []float64
}

// Names returns the instruments' names, which must not be modified.
func (s *Simulator) Names() []string { return s.names }

// Location returns the expected gains of an elliptical model, which must not be
// modified, or nil for another.
func (s *Simulator) Location() []float64 { return s.location }

// Scale returns the row-major scale matrix Σ of an elliptical model, or nil for
// another. The covariance is Σ for a normal model and Σ·ν/(ν−2) for Student's t.
func (s *Simulator) Scale() []float64 {
	if s.scale == nil {
		return nil
	}
	return s.scale()
}

// InitialValues returns today's price of one unit of each instrument of an option
// book, which must not be modified, or nil for a model of returns.
func (s *Simulator) InitialValues() []float64 { return s.initialValues }

// Fill writes the scenarios from firstRow on into dst, on all cores. It panics
// unless dst holds whole rows.
func (s *Simulator) Fill(dst []float64, firstRow int) {
	d := len(s.names)
	if len(dst)%d != 0 {
		panic("scenario: dst must hold whole rows")
	}
	kernel.Blocks(len(dst)/d, max(blockValues/4/d, 1), func(_, from, to int) {
		// Alloc's padding keeps the cores' scratch space on separate cache lines.
		source, scratch := new(paddedSource), kernel.Alloc(s.shocks)
		random := rand.New(source)
		for i := from; i < to; i++ {
			source.Seed(stream(s.seed, firstRow+i))
			s.draw(dst[i*d:(i+1)*d], scratch, random)
		}
	})
}

// Matrix returns the first rows scenarios.
func (s *Simulator) Matrix(rows int) (*Matrix, error) {
	if rows < 1 || rows > math.MaxInt/16/len(s.names) {
		return nil, &InputError{Field: "row_count", Reason: fmt.Sprintf("%d is not a possible number of scenarios", rows)}
	}
	values := kernel.Alloc(rows * len(s.names))
	s.Fill(values, 0)
	return New(s.names, values, nil)
}

// A paddedSource fills a cache line, so that cores do not contend for its state.
type paddedSource struct {
	rand.PCG
	_ [48]byte
}

// parameters returns the generator from which a model takes its own parameters.
func parameters(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(stream(seed, -1))) }

// stream returns the generator state of a row. Distinct pairs get distinct and
// unrelated states.
func stream(seed uint64, row int) (high, low uint64) {
	key := mix(seed)
	low = mix(key + mix(uint64(row)))
	return key ^ mix(low), low
}

// mix is the output function of SplitMix64 (Steele, Lea and Flood 2014).
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func between(random *rand.Rand, low, high float64) float64 {
	return low + (high-low)*random.Float64()
}

// orDefault returns value, or standard if that is zero, and refuses one outside [1, most].
func orDefault(field string, value, standard, most int) (int, error) {
	if value < 0 || value > most {
		return 0, &InputError{Field: field, Reason: fmt.Sprintf("%d is out of range; it must be from 1 to %d", value, most)}
	}
	if value == 0 {
		return standard, nil
	}
	return value, nil
}
