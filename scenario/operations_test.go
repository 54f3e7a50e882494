package scenario_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/scenario"
)

// A specimen is a matrix beside the gains that it should hold.
type specimen struct {
	*scenario.Matrix
	gains []float64
}

func (s specimen) at(i, j int) float64 { return s.gains[i*s.Columns()+j] }

// sparseGains has, by turns, columns that are mostly zero, one that is never zero
// and varies by a millionth of its mean, and one that is always zero. The last is constant.
func sparseGains(random *rand.Rand, n, d int) []float64 {
	gains := make([]float64, n*d)
	for at := range gains {
		switch j := at % d; {
		case j == d-1:
			gains[at] = 0.125
		case j == 2 && at >= 3*d*d:
			gains[at] = 1 + 1e-6*random.NormFloat64()
		case j != 5 && j != 2 && random.IntN(16) == 0:
			gains[at] = random.NormFloat64()
		}
		gains[at] = float64(float32(gains[at]))
	}
	return gains
}

// inForm returns dense values as a block of a layout.
func inForm(l scenario.Layout, values, probabilities []float64) scenario.Block {
	b := scenario.Block{Probabilities: probabilities}
	for row := range slices.Chunk(values, len(l.Names)) {
		before := len(b.Columns)
		for j, v := range row {
			if l.Sparse && v == 0 {
				continue
			}
			if l.Sparse {
				b.Columns = append(b.Columns, uint32(j))
			}
			if l.Single {
				b.Singles = append(b.Singles, float32(v))
			} else {
				b.Values = append(b.Values, v)
			}
		}
		if l.Sparse {
			b.Lengths = append(b.Lengths, uint32(len(b.Columns)-before))
		}
	}
	return b
}

// eachSpecimen runs a test on several shapes in every form.
func eachSpecimen(t *testing.T, test func(*testing.T, specimen, *rand.Rand)) {
	t.Run("compacted", func(t *testing.T) {
		const n, d = 3000, 24
		random := rand.New(rand.NewPCG(n, d))
		gains := premiums(n, d, func(int) bool { return random.IntN(20) == 0 }, random)
		for i := range n {
			gains[i*d+d-1] = 0.125
		}
		m := must(scenario.New(numbered(d), gains, nil))
		if m = m.Compact(nil); m.Bytes() > 2*n*d {
			t.Fatal("the matrix is still dense")
		}
		test(t, specimen{m, gains}, random)
	})
	for _, shape := range [][2]int{{1, 1}, {7, 3}, {5000, 13}, {150, 270}} {
		for form := range 12 {
			n, d := shape[0], shape[1]
			l := scenario.Layout{Names: numbered(d), Sparse: form&1 != 0, Single: form&2 != 0}
			t.Run(fmt.Sprintf("%dx%d,sparse=%t,single=%t,offsets=%s", n, d, l.Sparse, l.Single, []string{"none", "small", "cancelling"}[form/4]), func(t *testing.T) {
				random := rand.New(rand.NewPCG(uint64(n), uint64(form)))
				gains, probabilities := sparseGains(random, n, d), draw(n, random.Float64)
				if n > 3*d {
					clear(probabilities[:3*d])
				}
				for i := range n * (form / 8) {
					gains[i*d] = float64(float32(gains[i*d] + 1<<20))
				}
				block := inForm(l, gains, probabilities)
				if form >= 4 {
					l.Offsets = draw(d, random.Float64)
					l.Offsets[0] -= float64(form / 8 << 20)
					for at := range gains {
						gains[at] += l.Offsets[at%d]
					}
				}
				test(t, specimen{must(l.Matrix(block)), gains}, random)
			})
		}
	}
}

