package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/scenario"
)

const (
	ambiguousDates = "Date,A\n01/03/2024,10\n02/02/2024,20\n03/01/2024,30\n"
	lateListing    = "Date,OLD,NEW\n2024-01-01,1,\n2024-01-02,2,NA\n2024-01-03,4,5\n2024-01-04,2,10\n2024-01-05,#N/A,5\n2024-01-08,1,5\n2024-01-09,3,5\n"
)

var prices = Options{Prices: true}

func TestRefusalsNameTheCauseTheLineAndTheFlag(t *testing.T) {
	npy := sample("prices.npy")
	for name, c := range map[string]struct {
		text    string
		options Options
		want    []string
	}{
		"empty":                {" \n", Options{}, []string{"empty"}},
		"header alone":         {"A,B\n", Options{}, []string{"no rows"}},
		"binary":               {"\x7fELF\x02\x01\x01\x00\x00\x00\x03\x04", Options{}, []string{"not text"}},
		"word among numbers":   {"A,B\n1,2\n3,x\n5,6\n", Options{}, []string{"line 3", `"B"`, `"x" is not a number`}},
		"word in first row":    {"A,B\nx,2\n3,4\n5,6\n", Options{}, []string{"line 2", `"A"`}},
		"infinity":             {"A,B\n1,2\n3,-inf\n", Options{}, []string{"line 3", "finite"}},
		"short row":            {"A,B\n1,2\n3\n5,6\n", Options{}, []string{"line 3", "1 cell"}},
		"long row":             {"A,B\n1,2\n1,234.5,6\n5,6\n", Options{}, []string{"line 3", "no column name"}},
		"bare decimal commas":  {"A,B\n1,5,2,5\n3,5,4,5\n", Options{}, []string{"line 1", "2 names", "4 cells", "commas stand within numbers"}},
		"bare thousands":       {"Date,A\n2024-01-01,1,234.5\n2024-01-02,1,235.5\n", Options{}, []string{"line 1", "--header none"}},
		"unclosed quote":       {"A,B\n1,2\n3,\"4\n5,6\n", Options{}, []string{"line 3", "never closed"}},
		"repeated name":        {"A,B,A \n1,2,3\n", Options{}, []string{`"A"`, "columns 1 and 3"}},
		"unknown unit":         {"A,B\n1,12 bp\n2,13 bp\n", Options{}, []string{`"12 bp"`, "--exclude"}},
		"numbers below words":  {"A,B\n" + strings.Repeat("1,shut\n", 400) + "2,3\n", Options{}, []string{"line 402", "--exclude"}},
		"thousands or decimal": {"A;B\n1;2\n1,234;5\n", Options{}, []string{"line 3", `"1,234"`, "--decimal"}},
		"late ambiguity":       {"A;B\n" + strings.Repeat("1;2\n", 400) + "1.234;5\n", Options{}, []string{"line 402", "--decimal"}},
		"mixed marks":          {"A;B\n1,5;2,5\n3.5;4,5\n", Options{}, []string{"line 3", "--decimal point"}},
		"two headers":          {"A,B\nUSD,EUR\n1,2\n", Options{}, []string{"--header 1 or --header 2"}},
		"subtotal":             {"n,A\nx,1\nTotal,1\ny,2\n", Options{}, []string{"line 3", `"Total"`, "--labels"}},
		"misspelt column":      {"gold,oil\n1,2\n", Options{Exclude: []string{"glod"}}, []string{"--exclude", `did you mean "gold"`}},
		"column used twice":    {"A,p\n1,2\n", Options{Exclude: []string{"p"}, Probabilities: "p"}, []string{"both"}},
		"negative probability": {"A,p\n1,2\n1,-1\n", Options{Probabilities: "p"}, []string{"line 3", "negative"}},
		"no probability":       {"A,p\n1,0\n2,0\n", Options{Probabilities: "p"}, []string{"every probability is zero"}},
		"missing cell":         {"A,B\n1,2\n3,null\n", Options{}, []string{"line 3", `"B"`, "--missing drop would drop 1 of 2"}},
		"late listing":         {lateListing, prices, []string{"line 2", `"NEW" starts late, at 2024-01-04, and costs 2`, "drop 4 of 6"}},
		"nothing left":         {"A,B\n1,\n2,\n", Options{DropMissing: true}, []string{`"B" has no values`, "--exclude"}},
		"day or month first":   {ambiguousDates, prices, []string{"line 2", `"01/03/2024"`, "--dates"}},
		"price of zero":        {"A\n1\n0\n2\n", prices, []string{"line 3", "zero", "--missing drop"}},
		"returns as prices":    {"A\n0.01\n-0.02\n", prices, []string{"line 3", "leave out --prices"}},
		"one price":            {"A\n1\n", prices, []string{"no return"}},
		"repeated date":        {"D,A\n2024-01-01,1\n2024-01-02,2\n2024-01-02,3\n", prices, []string{"line 4", "repeated from line 3"}},
		"shuffled dates":       {"D,A\n2024-01-01,1\n2024-01-03,2\n2024-01-02,3\n", prices, []string{"line 4", "out of order"}},
		"impossible date":      {"D,A\n2024-01-01,1\n2024-02-30,2\n2024-03-02,3\n", prices, []string{"line 3", "not a date"}},
		"prices as gains":      {walk(100, false), Options{SuspectPrices: true}, []string{"look like prices", "--prices=false"}},
		"cut gzip":             {packed(walk(2000, false))[:5000], Options{}, []string{"gzip", "cut short"}},
		"gzip without its sum": {strings.TrimSuffix(packed("A\n1\n"), "\x04\x00\x00\x00"), Options{}, []string{"gzip"}},
		"cut npy":              {npy[:len(npy)-1], Options{}, []string{"cut short", "6 × 3"}},
		"two arrays":           {npy + npy, Options{}, []string{"more data"}},
		"npy of objects":       {strings.Replace(npy, "<f8", "|O8", 1), Options{}, []string{"plain numbers"}},
		"npy of three axes":    {strings.Replace(npy, "(6, 3), ", "(3,2,3),", 1), Options{}, []string{"3 dimensions"}},
		"cut Parquet":          {sample("prices.parquet")[:900], Options{}, []string{"Parquet", "damaged"}},
		"cut workbook":         {sample("prices.xlsx")[:900], Options{}, []string{"workbook", "damaged"}},
		"broken sheet":         {brokenSheet(), Options{}, []string{"workbook is damaged"}},
		"old workbook":         {oleMagic + "\xa1\xb1", Options{}, []string{".xls"}},
		"two sheets":           {twoSheets(), Options{}, []string{`"Sheet1", "Other"`, "--sheet"}},
		"huge workbook":        {hugeWorkbook(), Options{}, []string{"limit of 1 GiB"}},
		"endless line":         {packed("A,B\n1,2\n" + strings.Repeat("1", maxLineBytes+1)), Options{}, []string{"line 3", "limit of 16 MiB"}},
		"too many columns":     {strings.Repeat("1,", maxColumns+1), Options{}, []string{"limit of 100000"}},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := read(c.text, c.options)
			if _, ok := errors.AsType[*scenario.InputError](err); !ok {
				t.Fatalf("got %+v, %v; want bad input", got, err)
			}
			for _, want := range c.want {
				if !strings.Contains(err.Error(), want) {
					t.Errorf("%q lacks %q", err, want)
				}
			}
		})
	}
}

