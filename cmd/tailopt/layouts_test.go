package main

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/parquet-go/parquet-go"
	"github.com/spf13/cobra"
	"github.com/xuri/excelize/v2"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/scenario"
)

func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// gains is a scenario set, by instrument.
type gains map[string][]float64

// sample is a random set with its keys, which are dates or numbers.
type sample struct {
	*rand.Rand
	gains
	names []string
	key   string
	keys  []any
}

// newSample draws multiples of a power of two, so that their parts add up exactly, and
// fit the fifteen digits of a workbook.
func newSample(seed uint64) sample {
	s := sample{Rand: rand.New(rand.NewPCG(seed, 17)), gains: gains{}, key: []string{"Date", "Scenario"}[seed%2]}
	rows, density, unit := 24+s.IntN(40), []float64{1, 1, 0.15}[seed%3], []float64{0x1p-12, 0.25}[seed/2%2]
	for i := range rows {
		if s.keys = append(s.keys, int64(i+1)); s.key == "Date" {
			s.keys[i] = time.Date(2023, 12, 20+i+2*(i/5), 0, 0, 0, 0, time.UTC)
		}
	}
	for j := range 3 + s.IntN(5) {
		name := []string{"AAA", "BRK.B", "Öl", "DAY", "7203 JP", "LOW", "NA"}[j]
		s.names, s.gains[name] = append(s.names, name), make([]float64, rows)
		for i := range rows {
			// Each row and each column has a cell, since a long table cannot show one that has none.
			if s.Float64() < density || i%3 == j || i == j {
				s.gains[name][i] = (math.Round(200*s.NormFloat64()) + 0.5) * unit
			}
		}
	}
	return s
}

// A sheet is a header and rows of strings, times, flags and numbers.
type sheet [][]any

func (s sample) wide(before func(i int) []any, titles ...any) (out sheet) {
	out = sheet{titles}
	for i := range s.keys {
		out = append(out, before(i))
	}
	for _, name := range s.names {
		out[0] = append(out[0], name)
		for i, gain := range s.gains[name] {
			out[i+1] = append(out[i+1], gain)
		}
	}
	return out
}

func (s sample) plain() sheet { return s.wide(func(i int) []any { return []any{s.keys[i]} }, s.key) }

// long has the rows that cell gives for each cell, in one of three orders.
func (s sample) long(cell func(key any, name string, gain float64) sheet, titles ...any) sheet {
	out, order, n, d := sheet{}, s.IntN(3), len(s.keys), len(s.names)
	for k := range n * d {
		i, j := k/d, k%d
		if order == 1 {
			i, j = k%n, k/n
		}
		out = append(out, cell(s.keys[i], s.names[j], s.gains[s.names[j]][i])...)
	}
	if order == 2 {
		s.Shuffle(len(out), func(a, b int) { out[a], out[b] = out[b], out[a] })
	}
	return append(sheet{titles}, out...)
}

// A layout returns a sheet and the flags that read it. Typed is set if each column has one type.
type layout struct {
	typed bool
	write func(s sample) (sheet, string)
}