func TestEveryFormHoldsItsGainsAndTheirMoments(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, random *rand.Rand) {
		n, d := s.Rows(), s.Columns()
		read, column := s.Reader(), s.Column(d/2)
		if !slices.Equal(s.Values(), s.gains) || !slices.Equal(read(n/2, n), s.gains[n/2*d:]) || !slices.Equal(read(0, 1), s.gains[:d]) {
			t.Error("the values are not the gains")
		}
		for i := range n {
			assertNear(t, "a column's gain", column[i], s.at(i, d/2), 0)
		}
		layout, block := s.Contents()
		other := draw(n, random.Float64)
		for _, pair := range [][2]*scenario.Matrix{
			{s.Matrix, must(scenario.New(s.Names(), s.gains, s.Probabilities()))},
			{must(layout.Matrix(block)), s.Matrix},
			{must(s.Reweighted(other)), must(scenario.New(s.Names(), s.gains, other))},
			{must(s.Reweighted(nil)), must(scenario.New(s.Names(), s.gains, nil))},
		} {
			got, want := pair[0], pair[1]
			for j, deviation := range want.Deviations() {
				assertNear(t, "a mean", got.Means()[j], want.Means()[j], float64(n)*0x1p-52) // what summing n terms of size one can lose
				assertNear(t, "a deviation", got.Deviations()[j], deviation, 1e-9*deviation)
			}
		}
	})
}

func TestABuilderOfAnyFormEqualsTheWholeHoweverRowsAreCut(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, random *rand.Rand) {
		layout, rest := s.Contents()
		want, b := must(layout.Matrix(rest)), must(layout.Builder(0))
		defer b.Close()
		for layout.Rows(rest) > 0 {
			var block scenario.Block
			block, rest = layout.Cut(rest, 1+random.IntN(layout.Rows(rest)))
			if err := b.AppendBlock(block); err != nil {
				t.Fatal(err)
			}
		}
		got := must(b.Matrix())
		if assertIdentical(t, got, want); got.Bytes() != want.Bytes() {
			t.Errorf("the builder's values take %d bytes, want %d", got.Bytes(), want.Bytes())
		}
	})
}

func someRows(random *rand.Rand, n int) []int32 {
	rows := make([]int32, n/2+1)
	for k := range rows {
		rows[k] = random.Int32N(int32(n))
	}
	return rows
}

func firstRows(n int) []int32 {
	rows := make([]int32, n)
	for k := range rows {
		rows[k] = int32(k)
	}
	return rows
}

func TestEveryWayToLossesAgreesWithTheDefinition(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, random *rand.Rand) {
		n, d := s.Rows(), s.Columns()
		x, y, rows := draw(d, random.NormFloat64), make([]float64, d), someRows(random, n)
		y[d/2] = 3
		loss := func(i int, positions []float64) (sum float64) {
			for j, position := range positions {
				sum -= s.at(i, j) * position
			}
			return sum
		}
		first, second, beside, at := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, len(rows))
		leverage := make([]float32, n)
		s.LossPair(first, second, x, y)
		s.LossesAndLeverage(beside, leverage, x)
		s.LossesAt(at, rows, x)
		whole, few := s.Losses(nil, x), s.Losses(nil, y)
		for i := range n {
			for what, got := range map[string]float64{"Losses": whole[i], "LossPair": first[i], "LossesAndLeverage": beside[i]} {
				assertNear(t, what, got, loss(i, x), 1e-12)
			}
			assertNear(t, "the pair's second", second[i], loss(i, y), 1e-14)
			assertNear(t, "one position's loss", few[i], loss(i, y), 1e-14)
			squares := 1.0
			for j, deviation := range s.Deviations() {
				if deviation > 0 {
					squares += math.Pow((s.at(i, j)-s.Means()[j])/deviation, 2)
				}
			}
			assertNear(t, "leverage", float64(leverage[i]), math.Sqrt(squares), 2e-7*math.Sqrt(squares))
		}
		for k, row := range rows {
			assertNear(t, "LossesAt", at[k], loss(int(row), x), 1e-12)
		}
	})
}

func TestCompensatedLossesSurviveCancellation(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, random *rand.Rand) {
		// The centre cancels the loss in the first scenario.
		d := s.Columns()
		x := draw(d, func() float64 { return 1e9 * random.NormFloat64() })
		centre := s.Losses(nil, x)[0]
		got := make([]float64, s.Rows())
		s.CompensatedLosses(got, x, centre)
		for i := range min(s.Rows(), 20) {
			exact := new(big.Rat).SetFloat64(-centre)
			for j, position := range x {
				term := new(big.Rat).SetFloat64(position)
				exact.Sub(exact, term.Mul(term, new(big.Rat).SetFloat64(s.at(i, j))))
			}
			want, _ := exact.Float64()
			assertNear(t, "the loss", got[i], want, 3e-16*math.Abs(want)+1e-17)
		}
	})
}

