package table

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tailopt/tailopt/scenario"
)

// price is that of an instrument on a day: a slow wave, with all its digits.
func price(day, instrument int) float64 { return 100 + 10*math.Sin(float64(day+7*instrument)/30) }

func stamp(day int) string { return time.Unix(int64(day)*3600, 0).UTC().Format(time.DateTime) }

func writeWalk(w io.Writer, days, instruments int, newestFirst bool) error {
	out := bufio.NewWriter(w)
	line := []byte("Date")
	for j := range instruments {
		line = fmt.Appendf(line, ",P%d", j)
	}
	must(out.Write(append(line, '\n')))
	for day := range days {
		if newestFirst {
			day = days - 1 - day
		}
		line = append(line[:0], stamp(day)...)
		for j := range instruments {
			line = strconv.AppendFloat(append(line, ','), price(day, j), 'g', -1, 64)
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}

func walk(days int, newestFirst bool) string {
	var text strings.Builder
	must(0, writeWalk(&text, days, 3, newestFirst))
	return text.String()
}

func TestMemoryDoesNotGrowWithTheFile(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 110 MB")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	t.Setenv("TMPDIR", t.TempDir())
	// The numbers come to 48 MB, and are held twice over: to turn them round, and for Last.
	const days, instruments, last, allowed = 30_000, 200, 28_000, 24 << 20
	source, sink := io.Pipe()
	go func() { sink.CloseWithError(writeWalk(sink, days, instruments, true)) }()
	r := must(Open("-", Options{Stdin: source, Prices: true, Last: last}))
	defer r.Close()

	// By now the whole file has been read, and none of it handed over.
	var memory runtime.MemStats
	runtime.GC()
	if runtime.ReadMemStats(&memory); memory.HeapAlloc > allowed {
		t.Errorf("%d MiB are held in memory", memory.HeapAlloc>>20)
	}
	if files := must(os.ReadDir(os.TempDir())); len(files) > 0 {
		t.Errorf("a crash now would leave %v behind", files)
	}
	day := days - last
	for block, err := r.Next(); !errors.Is(err, io.EOF); block, err = r.Next() {
		for row := range slices.Chunk(must(block, err).Values, instruments) {
			if j := day % instruments; row[j] != price(day, j)/price(day-1, j)-1 {
				t.Fatalf("day %d, instrument %d is %v", day, j, row[j])
			}
			day++
		}
	}
	if day != days || r.Label(0) != stamp(days-last) || r.Label(last-1) != stamp(days-1) {
		t.Errorf("ended before day %d, with labels from %s to %s", day, r.Label(0), r.Label(last-1))
	}
}

func TestRowsComeBeforeTheFileEnds(t *testing.T) {
	source, sink := io.Pipe()
	defer source.Close()
	go func() { sink.CloseWithError(writeWalk(sink, math.MaxInt32, 20, false)) }()
	r := must(Open("-", Options{Stdin: source, Prices: true}))
	defer r.Close()
	for range 3 {
		if len(must(r.Next()).Values) == 0 {
			t.Fatal("a block is empty")
		}
	}
}

func TestChunksEndWhereEncodingCSVEndsRecords(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var text bytes.Buffer
	w := csv.NewWriter(&text)
	w.UseCRLF = true
	must(0, w.Write([]string{"label", "A"}))
	for i := range 120_000 {
		name := "s" + strings.Repeat([]string{"x", "\"", "\nx", ",\"\nx"}[random.IntN(4)], random.IntN(12))
		must(0, w.Write([]string{name, strconv.Itoa(i)}))
	}
	w.Flush()
	got := must(read(text.String(), Options{}))
	want := must(csv.NewReader(bytes.NewReader(text.Bytes())).ReadAll())[1:]
	if len(got.values) != len(want) || text.Len() < 2*chunkBytes {
		t.Fatalf("%d rows of %d, from %d bytes", len(got.values), len(want), text.Len())
	}
	for i, record := range want {
		if strings.ReplaceAll(got.labels[i], "\r\n", "\n") != record[0] || got.values[i] != float64(i) {
			t.Fatalf("row %d is %q, %v; want %q", i, got.labels[i], got.values[i], record)
		}
	}
	line := fmt.Sprintf("line %d,", bytes.Count(text.Bytes(), []byte("\n"))+1)
	if _, err := read(text.String()+"s,x\r\n", Options{}); err == nil || !strings.Contains(err.Error(), line) {
		t.Errorf("%v; want an error at %s", err, line)
	}
}

// FuzzOpen holds every format to one promise: whole rows of finite numbers, or bad input.
func FuzzOpen(f *testing.F) {
	for _, entry := range must(os.ReadDir("testdata")) {
		if !entry.IsDir() {
			f.Add([]byte(sample(entry.Name())), byte(1))
		}
	}
	for _, name := range []string{"all at once", "title rows", "everything quoted", "totals and a source", "row names from R"} {
		f.Add([]byte(forms[name](sample("prices.csv"))), byte(6))
	}
	f.Add([]byte(lateListing), byte(3))
	f.Fuzz(func(t *testing.T, data []byte, flags byte) {
		options := Options{Prices: flags&1 > 0, DropMissing: flags&2 > 0, Last: int(flags & 4), SuspectPrices: true, Header: int(flags>>6) - 1}
		if flags&8 > 0 {
			options.Probabilities = "Cash"
		}
		if flags&16 > 0 {
			options.Columns = []string{"x0"}
		}
		switch len(data) % 5 {
		case 1:
			options.Long, options.Prices = &Long{"Date", "Société", "Cash"}, false
		case 2:
			options.Transpose = true
		case 3:
			options.Table, options.Where = 1, []Filter{{Column: "Cash", Value: "1", Negated: true}}
		}
		got, err := read(string(data), options)
		if _, bad := errors.AsType[*scenario.InputError](err); bad {
			return
		}
		if err != nil || len(got.values) == 0 || len(got.values)%len(got.names) != 0 {
			t.Fatalf("%d values under %q, %v", len(got.values), got.names, err)
		}
		if slices.ContainsFunc(got.values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
			t.Fatalf("values %v", got.values)
		}
	})
}
