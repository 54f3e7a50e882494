package table

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tailopt/tailopt/internal/wire"
)

func TestAnArrayIsReadInPlaceOnlyIfStreamingWouldGiveTheSame(t *testing.T) {
	const size = 1 << 20
	random, normals := rand.New(rand.NewPCG(1, 2)), make([]float64, size)
	for i := range normals {
		normals[i] = float64(float32(random.NormFloat64()))
	}
	total := func(values []float64) {
		last := values[size-64:]
		clear(last)
		for at, v := range values[:size-64] {
			last[at%64] += v
		}
	}
	for name, c := range map[string]struct {
		element, fortran string
		columns          int
		change           func([]float64)
		options          Options
		inPlace          bool
	}{
		"doubles":          {"<f8", "False", 8, nil, Options{}, true},
		"short singles":    {"<f4", "False", 64, nil, Options{}, true},
		"big-endian":       {">f8", "False", 8, nil, Options{}, false},
		"by columns":       {"<f8", "True", 8, nil, Options{}, false},
		"losses":           {"<f8", "False", 8, nil, Options{Losses: true}, false},
		"a column less":    {"<f8", "False", 8, nil, Options{Exclude: []string{"x7"}}, false},
		"a late gap":       {"<f4", "False", 8, func(v []float64) { v[size-3] = math.NaN() }, Options{}, false},
		"a late sentinel":  {"<f8", "False", 8, func(v []float64) { v[size-3] = -999 }, Options{}, false},
		"a total last row": {"<f8", "False", 64, total, Options{}, false},
	} {
		values := slices.Clone(normals)
		if c.change != nil {
			c.change(values)
		}
		numbers := wire.Bytes(values)
		switch c.element {
		case ">f8":
			numbers, _ = binary.Append(nil, binary.BigEndian, values)
		case "<f4":
			numbers = nil
			for _, v := range values {
				numbers = binary.LittleEndian.AppendUint32(numbers, math.Float32bits(float32(v)))
			}
		}
		header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%d, %d)}", c.element, c.fortran, size/c.columns, c.columns)
		path := filepath.Join(t.TempDir(), "a.npy")
		if err := os.WriteFile(path, append(fmt.Appendf(nil, "\x93NUMPY\x01\x00\x76\x00%-117s\n", header), numbers...), 0o600); err != nil {
			t.Fatal(err)
		}
		r, err := Open(path, c.options)
		if err != nil {
			t.Fatal(err)
		}
		array, ok := r.InPlace()
		if ok != c.inPlace || ok && (array.Start != 128 || array.Rows != size/c.columns || array.Single != (c.element == "<f4")) {
			t.Errorf("%s: %+v, %t", name, array, ok)
		}
		_ = r.Close()
	}
}
