package setfile

import (
	"bytes"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/wire"
	"github.com/tailopt/tailopt/scenario"
)

// samples are what the files in testdata hold. Those are never rewritten.
var samples = map[string]Contents{"testdata/v1.set": sample, "testdata/v2.set": {
	Layout: Layout{Names: sample.Names, Offsets: []float64{0.1, -3}, Sparse: true, Single: true, Weighted: true, Labelled: true},
	Block: scenario.Block{
		Singles: []float32{0.5, -1e-9, 4e12}, Lengths: []uint32{2, 0, 1}, Columns: []uint32{0, 1, 1},
		Probabilities: sample.Probabilities, Labels: []string{"2024-02-29", "", "août"},
	},
}}

var sample = Contents{
	Layout: Layout{Names: []string{"bond", "équité"}, Weighted: true},
	Block:  scenario.Block{Values: []float64{0.01, -0.02, 0.03, 0.5, -1e-9, 4e12}, Probabilities: []float64{1, 0, 2.5}},
}

func eachVersion(t *testing.T, test func(t *testing.T, fixture string, sample Contents)) {
	for fixture, sample := range samples {
		t.Run(filepath.Base(fixture), func(t *testing.T) { test(t, fixture, sample) })
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t testing.TB, c Contents) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a.set")
	draft, err := Continue(path, c.Layout, Digest{})
	must(t, err)
	must(t, errors.Join(draft.Append(c.Block), draft.Finish(), draft.Close(), Tidy(path)))
	return path
}

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func isDamage(err error) bool {
	_, ok := errors.AsType[*DamageError](err)
	return ok
}

func TestEachVersionIsReadAndWrittenAsReleased(t *testing.T) {
	eachVersion(t, func(t *testing.T, fixture string, sample Contents) {
		file, err := Open(t.Context(), fixture)
		must(t, err)
		defer file.Close()
		got := Contents{Layout: file.Layout, Block: file.Block}
		for row := range sample.Labels {
			got.Labels = append(got.Labels, file.Label(int64(row)))
		}
		if !reflect.DeepEqual(got, sample) {
			t.Errorf("read %+v, want %+v", got, sample)
		}
		released := read(t, fixture)
		if !bytes.Equal(read(t, write(t, sample)), released) {
			t.Error("the bytes written differ from the fixture")
		}
		if size := sample.Size(file.Digest); size != int64(len(released)) {
			t.Errorf("Size = %d, and the file has %d bytes", size, len(released))
		}
	})
}

func TestEveryCutAndEveryFlippedBitIsDamage(t *testing.T) {
	eachVersion(t, func(t *testing.T, fixture string, _ Contents) {
		good := read(t, fixture)
		path := filepath.Join(t.TempDir(), "bad.set")
		for at := range good {
			flipped := slices.Clone(good)
			flipped[at] ^= 1 << (at % 8)
			for what, data := range map[string][]byte{"cut": good[:at], "flipped": flipped, "grown": slices.Insert(slices.Clone(good), at, 0)} {
				must(t, os.WriteFile(path, data, 0o600))
				if _, err := Open(t.Context(), path); !isDamage(err) {
					t.Errorf("%s at byte %d: got %v, want damage", what, at, err)
				}
			}
		}
	})
}

func TestALaterVersionIsNamed(t *testing.T) {
	data := read(t, "testdata/v1.set")
	data[len(magic)] = 3
	if _, err := decode(data); err == nil || !strings.Contains(err.Error(), "version 3") {
		t.Errorf("got %v", err)
	}
}

func TestAFileCutWhileMappedIsDamageNotACrash(t *testing.T) {
	path := write(t, Contents{Layout: Layout{Names: []string{"x"}}, Block: scenario.Block{Values: make([]float64, 100_000)}})
	file, err := Open(t.Context(), path)
	must(t, err)
	defer file.Close()
	err = file.Guard(func() error {
		must(t, os.Truncate(path, 100))
		t.Errorf("read %v from a page that is gone", slices.Max(file.Values))
		return nil
	})
	if !isDamage(err) {
		t.Errorf("got %v, want damage", err)
	}
}

func TestGuardLetsOtherPanicsThrough(t *testing.T) {
	file, err := Open(t.Context(), "testdata/v1.set")
	must(t, err)
	defer file.Close()
	defer func() {
		if cause := recover(); cause != "bug" {
			t.Errorf("recovered %v", cause)
		}
	}()
	_ = file.Guard(func() error { panic("bug") })
}

func TestContinueDropsWhatWasNotRecorded(t *testing.T) {
	eachVersion(t, func(t *testing.T, fixture string, sample Contents) {
		path := filepath.Join(t.TempDir(), "a.set")
		first, rest := sample.Form().Cut(sample.Block, 1)
		draft, err := Continue(path, sample.Layout, Digest{})
		must(t, err)
		must(t, errors.Join(draft.Append(first), draft.Sync()))
		recorded := draft.Digest()
		must(t, errors.Join(draft.Append(sample.Block), draft.Finish(), draft.Close()))

		draft, err = Continue(path, sample.Layout, recorded)
		must(t, err)
		must(t, errors.Join(draft.Append(rest), draft.Finish(), draft.Close()))
		if !bytes.Equal(read(t, path), read(t, fixture)) {
			t.Error("the continued file differs from one written at once")
		}

		must(t, os.Truncate(path, headerSize+4))
		if _, err := Continue(path, sample.Layout, recorded); !isDamage(err) {
			t.Errorf("continuing a cut draft: got %v, want damage", err)
		}
	})
}

// FuzzDecode holds that any bytes are either refused or are exactly the encoding of their contents.
func FuzzDecode(f *testing.F) {
	f.Add(read(f, "testdata/v1.set"), uint8(0))
	f.Add(read(f, "testdata/v1.set"), uint8(44))
	f.Add(read(f, write(f, Contents{Layout: Layout{Names: []string{"x"}}, Block: scenario.Block{Values: []float64{1, 2}}})), uint8(33))
	f.Add(read(f, "testdata/v2.set"), uint8(96))
	f.Fuzz(func(t *testing.T, input []byte, trailerSize uint8) {
		data := wire.Bytes(make([]float64, len(input)/8+1))[:len(input)] // aligned, as a mapping is
		copy(data, input)
		// Repairing the footer's checksum lets the fuzzer reach what lies behind it.
		if n := int(trailerSize); n >= footerSize && headerSize+n <= len(data) {
			le.PutUint32(data[len(data)-4:], crc32.Update(crc32.ChecksumIEEE(data[:headerSize]), crc32.IEEETable, data[len(data)-n:len(data)-4]))
		}
		c, err := decode(data)
		if err == nil {
			err = c.verify(t.Context())
		}
		if err != nil {
			if !isDamage(err) {
				t.Fatalf("got %v, want damage", err)
			}
			return
		}
		values := slices.Concat(wire.Bytes(c.Values), wire.Bytes(c.Singles))
		rest := slices.Concat(wire.Bytes(c.Probabilities), wire.Bytes(c.Lengths), wire.Bytes(c.Columns), c.labels)
		if !bytes.Equal(data, slices.Concat(header(c.Layout), values, padding(int64(len(values))), rest, trailer(c.Layout, c.Digest))) {
			t.Fatalf("accepted bytes that are not the encoding of %+v", c)
		}
	})
}