var layouts = map[string]layout{
	"wide": {true, func(s sample) (sheet, string) { return s.plain(), "" }},
	"wide among keys": {true, func(s sample) (sheet, string) {
		return s.wide(func(i int) []any {
			return []any{s.keys[i], int64(i), i%3 == 0, int64(2020 + i/12), int64(i%12 + 1), int64(10107), time.Unix(int64(i)*86400, 0).UTC()}
		}, s.key, "Unnamed: 0", "Traded", "Year", "Month", "book_id", "Settled"), ""
	}},
	"wide among nameless keys": {true, func(s sample) (sheet, string) {
		return s.wide(func(i int) []any { return []any{s.keys[i], int64(i%12 + 1), int64(i / 3 % 2), int64(45000 + i)} }, s.key, "u", "v", "w"), "--exclude u,v,w"
	}},
	"wide with summaries": {false, func(s sample) (sheet, string) {
		out := s.plain()
		for _, name := range []string{"Total", "Std. dev.", "ES 97.5%", "Max"} {
			out = append(out, append([]any{name}, out[1+s.IntN(9)][1:]...))
		}
		return out, ""
	}},
	"wide with marked gaps": {true, func(s sample) (sheet, string) {
		out := s.plain()
		gap := append([]any{out[len(out)-1][0]}, slices.Repeat([]any{-9999.0}, len(s.names))...)
		return append(out, gap), "--missing-value -9999 --missing drop"
	}},
	"transposed": {false, func(s sample) (out sheet, flags string) {
		out = sheet{append([]any{"Ticker"}, s.keys...)}
		for _, name := range s.names {
			row := []any{name}
			for _, gain := range s.gains[name] {
				row = append(row, gain)
			}
			out = append(out, row)
		}
		return out, "--transpose"
	}},
	"two levels": {false, func(s sample) (sheet, string) {
		out := s.plain()
		for i, row := range out {
			if out[i] = append(row, row[1:]...); i > 0 {
				copy(out[i][1:], slices.Repeat([]any{int64(1000 + i)}, len(s.names)))
			}
		}
		upper := slices.Concat([]any{""}, slices.Repeat([]any{"Volume"}, len(s.names)), slices.Repeat([]any{"Return"}, len(s.names)))
		return append(sheet{upper}, out...), "--field Return"
	}},
	"two tables": {false, func(s sample) (sheet, string) {
		return slices.Concat(s.plain(), sheet{{""}, {"Last year"}}, s.plain()[:4]), "--table 1"
	}},
	"stacked": {true, func(s sample) (sheet, string) {
		out := s.wide(func(i int) []any { return []any{"All", s.keys[i]} }, "RiskClass", s.key)
		for _, row := range out[1:] {
			out = append(out, slices.Concat([]any{"FX", row[1]}, out[1+s.IntN(9)][2:]))
		}
		return out, "--where RiskClass=All"
	}},
	"long": {true, func(s sample) (sheet, string) {
		return s.long(func(key any, name string, gain float64) sheet { return sheet{{name, key, gain}} }, "ticker", s.key, "ret"), "--long " + s.key + ",ticker,ret"
	}},
	"long under other names": {true, func(s sample) (sheet, string) {
		return s.long(func(key any, name string, gain float64) sheet { return sheet{{key, name, gain}} }, "a", "b", "c"), "--long a,b,c"
	}},
	"long without zeros": {true, func(s sample) (sheet, string) {
		return s.long(func(key any, name string, gain float64) sheet {
			return slices.DeleteFunc(sheet{{key, name, gain}}, func([]any) bool { return gain == 0 })
		}, s.key, "TradeId", "PnL"), "--long " + s.key + ",TradeId,PnL --absent zero"
	}},
	"losses by event and sample": {true, func(s sample) (sheet, string) {
		return s.long(func(key any, name string, gain float64) (out sheet) {
				if event := s.Int64N(1e6); gain != 0 {
					out = sheet{{key, event, name, int64(-1), 7.0}, {key, event, name, int64(1), 1 - gain}, {key, event + 1, name, int64(1), -1.0}}
				}
				return out
			}, "Period", "EventId", "SummaryId", "SampleId", "Loss"),
			fmt.Sprint("--long Period,SummaryId,Loss --where SampleId=1 --repeats sum --absent zero --losses --scenario-count ", len(s.keys))
	}},
}

func (rows sheet) csv(comma rune) []byte {
	var out bytes.Buffer
	w := csv.NewWriter(&out)
	w.Comma = comma
	for _, row := range rows {
		var cells []string
		for _, value := range row {
			cells = append(cells, strings.TrimSuffix(fmt.Sprint(value), " 00:00:00 +0000 UTC"))
		}
		sure(0, w.Write(cells))
	}
	w.Flush()
	return out.Bytes()
}