func TestCentredRowsAndTheirSums(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, random *rand.Rand) {
		d, rows := s.Columns(), someRows(random, s.Rows())
		weights, cells := draw(len(rows), random.NormFloat64), make([]float64, len(rows)*(d+2))
		s.CentredLosses(cells, d+2, rows)
		sum := s.CentredSum(rows, weights)
		for j, mean := range s.Means() {
			want := 0.0
			for k, row := range rows {
				want += weights[k] * (s.at(int(row), j) - mean)
				assertNear(t, "a centred loss", cells[k*(d+2)+j], mean-s.at(int(row), j), 1e-15)
			}
			assertNear(t, "the sum", sum[j], want, 1e-11)
		}
		assertNear(t, "the constant column's sum", sum[d-1], 0, 0)
		listed := s.CentredSum(firstRows(len(rows)), weights)
		for j, got := range s.CentredSum(nil, weights) {
			assertNear(t, "the sum of the first rows", got, listed[j], 1e-11)
		}
	})
}

func TestGramAgreesWithTheDefinition(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, random *rand.Rand) {
		d, listed := s.Columns(), someRows(random, s.Rows())
		weights, centre := draw(len(listed), random.Float64), draw(d, random.NormFloat64)
		for _, rows := range [][]int32{nil, listed} {
			for _, columns := range [][]int{nil, {}, {d - 1}, random.Perm(d)[:(d+1)/2]} {
				for single, tolerance := range map[bool]float64{false: 1e-13, true: 1e-5} {
					k := len(columns)
					column := func(c int) int { return columns[c] }
					if columns == nil {
						k, column = d, func(c int) int { return c }
					}
					got := draw(k*k, math.NaN)
					s.Gram(nil, got, rows, weights, centre, columns, single)
					for range min(k*k, 60) {
						a, b, want := random.IntN(k), random.IntN(k), 0.0
						for i, weight := range weights {
							if rows != nil {
								i = int(rows[i])
							}
							want += weight * (s.at(i, column(a)) - centre[column(a)]) * (s.at(i, column(b)) - centre[column(b)])
						}
						assertNear(t, "an entry", got[a*k+b], want, tolerance*math.Sqrt(got[a*k+a]*got[b*k+b]))
					}
				}
			}
		}
	})
}

func TestSelectKeepsTheColumnsAndTheirSummaries(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, random *rand.Rand) {
		columns := random.Perm(s.Columns())[:(s.Columns()+1)/2]
		part := s.Select(columns)
		if part.Rows() != s.Rows() || !slices.Equal(part.Probabilities(), s.Probabilities()) || part.Bytes() > s.Bytes() {
			t.Fatalf("the part has %d rows in %d bytes, or other probabilities", part.Rows(), part.Bytes())
		}
		for c, j := range columns {
			if part.Names()[c] != s.Names()[j] || part.Means()[c] != s.Means()[j] || part.Deviations()[c] != s.Deviations()[j] {
				t.Errorf("column %d is not described as column %d was", c, j)
			}
			for i := range s.Rows() {
				assertNear(t, "a gain", part.Row(i)[c], s.at(i, j), 0)
			}
		}
	})
}

func TestOperationsDoNotDependOnTheNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	eachSpecimen(t, func(t *testing.T, s specimen, random *rand.Rand) {
		weights := draw(s.Rows(), random.Float64)
		results := func(cores int) []float64 {
			runtime.GOMAXPROCS(cores)
			gram := make([]float64, s.Columns()*s.Columns())
			s.Gram(nil, gram, nil, weights, s.Means(), nil, false)
			return slices.Concat(gram, s.CentredSum(nil, weights), s.Losses(nil, s.Means()))
		}
		if !slices.Equal(results(1), results(5)) {
			t.Error("one core and five disagree")
		}
	})
}
