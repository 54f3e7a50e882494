package highs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver/internal/lp"
)

// squares is a program's curvature as a sum, ½ zᵀQz = Σ ½ yₖ² with yₖ = lₖ·z, and
// the tangents that stand for it in a linear model, since HiGHS has no
// mixed-integer QP. Tangents lie below a parabola, so bounds from them hold; and
// taking each square apart needs far fewer of them than the whole would
// (Vielma, Dunning, Huchette and Lubin 2017).
type squares struct {
	factors [][]float64
	// tangents has, for each square, the values of y at which the model touches it.
	tangents [][]float64
}

// tangentError is how far below a square its tangents may stay, relative to
// max(1, the square). HiGHS's tolerances hide anything finer.
const tangentError = 2 * integrality / searchScale

func newSquares(program *lp.Program) (*squares, error) {
	s := &squares{}
	if len(program.Curvature) == 0 {
		return s, nil
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(len(program.Cost), program.Curvature), true) {
		return nil, fmt.Errorf("%w: its curvature has no eigenvalues", lp.ErrUnsolved)
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	for k, value := range values {
		if value > 1e-15*floats.Max(values) {
			factor := mat.Col(nil, k, &vectors)
			floats.Scale(math.Sqrt(value), factor)
			s.factors, s.tangents = append(s.factors, factor), append(s.tangents, []float64{-1, 1})
		}
	}
	return s, nil
}

func (s *squares) any() bool { return len(s.factors) > 0 }

func (s *squares) at(point []float64) (sum float64) {
	for _, factor := range s.factors {
		y := floats.Dot(factor, point)
		sum += y * y / 2
	}
	return sum
}

// misses reports whether the tangents at the given values fall short of ½y².
func misses(tangents []float64, y float64) bool {
	nearest := math.Abs(y) // the bound at zero is a tangent too
	for _, at := range tangents {
		nearest = min(nearest, math.Abs(y-at))
	}
	return nearest*nearest/2 > tangentError*max(1, y*y/2)
}

// undercut reports whether the model understates the curvature at a point.
func (s *squares) undercut(point []float64) bool {
	for k, factor := range s.factors {
		if misses(s.tangents[k], floats.Dot(factor, point)) {
			return true
		}
	}
	return false
}

// touch makes the model exact at a point.
func (s *squares) touch(point []float64) {
	for k, factor := range s.factors {
		if y := floats.Dot(factor, point); misses(s.tangents[k], y) {
			s.tangents[k] = append(s.tangents[k], y)
		}
	}
}

// write adds to a model, for each square, a column y and a column that stays above
// the tangents of searchScale × ½y². It returns the first of them.
func (s *squares) write(model *libhighs.Model) (first int) {
	first = model.Columns()
	for k, factor := range s.factors {
		y := model.AddColumn(0, math.Inf(-1), math.Inf(1))
		model.AddColumn(1, 0, math.Inf(1))
		model.AddRow(0, 0)
		model.PutAll(1, factor)
		model.Put(y, -1)
		for _, at := range s.tangents[k] {
			lower, entries := tangent(at)
			model.AddRow(lower, math.Inf(1))
			model.Put(y, entries[0])
			model.Put(y+1, entries[1])
		}
	}
	return first
}

// tangent returns the row that keeps a square's second column above its tangent.
func tangent(at float64) (lower float64, entries []float64) {
	size := max(1, math.Abs(at))
	return -searchScale * at * at / 2 / size, []float64{-searchScale * at / size, 1 / size}
}

// fill sets the columns that write added to their values at a point.
func (s *squares) fill(columns, point []float64) {
	for k, factor := range s.factors {
		y := floats.Dot(factor, point)
		columns[2*k], columns[2*k+1] = y, searchScale*y*y/2
	}
}

// relax minimises a restriction of the search's program as a continuous problem,
// by Kelley's cutting planes. Of the tangents that it tries, it keeps for later
// models those on either side of the optimum, which suffice to prove it.
func (s *search) relax(ctx context.Context, program *lp.Program) ([]float64, error) {
	const rounds, widest = 200, 1e6
	p, err := newPrimal(ctx, program, searchScale)
	if err != nil {
		return nil, err
	}
	first := s.squares.write(p.Model)
	session, err := Engine{}.open(p.Model)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	tried := make([][]float64, len(s.squares.factors))
	add := func(k int, at float64) {
		lower, entries := tangent(at)
		session.AddRow(lower, math.Inf(1), []int{first + 2*k, first + 2*k + 1}, entries)
		tried[k] = append(tried[k], at)
	}

	for round, reach := 0, 1.0; ; round++ {
		found, err := optimise(ctx, session)
		if errors.Is(err, lp.ErrUnbounded) && reach < widest {
			reach *= 100 // steeper tangents may yet stop the descent
			for k := range tried {
				add(k, -reach)
				add(k, reach)
			}
			continue
		}
		if err != nil {
			return nil, err
		}
		exact := true
		for k := range tried {
			if y := found.Columns[first+2*k]; misses(s.squares.tangents[k], y) && misses(tried[k], y) {
				add(k, y)
				exact = false
			}
		}
		if exact || round >= rounds {
			for k := range tried {
				s.squares.tangents[k] = append(s.squares.tangents[k], around(tried[k], found.Columns[first+2*k])...)
			}
			return clamp(found.Columns[:len(program.Cost)], program), nil
		}
	}
}

// around returns the values nearest to y: the two that enclose it and, since it
// may lie on one of them, the next beyond each.
func around(values []float64, y float64) []float64 {
	slices.Sort(values)
	at, _ := slices.BinarySearch(values, y)
	return values[max(at-2, 0):min(at+2, len(values))]
}
