package table

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/tailopt/tailopt/scenario"
)

// made writes so many lines below a header.
func made(header string, rows int, line func(i int) string) string {
	var text strings.Builder
	text.WriteString(header + "\n")
	for i := range rows {
		text.WriteString(line(i) + "\n")
	}
	return text.String()
}

func gain(i int) float64 { return math.Round(1e4*math.Sin(float64(i*i+1))) / 1e6 }

func day(i int) string { return time.Date(2024, 1, 1+i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) }

// beside is a table of two returns and one more column.
func beside(name string, value func(i int) any) string {
	return made("Date,A,"+name+",B", 40, func(i int) string { return fmt.Sprintf("%s,%v,%v,%v", day(i), gain(i), value(i), gain(i+50)) })
}

func numberedRows(last string) string {
	return made("Case,A,B", 20, func(i int) string { return fmt.Sprintf("S%d,%v,%v", i, gain(i), gain(i+50)) }) + last
}

func TestWhatIsNoGainIsLeftOutOrStopsTheRun(t *testing.T) {
	const kept, leftOut = "", "left out"
	for name, c := range map[string]struct {
		value func(i int) any
		want  string
	}{
		"index":       {func(i int) any { return i }, leftOut},
		"security_id": {func(int) any { return 10107 }, leftOut},
		"PERMNO":      {func(int) any { return 14593 }, leftOut},
		"Jahr":        {func(int) any { return 2024 }, leftOut},
		"is_holiday":  {func(i int) any { return i % 7 / 6 }, leftOut},
		"booked":      {func(i int) any { return strings.ReplaceAll(day(i), "-", "") }, leftOut},
		"value date":  {func(i int) any { return 45292.5 + float64(i) }, leftOut},
		"PLDate2":     {func(i int) any { return 45293 + i }, leftOut},
		"clock":       {func(i int) any { return fmt.Sprintf("9:%02d", i) }, leftOut},
		"k":           {func(i int) any { return 100 + i }, "--exclude k"},
		"m":           {func(i int) any { return i%12 + 1 }, "--exclude m"},
		"open":        {func(i int) any { return i * i % 5 % 2 }, "--exclude open"},
		"code":        {func(i int) any { return 1 + i*i%7 }, "--exclude code"},
		"level":       {func(i int) any { return 4500 + 1000*gain(i) }, "--exclude level"},
		"t":           {func(i int) any { return 2020 + float64(i)/252 }, "--exclude t"},
		"DAY":         {func(i int) any { return gain(i + 7) }, kept},
		"Madrid":      {func(i int) any { return math.Round(1e4 * gain(i)) }, kept},
		"cash":        {func(int) any { return 0.0001 }, kept},
		"nothing":     {func(int) any { return 0 }, kept},
		"option":      {func(i int) any { return max(0, math.Round(1e3*gain(i))) }, kept},
	} {
		got, err := read(beside(name, c.value), Options{})
		switch {
		case c.want == kept && (err != nil || len(got.names) != 3 || got.notes != ""),
			c.want == leftOut && (err != nil || len(got.names) != 2 || !strings.Contains(got.notes, leftOut)),
			c.want != kept && c.want != leftOut && (err == nil || !strings.Contains(err.Error(), c.want)):
			t.Errorf("%s: got %q, %v, %q; want %q", name, got.names, err, got.notes, c.want)
		}
		if name == "clock" {
			continue
		}
		for _, options := range []Options{{Keep: []string{name}}, {Use: Variables}} {
			if got, err := read(beside(name, c.value), options); err != nil || len(got.names) != 3 {
				t.Errorf("%s: under %+v, got %q, %v", name, options, got.names, err)
			}
		}
	}
}

func TestSummaryRows(t *testing.T) {
	var sums [2]float64
	for i := range 20 {
		sums[0], sums[1] = sums[0]+gain(i), sums[1]+gain(i+50)
	}
	for last, want := range map[string]int{
		"VaR 95%,1,2\n": 20, "99% ES,1,2\n": 20, "Value at Risk (1d),1,2\n": 20, "Mean,1,2\nStDev,3,4\nMin,5,6\n25%,1,1\n": 20,
		"\nStatistics\nSkewness,1,2\n": 20, "Sharpe ratio,n.m.,2\n": 20, fmt.Sprintf(",%.6f,%.6f\n", sums[0], sums[1]): 20,
		"Lehman,-0.2,-0.1\n": 21, "Worst day of 1987,1,2\n": 0,
	} {
		got, err := read(numberedRows(last), Options{})
		if len(got.labels) != want || want > 0 && got.notes == "" || want == 0 && !strings.Contains(err.Error(), "--where 'Case!=Worst day of 1987'") {
			t.Errorf("%q: %d rows, %v, %q; want %d", last, len(got.labels), err, got.notes, want)
		}
	}
	if got := must(read("Case,A\nBase case,1\nBest case,2\nWorst case,-3\n", Options{})); len(got.values) != 3 || got.notes != "" {
		t.Errorf("named scenarios give %+v", got)
	}
}

