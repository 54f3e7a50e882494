package scenario_test

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/scenario"
)

func newBuilder(t *testing.T, names []string, rows int) *scenario.Builder {
	t.Helper()
	b := must(scenario.NewBuilder(names, rows))
	t.Cleanup(func() {
		if err := b.Close(); err != nil {
			t.Error(err)
		}
	})
	return b
}

func TestBuilderEqualsNewHoweverRowsAreCut(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for trial := range 24 {
		rows, columns := 1+random.IntN(9000), 1+random.IntN(50)
		values := draw(rows*columns, func() float64 { return float64(float32(random.NormFloat64())) })
		var weights []float64
		if trial%2 == 0 {
			weights = draw(rows, random.Float64)
		}
		b := newBuilder(t, numbered(columns), trial/2%2*rows)
		for b.Rows() < rows {
			from, to := b.Rows(), min(b.Rows()+random.IntN(2<<random.IntN(13)), rows)
			chunk, given := values[from*columns:to*columns], weights[min(from, len(weights)):min(to, len(weights))]
			var err error
			switch random.IntN(3) {
			case 0:
				err = b.Append(chunk, given)
			case 1:
				unaligned := must(binary.Append([]byte{0}, binary.LittleEndian, chunk))[1:]
				err = b.AppendFloat64Bytes(unaligned, given)
			default:
				var bytes []byte
				for _, v := range chunk {
					bytes = binary.LittleEndian.AppendUint32(bytes, math.Float32bits(float32(v)))
				}
				err = b.AppendFloat32Bytes(bytes, given)
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		assertIdentical(t, must(b.Matrix()), must(scenario.New(numbered(columns), values, weights)))
	}
}

func TestBuilderRefusesTheChunkAtFault(t *testing.T) {
	withNaN := func(rows, at int) []float64 {
		values := make([]float64, 2*rows)
		values[2*at+1] = math.NaN()
		return values
	}
	for want, second := range map[string]func(*scenario.Builder) error{
		`values, row 3, column "B"`:                 func(b *scenario.Builder) error { return b.Append(withNaN(2, 1), nil) },
		`values, row 12, column "B"`:                func(b *scenario.Builder) error { return b.Append(withNaN(5000, 10), nil) },
		`values, row 5001, column "B"`:              func(b *scenario.Builder) error { return b.Append(withNaN(5000, 4999), nil) },
		"values, row 3: the row has 1 values":       func(b *scenario.Builder) error { return b.Append(make([]float64, 3), nil) },
		"values, row 3: the chunk's 17 bytes":       func(b *scenario.Builder) error { return b.AppendFloat64Bytes(make([]byte, 17), nil) },
		"values, row 6000: there are more":          func(b *scenario.Builder) error { return b.Append(make([]float64, 2*5999), nil) },
		"probabilities, row 2: either every chunk":  func(b *scenario.Builder) error { return b.Append([]float64{1, 2}, []float64{1}) },
		"probabilities, row 2: there are 1":         func(b *scenario.Builder) error { return b.Append(nil, []float64{1}) },
		"values, row 2: only 2 of the 6000 scenari": func(b *scenario.Builder) error { _, err := b.Matrix(); return err },
	} {
		b := newBuilder(t, []string{"A", "B"}, 6000)
		if err := b.Append([]float64{1, 2, 3, 4}, nil); err != nil {
			t.Fatal(err)
		}
		assertRefused(t, second(b), want)
		_, err := b.Matrix()
		assertRefused(t, err, want)
	}
}

func TestBuilderSurvivesAnAbsurdAnnouncement(t *testing.T) {
	_, err := scenario.NewBuilder(numbered(100), math.MaxInt/2)
	assertRefused(t, err, "row_count")

	b := newBuilder(t, numbered(100), math.MaxInt/1000)
	for range 8 {
		if err := b.Append(slices.Repeat([]float64{1}, 200_000), nil); err != nil {
			t.Fatal(err)
		}
	}
	_, err = b.Matrix()
	assertRefused(t, err, "values, row 16000: only")
}

func TestFinishedBuilderTakesNoMoreRows(t *testing.T) {
	b := newBuilder(t, numbered(1), 0)
	if err := b.Append([]float64{1}, nil); err != nil {
		t.Fatal(err)
	}
	must(b.Matrix())
	if b.Append([]float64{2}, nil) == nil {
		t.Error("a row was appended under a finished matrix")
	}
}