func TestFlagsSettleAndNotesTell(t *testing.T) {
	for name, c := range map[string]struct {
		text    string
		options Options
		names   string
		values  []float64
		note    string
	}{
		"day first":          {ambiguousDates, Options{Last: 1, Dates: new(cell.DayFirst)}, "A", []float64{10}, "newest"},
		"month first":        {ambiguousDates, Options{Last: 1, Dates: new(cell.MonthFirst)}, "A", []float64{30}, ""},
		"order is no matter": {ambiguousDates, Options{}, "A", []float64{10, 20, 30}, ""},
		"decimal comma":      {"A;B\n1,234;5\n", Options{Decimal: cell.Comma}, "A B", []float64{1.234, 5}, ""},
		"decimal point":      {"A;B\n1,234;5\n", Options{Decimal: cell.Point}, "A B", []float64{1234, 5}, ""},
		"one column, commas": {"A\n1,5\n2,5\n", Options{Decimal: cell.Comma}, "A", []float64{1.5, 2.5}, ""},
		"quoted thousands":   {"A,B\n\"1,234\",5\n", Options{}, "A B", []float64{1234, 5}, "--decimal comma"},
		"header above units": {"A,B\nUSD,EUR\n1,2\n", Options{Header: 1}, "A B", []float64{1, 2}, "line 2: skipped"},
		"no header":          {"7203,6758\n1,2\n", Options{}, "x0 x1", []float64{7203, 6758, 1, 2}, "--header 1"},
		"title, no header":   {"Gains\n1,2\n", Options{Header: NoHeader}, "x0 x1", []float64{1, 2}, "line 1: skipped"},
		"labels, not dates":  {",A\nx,1\ny,2\n", prices, "A", []float64{1}, "taken to be oldest first"},
		"numbers as names":   {"7203,6758\n1,2\n", Options{Header: 1}, "7203 6758", []float64{1, 2}, ""},
		"names beside dates": {"Date,7203\n2024-01-01,2\n2024-01-02,3\n", Options{}, "7203", []float64{2, 3}, ""},
		"names from pandas":  {"0,1\n0.5,1.5\n", Options{}, "0 1", []float64{0.5, 1.5}, ""},
		"index from pandas":  {",0,1\n0,0.5,1.5\n1,2,3\n", Options{}, "0 1", []float64{0.5, 1.5, 2, 3}, ""},
		"names from NumPy":   {"# A B\n1e0 2e0\n3e0 4e0\n", Options{}, "A B", []float64{1, 2, 3, 4}, ""},
		"names from Yahoo":   {"Price,Close,Close\nTicker,A,B\nDate,,\n2024-01-02,1,2\n", Options{}, "A B", []float64{1, 2}, "skipped"},
		"a name like NA":     {"NA,TD\n1,2\n", Options{}, "NA TD", []float64{1, 2}, ""},
		"a number in names":  {"1.5,x\n1,2\n3,4\n", Options{}, "1.5 x", []float64{1, 2, 3, 4}, "--header none"},
		"counted scenarios":  {"scenario,A\n1,5\n2,6\n", Options{}, "A", []float64{5, 6}, "--labels none"},
		"no labels":          {"scenario,A\n1,5\n", Options{Labels: NoLabels}, "scenario A", []float64{1, 5}, ""},
		"a market index":     {"Index,A\n0.5,5\n0.1,6\n", Options{}, "Index A", []float64{0.5, 5, 0.1, 6}, ""},
		"unnamed counter":    {"k,A\n1,5\n2,6\n3,7\n", Options{}, "k A", []float64{1, 5, 2, 6, 3, 7}, `--labels "k"`},
		"words elsewhere":    {"A,desk\n1,rates\n", Options{}, "A", []float64{1}, `"desk", holds labels or text`},
		"weights unused":     {"A,prob\n1,1\n", Options{}, "A prob", []float64{1, 1}, "--probabilities"},
		"comma in a name":    {"\"A, Inc\",B,C,D\n1,2,3,4\n", Options{Exclude: []string{"a, inc", "C,d"}}, "B", []float64{2}, ""},
		"code page":          {"\xc7\xee\xeb\xee\xf2\xee\n1\n", Options{Encoding: "windows-1251"}, "Золото", []float64{1}, ""},
		"assumed code page":  {"caf\xe9\n1\n", Options{}, "café", []float64{1}, "--encoding"},
		"chosen sheet":       {twoSheets(), Options{Sheet: "other"}, "B", []float64{3, 4}, ""},
		"empty row":          {"A\n1\n\n2\n\n", Options{}, "A", []float64{1, 2}, "line 3: skipped 1 empty row"},
		"repeated date":      {"D,A\n2024-01-01,1\n2024-01-01,2\n", Options{}, "A", []float64{1, 2}, "repeated from line 2"},
		"few prices":         {"A\n100\n101\n99\n", Options{SuspectPrices: true}, "A", []float64{100, 101, 99}, "look like prices"},
		"gaps cost two":      {lateListing, Options{Prices: true, DropMissing: true}, "OLD NEW", []float64{-0.5, 1, 2, 0}, "dropped 4 of 6"},
		"exclude, then drop": {lateListing, Options{Prices: true, DropMissing: true, Exclude: []string{"NEW"}}, "OLD", []float64{1, 1, -0.5, 2}, "dropped 2 of 6"},
		"drop, then last":    {lateListing, Options{Prices: true, DropMissing: true, Exclude: []string{"NEW"}, Last: 2}, "OLD", []float64{-0.5, 2}, "dropped"},
		"zero as a gap":      {"A\n1\n0\n2\n3\n", Options{Prices: true, DropMissing: true}, "A", []float64{0.5}, "zero"},
		"last of too few":    {"A\n1\n", Options{Last: 5}, "A", []float64{1}, "only 1"},
		"dates excluded":     {"Date,A\n2024-01-02,2\n2024-01-01,1\n", Options{Prices: true, Exclude: []string{"Date"}}, "A", []float64{1}, "newest"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := read(c.text, c.options)
			if err != nil || strings.Join(got.names, " ") != c.names || !slices.Equal(got.values, c.values) {
				t.Errorf("got %q %v, %v; want %s %v", got.names, got.values, err, c.names, c.values)
			}
			if !strings.Contains(got.notes, c.note) || c.note == "" && got.notes != "" {
				t.Errorf("notes %q; want %q", got.notes, c.note)
			}
		})
	}
}