func TestRowsThatAreNoScenariosAreRefusedWithTheirFlags(t *testing.T) {
	const many = censusRows + 50_000
	ohlc := func(i int) string { return fmt.Sprintf("%v,%v,%v,%d", 9+gain(i), 10+gain(i), 11+gain(i), 1000+i*i) }
	for want, text := range map[string]string{
		"--long date,permno,ret": made("permno,date,prc,ret", 60, func(i int) string {
			return fmt.Sprintf("%d,%s,%v,%v", 10000+i/20, strings.ReplaceAll(day(i%20), "-", ""), 50+gain(i), gain(i))
		}),
		"--long s,j,v": made("s,j,v", 60, func(i int) string { return fmt.Sprintf("%d,%d,%.0f", i/3, i%3, 1e4*gain(i)) }),
		"--long Date,Symbol,Close --prices": made("Date,Symbol,Open,High,Close,Volume", 40, func(i int) string {
			return fmt.Sprintf("%s,%d.T,%s", day(i/2), 7203+i%2, ohlc(i))
		}),
		"--long Date,Book,PnL --exclude Total": made("Date,Book,PnL", 30, func(i int) string {
			return fmt.Sprintf("%s,%s,%v", day(i/3), []string{"Rates", "FX", "Total"}[i%3], gain(i))
		}),
		"--long Year,,Loss --repeats sum --absent zero --losses --scenario-count N": "Year,EventId,Loss\n1,7,10\n1,9,20\n4,7,5\n",
		"--long Scenario,Trade,PnL": made("Trade,Scenario,PnL", 2*many, func(i int) string { return fmt.Sprintf("T%d,%d,%v", i/many, i%many, gain(i%999)) }),
		"--where Desk=Rates": made("Desk,Date,A,B", 800, func(i int) string {
			return fmt.Sprintf("%s,%s,%v,%v", []string{"Rates", "FX"}[i/400], day(i%400), gain(i), gain(i+1))
		}),
		"the dates start again":                 made("Date,A", 20, func(i int) string { return fmt.Sprintf("%s,%v", day(i%10), gain(i)) }),
		"--columns AAPL.Close --prices":         made("Date,AAPL.Open,AAPL.High,AAPL.Close,AAPL.Volume", 9, func(i int) string { return day(i) + "," + ohlc(i) }),
		"give --table 1":                        numberedRows("") + made("\nCase,C,D", 400, func(i int) string { return fmt.Sprintf("S%d,1,2", i) }),
		"line 402: these are names":             made("A,B", 400, func(i int) string { return fmt.Sprint(gain(i), ",", gain(i+1)) }) + "A,B\n1,2\n",
		"--missing-value -999 --missing-value ": numberedRows("S20,-999,0\nS21,0,9999\n"),
	} {
		if got, err := read(text, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %q, %v; want %s", got.names, err, want)
		}
	}
}

func TestRowsThatRepeatADateMayBeScenarios(t *testing.T) {
	for name, text := range map[string]string{
		"paths":     made("Path,Date,A,B", 40, func(i int) string { return fmt.Sprintf("%d,%s,%v,%v", i/10, day(i%10), gain(i), gain(i+1)) }),
		"intraday":  made("Date,Time,A", 40, func(i int) string { return fmt.Sprintf("%s,%d:00,%v", day(i/8), 9+i%8, gain(i)) }),
		"months":    made("Year,Month,A", 40, func(i int) string { return fmt.Sprintf("%d,%s,%v", 2020+i/12, time.Month(i%12+1), gain(i)) }),
		"bootstrap": made("Date,A", 40, func(i int) string { return fmt.Sprintf("%s,%v", day(int(math.Abs(1e6*gain(i)))%17), gain(i)) }),
		"regimes":   made("Date,Regime,A", 40, func(i int) string { return fmt.Sprintf("%s,%s,%v", day(i), []string{"calm", "storm"}[i/9%2], gain(i)) }),
		"P&L":       made("Date,A", 40, func(i int) string { return fmt.Sprintf("%s,%v", day(i), []float64{-999, 1e5 * gain(i)}[min(i, 1)]) }),
	} {
		if got, err := read(text, Options{}); err != nil || len(got.labels) != 40 {
			t.Errorf("%s: %d rows, %v", name, len(got.labels), err)
		}
	}
}