func (rows sheet) workbook() []byte {
	book := excelize.NewFile()
	for i, row := range rows {
		sure(0, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	return sure(book.WriteToBuffer()).Bytes()
}

func (rows sheet) parquet() []byte {
	// The fields of a structure keep their order, as those of a group do not.
	var fields []reflect.StructField
	for j, name := range rows[0] {
		fields = append(fields, reflect.StructField{Name: fmt.Sprint("F", j), Type: reflect.TypeOf(rows[1][j]), Tag: reflect.StructTag(fmt.Sprintf("parquet:%q", name))})
	}
	record := reflect.New(reflect.StructOf(fields))
	var out bytes.Buffer
	w := parquet.NewWriter(&out, parquet.SchemaOf(record.Interface()), parquet.MaxRowsPerRowGroup(37), parquet.Compression(&parquet.Lz4Raw))
	for _, row := range rows[1:] {
		for j, value := range row {
			record.Elem().Field(j).Set(reflect.ValueOf(value))
		}
		sure(0, w.Write(record.Interface()))
	}
	sure(0, w.Close())
	return out.Bytes()
}

func (rows sheet) arrow(stream bool) []byte {
	var fields []arrow.Field
	for j, name := range rows[0] {
		fields = append(fields, arrow.Field{Name: name.(string), Type: map[string]arrow.DataType{
			"string": arrow.BinaryTypes.String, "bool": arrow.FixedWidthTypes.Boolean, "time.Time": arrow.FixedWidthTypes.Date32,
			"int64": arrow.PrimitiveTypes.Int64, "float64": arrow.PrimitiveTypes.Float64,
		}[fmt.Sprintf("%T", rows[1][j])]})
	}
	var out bytes.Buffer
	schema := arrow.NewSchema(fields, nil)
	var w interface {
		Write(arrow.RecordBatch) error
		Close() error
	} = ipc.NewWriter(&out, ipc.WithSchema(schema))
	if !stream {
		w = sure(ipc.NewFileWriter(&out, ipc.WithSchema(schema), ipc.WithLZ4()))
	}
	builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	for some := range slices.Chunk(rows[1:], 150) {
		for _, row := range some {
			for j, value := range row {
				sure(0, builder.Field(j).AppendValueFromString(strings.TrimSuffix(fmt.Sprint(value), " 00:00:00 +0000 UTC")))
			}
		}
		sure(0, w.Write(builder.NewRecordBatch()))
	}
	sure(0, w.Close())
	return out.Bytes()
}

// formats write a sheet to a path. The typed ones need a type for each column.
var formats = map[string]struct {
	typed bool
	write func(path string, rows sheet) error
}{
	"csv": {false, func(path string, rows sheet) error { return os.WriteFile(path, rows.csv(','), 0o600) }},
	"tsv.gz": {false, func(path string, rows sheet) error {
		var out bytes.Buffer
		w := gzip.NewWriter(&out)
		sure(w.Write(rows.csv('\t')))
		return errors.Join(w.Close(), os.WriteFile(path, out.Bytes(), 0o600))
	}},
	"xlsx":    {false, func(path string, rows sheet) error { return os.WriteFile(path, rows.workbook(), 0o600) }},
	"parquet": {true, func(path string, rows sheet) error { return os.WriteFile(path, rows.parquet(), 0o600) }},
	"feather": {true, func(path string, rows sheet) error { return os.WriteFile(path, rows.arrow(false), 0o600) }},
	"arrows":  {true, func(path string, rows sheet) error { return os.WriteFile(path, rows.arrow(true), 0o600) }},
	"parts": {true, func(path string, rows sheet) error {
		half := len(rows) / 2
		return errors.Join(os.Mkdir(path, 0o700), os.WriteFile(filepath.Join(path, "_SUCCESS"), nil, 0o600),
			os.WriteFile(filepath.Join(path, "part-9.parquet"), rows[:half].parquet(), 0o600),
			os.WriteFile(filepath.Join(path, "part-10.parquet"), slices.Concat(rows[:1], rows[half:]).parquet(), 0o600))
	}},
}

// readGains reads a file as optimize would under some flags.
func readGains(path string, flags []string) (gains, error) {
	var in inputFlags
	cmd := new(cobra.Command)
	if in.register(cmd); cmd.ParseFlags(flags) != nil || cmd.Flags().NArg() > 0 {
		return nil, fmt.Errorf("the flags %q do not parse", flags)
	}
	if err := in.check(path); err != nil {
		return nil, err
	}
	reader, err := table.Open(path, in.options(table.Positions))
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	got, layout := gains{}, scenario.Layout{Names: reader.Names(), Sparse: reader.Sparse()}
	for block, err := reader.Next(); !errors.Is(err, io.EOF); block, err = reader.Next() {
		if err != nil {
			return nil, err
		}
		m := sure(layout.Matrix(block))
		for j, name := range layout.Names {
			got[name] = append(got[name], m.Column(j)...)
		}
	}
	return got, nil
}

var (
	// advice matches the first flags that an error tells the user to give.
	advice    = regexp.MustCompile(`(?:give|missing;) ((?:--[a-z-]+(?: '[^']*'| -?[^-( ][^ ;]*)? ?)+)`)
	shellWord = regexp.MustCompile(`'[^']*'|\S+`)
)

// advised returns the flags that an error gives, for a set of so many scenarios.
func advised(err error, scenarios int) (flags []string) {
	text := strings.NewReplacer("-count N,", fmt.Sprint("-count ", scenarios), "--transpose (", "--transpose; (", "--missing drop would", "--missing drop; would").Replace(err.Error())
	if match := advice.FindStringSubmatch(text); match != nil {
		for _, word := range shellWord.FindAllString(match[1], -1) {
			flags = append(flags, strings.Trim(word, "'"))
		}
	}
	return flags
}

// TestOneSetInEveryLayoutAndFormat draws as many sets as TAILOPT_LAYOUT_SEEDS says.
func TestOneSetInEveryLayoutAndFormat(t *testing.T) {
	seeds := uint64(4)
	if text := os.Getenv("TAILOPT_LAYOUT_SEEDS"); text != "" {
		seeds = sure(strconv.ParseUint(text, 10, 64))
	}
	for seed := range seeds {
		for _, layoutName := range slices.Sorted(maps.Keys(layouts)) {
			s, layout := newSample(seed), layouts[layoutName]
			rows, flags := layout.write(s)
			for formatName, format := range formats {
				if format.typed && !layout.typed {
					continue
				}
				path := filepath.Join(t.TempDir(), formatName)
				sure(0, format.write(path, rows))
				if err := checkLayout(s, path, strings.Fields(flags)); err != nil {
					t.Errorf("seed %d, %s, %s: %v", seed, layoutName, formatName, err)
				}
			}
		}
	}
}

// checkLayout holds a file to three promises. Its flags give the set. With any one
// of them missing, it gives the set or an error. And the errors' advice leads to the set.
func checkLayout(s sample, path string, flags []string) error {
	check := func(flags []string) (refusal, fault error) {
		got, err := readGains(path, flags)
		if err == nil && !maps.EqualFunc(got, s.gains, slices.Equal) {
			return nil, fmt.Errorf("%q gives another set, with the columns %q", flags, slices.Sorted(maps.Keys(got)))
		}
		return err, nil
	}
	if err := cmp.Or(check(flags)); err != nil {
		return err
	}
	for i, flag := range flags {
		end := i + 1
		if end < len(flags) && !strings.HasPrefix(flags[end], "--") {
			end++
		}
		if strings.HasPrefix(flag, "--") {
			if _, fault := check(slices.Concat(flags[:i], flags[end:])); fault != nil {
				return fault
			}
		}
	}
	var followed []string
	for range 5 {
		refusal, fault := check(followed)
		if refusal == nil {
			return fault
		}
		more := advised(refusal, len(s.keys))
		if len(more) == 0 {
			return fmt.Errorf("after %q there is no advice in: %w", followed, refusal)
		}
		followed = append(followed, more...)
	}
	return fmt.Errorf("the advice does not end: %q", followed)
}