func TestAReturnTakesTheProbabilityOfItsLaterPrice(t *testing.T) {
	got := must(read("p,A,B\n,1,4\n3,2,2\n5,1,3\n", Options{Prices: true, Probabilities: "P"}))
	if !slices.Equal(got.values, []float64{1, -0.5, -0.5, 0.5}) || !slices.Equal(got.probabilities, []float64{3, 5}) {
		t.Errorf("got %v weighed by %v", got.values, got.probabilities)
	}
}

func twoSheets() string {
	book := excelize.NewFile()
	must(book.NewSheet("Other"))
	must(0, book.SetSheetCol("Sheet1", "A1", &[]any{"A", 1, 2}))
	must(0, book.SetSheetCol("Other", "A1", &[]any{"B", 3, 4}))
	return must(book.WriteToBuffer()).String()
}

// hugeWorkbook has a directory that promises 2 GiB.
func hugeWorkbook() string {
	var buffer bytes.Buffer
	w := zip.NewWriter(&buffer)
	must(w.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", UncompressedSize64: 2 << 30}))
	must(0, w.Close())
	return buffer.String()
}

// brokenSheet is a sound archive whose sheet stops being XML after a few rows.
func brokenSheet() string {
	var buffer bytes.Buffer
	w, whole := zip.NewWriter(&buffer), strings.NewReader(sample("prices.xlsx"))
	for _, part := range must(zip.NewReader(whole, whole.Size())).File {
		text := string(must(io.ReadAll(must(part.Open()))))
		must(io.WriteString(must(w.Create(part.Name)), strings.Replace(text, `<row r="5"`, `<<row r="5"`, 1)))
	}
	must(0, w.Close())
	return buffer.String()
}