func TestLongTables(t *testing.T) {
	long := &Long{"s", "i", "v"}
	for name, c := range map[string]struct {
		text    string
		options Options
		values  []float64
		says    string
	}{
		"numbers in order":    {"10,A,3\n9,A,2\n9.0,B,5\n010,B,6\n", Options{}, []float64{2, 5, 3, 6}, ""},
		"names in order":      {"S10,A,3\nS9,A,2\nS8,A,1\n", Options{Last: 2}, []float64{2, 3}, ""},
		"prices by date":      {"13/01/2024,A,3\n02/02/2024,A,6\n12/01/2024,A,2\n", Options{Prices: true}, []float64{0.5, 1}, ""},
		"padding in place":    {"2,A,1\n4,A,2\n", Options{ScenarioCount: 5}, []float64{0, 1, 0, 2, 0}, ""},
		"chosen instruments":  {"1,A,1\n1,B,2\n1,C,3\n2,A,4\n2,C,5\n", Options{Exclude: []string{"B"}}, []float64{1, 3, 4, 5}, ""},
		"absent, dropped":     {"1,A,1\n1,B,2\n2,A,3\n", Options{DropMissing: true}, []float64{1, 2}, "dropped 1 of 2"},
		"totals":              {"1,Total,1\n2,Total,2\nMean,Total,9\nTotal,,3\n", Options{}, []float64{1, 2}, "summary"},
		"absent":              {"1,A,1\n1,B,2\n2,A,3\n", Options{}, nil, `scenario "2", column "B": the cell is missing; if a row that is not there`},
		"repeated":            {"1,A,1\n1,A,2\n", Options{}, nil, "--repeats sum"},
		"repeated prices":     {"1,A,1\n1,A,2\n2,A,2\n", Options{Prices: true}, nil, "remove the extra"},
		"quiet scenarios":     {"2,A,1\n4,B,2\n", Options{AbsentZero: true}, nil, "--scenario-count N"},
		"too many scenarios":  {"1,A,1\n2,A,2\n", Options{ScenarioCount: 1}, nil, "has 2 scenarios"},
		"no key":              {"1,A,1\n2,,2\n", Options{}, nil, "line 3"},
		"two spellings":       {"1,Gold,1\n2,GOLD,2\n", Options{AbsentZero: true}, nil, "one instrument"},
		"day or month first":  {"01/03/2024,A,1\n02/02/2024,A,2\n03/01/2024,A,4\n", Options{Prices: true}, nil, "--dates"},
		"a near miss":         {"1,A,1\n2,A.,2\n", Options{Where: []Filter{{Column: "i", Value: "A"}}}, []float64{1}, "misspelling"},
		"no row is asked for": {"1,A,1\n", Options{Where: []Filter{{Column: "i", Value: "Z"}}}, nil, `"i" starts with "A"`},
	} {
		c.options.Long = long
		got, err := read("s,i,v\n"+c.text, c.options)
		if !slices.Equal(got.values, c.values) || !strings.Contains(got.notes+fmt.Sprint(err), c.says) {
			t.Errorf("%s: got %v, %v, %q; want %v, %q", name, got.values, err, got.notes, c.values, c.says)
		}
	}
}

func TestPaddingSharesWhatIsLeftOfTheProbability(t *testing.T) {
	options := Options{Long: &Long{"s", "", "v"}, Probabilities: "p", ScenarioCount: 4}
	if got := must(read("s,p,v\n3,0.5,7\n1,0.25,8\n", options)); !slices.Equal(got.probabilities, []float64{0.25, 0.125, 0.5, 0.125}) {
		t.Errorf("got %v", got.probabilities)
	}
}

func TestAMostlyAbsentTableIsSparse(t *testing.T) {
	text := made("s,i,v", 30, func(i int) string { return fmt.Sprintf("%d,C%d,%d", 1+i/2, i*7%10, i+1) })
	r := must(Open("-", Options{Stdin: strings.NewReader(text), Long: &Long{"s", "i", "v"}, AbsentZero: true, ScenarioCount: 20, Losses: true}))
	defer r.Close()
	block := must(r.Next())
	if !r.Sparse() || len(block.Values) != 30 || len(block.Lengths) != 20 || block.Values[1] != -2 || block.Lengths[19] != 0 {
		t.Errorf("got %+v", block)
	}
}

func TestFaultsOutsideTheWindowOrThePositionsAreNoMatter(t *testing.T) {
	const text = "Date,A,B\n2024-01-01,1,-999\n2024-01-02,2,0\n2024-01-03,1,\n2024-01-04,2,4\n2024-01-05,4,2\n"
	if got, err := read(text, Options{Prices: true, Last: 1}); err != nil || !slices.Equal(got.values, []float64{1, -0.5}) {
		t.Errorf("in a window: %v, %v", got.values, err)
	}
	holding := func(name string) Options {
		return Options{Prices: true, Held: func([]string) ([]string, error) { return []string{name}, nil }}
	}
	if got, err := read(text, holding("A")); err != nil || len(got.values) != 8 {
		t.Errorf("holding A: %v, %v", got.values, err)
	}
	if _, err := read(text, holding("B")); err == nil {
		t.Error("the faults of a column that is held pass")
	}
}

func TestHalfPrecisionAndNulls(t *testing.T) {
	for _, name := range []string{"half.parquet", "half.feather"} {
		if got, err := read(sample(name), Options{DropMissing: true}); err != nil || !slices.Equal(got.values, []float64{0.5, 1, 0x1p-24, -4}) {
			t.Errorf("%s: %v, %v", name, got.values, err)
		}
	}
}

// A count that one damaged byte has made huge must not be taken at its word.
func TestEveryDamagedByteOfAnArrowFileIsSurvived(t *testing.T) {
	whole, refused := sample("half.feather"), 0
	for i := range len(whole) {
		_, err := read(whole[:i]+"\x7f"+whole[i+1:], Options{DropMissing: true})
		if _, bad := errors.AsType[*scenario.InputError](err); err != nil && !bad {
			t.Errorf("byte %d: %v", i, err)
		} else if bad && strings.Contains(err.Error(), "more than it holds") {
			refused++
		}
	}
	if refused == 0 {
		t.Error("no count was refused")
	}
}

func TestFoldersGiveColumnsAndRefuseStrays(t *testing.T) {
	root := t.TempDir()
	put := func(name, content string) {
		must(0, os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o700))
		must(0, os.WriteFile(filepath.Join(root, name), []byte(content), 0o600))
	}
	put("book=New%20York/0.parquet", sample("half.parquet"))
	put("book=Paris/0.feather", sample("half.feather"))
	options := Options{DropMissing: true, Where: []Filter{{Column: "book", Value: "New York"}}}
	if got, err := readPath(root, options); err != nil || len(got.values) != 4 {
		t.Errorf("got %v, %v", got.values, err)
	}
	put("book=Rome/0.parquet", sample("prices.parquet"))
	if _, err := readPath(root, options); err == nil || !strings.Contains(err.Error(), `book=Rome/0.parquet: it lacks the column "A"`) {
		t.Errorf("got %v", err)
	}
}

func TestACellsTypeDecidesInAWorkbook(t *testing.T) {
	build := func(change func(book *excelize.File)) string {
		book := excelize.NewFile()
		must(0, book.SetSheetRow("Sheet1", "A1", &[]any{"A", "B"}))
		for i := range 9 {
			must(0, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+2), &[]any{gain(i), 45000 + i}))
		}
		change(book)
		return must(book.WriteToBuffer()).String()
	}
	shown := func(column, format string) func(*excelize.File) {
		return func(book *excelize.File) {
			must(0, book.SetCellStyle("Sheet1", column+"2", column+"10", must(book.NewStyle(&excelize.Style{CustomNumFmt: &format}))))
		}
	}
	for _, format := range []string{"m/d", "yyyy", "mmm", `[$-409]d"th"`, "h:mm"} {
		if got := must(read(build(shown("B", format)), Options{})); len(got.names) != 1 || got.labels[0] != "2023-03-15" {
			t.Errorf("%s: %q, %q", format, got.names, got.labels)
		}
	}
	for _, format := range []string{"0.00%", `0" days"`, "0.0 USD", "[Red]General", "yyyy"} {
		if got := must(read(build(shown("A", format)), Options{Columns: []string{"A"}})); got.values[3] != gain(3) {
			t.Errorf("%s: %v", format, got.values)
		}
	}
	for want, change := range map[string]func(*excelize.File){
		`"FALSE" is not a number`: func(book *excelize.File) { must(0, book.SetCellBool("Sheet1", "A5", false)) },
		"never been calculated": func(book *excelize.File) {
			must(0, book.SetCellFormula("Sheet1", "C5", "1+1"))
			must(0, book.SetCellValue("Sheet1", "C1", "C"))
		},
	} {
		if _, err := read(build(change), Options{DropMissing: true, Keep: []string{"B"}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %s", err, want)
		}
	}
}
