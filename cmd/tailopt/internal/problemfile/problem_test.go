package problemfile

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

var instruments = []string{"BOOK", "Société", "Bund Future", "NO", "7203", "=SUM(A1)", "🚀"}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func readProblem(text string) (*File, error) {
	return Problem("-", instruments, Options{Stdin: strings.NewReader(text)})
}

const cleanProblem = `objective: max_utility
risk:
  measure: mixed_cvar
  levels: [0.9, 0.99]
  weights: [0.7, 0.3]
  deviation: true
  benchmark: {NO: 1}
risk_aversion: 0.1
risk_free: 0.0001
risk_budgets: {NO: 2}
fixed: {BOOK: 1}
budget:
  min: -0.011
  max: 1250000.5
bounds: {min: 0, max: 0.2}
position_bounds: {Société: {max: 0.05}}
linear:
  - {name: énergie, terms: {Bund Future: 1, 7203: 2}, min: 0.1}
min_return: 0
expected_returns: {NO: 0.0004}
risk_limits: [{name: es, risk: {measure: cvar, level: 0.975, rows: {first: 1, count: 9}, instruments: [Société]}, max: 0.03}]
max_gross: 1.6
current: {NO: 0.1}
max_turnover: 0.4
cost_rate: 0.0002
cost_rates: {NO: 0.001}
max_positions: 5
min_position: 0.01
lot_sizes: {7203: 100}
min_positions: {NO: 0.02}
position_counts: [{name: few, instruments: [Société, 7203], max: 1}]
max_trades: 3
min_trade: 0.03
`

// wantedProblem is cleanProblem as protojson reads it.
const wantedProblem = `{"objective": "OBJECTIVE_MAX_UTILITY",
	"risk": {"measure": "MEASURE_MIXED_CVAR", "levels": [0.9, 0.99], "weights": [0.7, 0.3], "deviation": true, "benchmark": {"NO": 1}},
	"riskAversion": 0.1, "riskFree": 1e-4, "riskBudgets": {"NO": 2}, "fixed": {"BOOK": 1}, "budget": {"min": -0.011, "max": 1250000.5},
	"bounds": {"min": 0, "max": 0.2}, "positionBounds": {"Soci\u00e9t\u00e9": {"max": 0.05}},
	"linear": [{"name": "énergie", "terms": {"Bund Future": 1, "7203": 2}, "min": 0.1}], "minReturn": 0,
	"expectedReturns": {"NO": 0.0004}, "riskLimits": [{"name": "es", "risk": {"measure": "MEASURE_CVAR", "level": 0.975, "rows": {"first": 1, "count": 9}, "instruments": ["Société"]}, "max": 0.03}],
	"maxGross":1.6,"current":{"NO":0.1},"maxTurnover":0.4, "costRate": 0.0002, "costRates": {"NO": 0.001},
	"maxPositions": 5.0, "minPosition": 0.01, "lotSizes": {"7203": 100}, "minPositions": {"NO": 0.02},
	"positionCounts": [{"name": "few", "instruments": ["Société", "7203"], "max": 1}], "maxTrades": 3, "minTrade": 0.03}`

func TestProblemFileEqualsItsCleanTwin(t *testing.T) {
	want := new(pb.Problem)
	must(0, protojson.Unmarshal([]byte(wantedProblem), want))
	fields := want.ProtoReflect().Descriptor().Fields()
	for i := range fields.Len() {
		if !want.ProtoReflect().Has(fields.Get(i)) {
			t.Errorf("the key %s is not tried", fields.Get(i).Name())
		}
	}
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanProblem) }
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	for name, text := range map[string]string{
		"clean":               cleanProblem,
		"JSON":                wantedProblem,
		"JSON with a comment": "// the mandate\n" + strings.TrimSuffix(wantedProblem, "}") + ",}",
		"JSON in UTF-16":      must(utf16.String(wantedProblem)),
		"byte-order mark":     "\ufeff" + cleanProblem,
		"UTF-16":              must(utf16.String(cleanProblem)),
		"Windows-1252":        must(charmap.Windows1252.NewEncoder().String(cleanProblem)),
		"gzip":                packed(cleanProblem),
		"CRLF":                with("\n", "\r\n"),
		"CR":                  with("\n", "\r"),
		"titles, empty lines": "# Mandate\n\n---\n" + with("\n", "  \n\n") + "---\n",
		"code fence":          "```yaml\n" + cleanProblem + "```\n",
		"no-break spaces":     with(": ", ":\u00a0"),
		"decimal commas":      with("-0.011", "-0,011", "1250000.5", "1.250.000,5", "0.05}", `"0,05"}`),
		"thousands":           with("1250000.5", "1,250,000.5"),
		"underscores":         with("1250000.5", "1_250_000.5"),
		"per cent":            with("-0.011", "-1.1%", "0.975", "97.5 %"),
		"Unicode minus":       with("-0.011", "−0.011"),
		"brackets":            with("-0.011", "(0.011)"),
		"numbers as text":     with("0.975", `"0.975"`, "true", "Yes"),
		"case and spaces":     with("Société", "SOCIE\u0301TE\u0301", "Bund Future", `" bund  future"`, "max_gross", "Max Gross", "mixed_cvar", "Mixed-CVaR"),
		"aliases":             with("{NO: 1}", "{NO: &one 1}", "{BOOK: 1}", "{BOOK: *one}"),
		"no limit, spelt out": with("min: 0.1}", "min: 0.1, max: .inf}", "{max: 0.05}", "{min: null, max: 0.05}"),
	} {
		t.Run(name, func(t *testing.T) {
			if got, err := readProblem(text); err != nil || !proto.Equal(got.Problem, want) {
				t.Errorf("got %v, %v", got, err)
			}
		})
	}
}

func TestJSONEscapesBeyondSixteenBits(t *testing.T) {
	if got, err := readProblem(`{"fixed": {"\ud83d\ude80": 2}}`); err != nil || got.Problem.Fixed["🚀"] != 2 {
		t.Errorf("got %v, %v", got, err)
	}
}

func refuses(t *testing.T, err error, want string) {
	t.Helper()
	if _, bad := errors.AsType[*scenario.InputError](err); !bad || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v; want bad input with %q", err, want)
	}
}

func TestProblemErrorsGiveTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "empty",
		"min_return: 0\nbudgte: {min: 1}":   `line 2: unknown key "budgte"; did you mean "budget"?`,
		"risk:\n  levle: 0.9":               `line 2: risk: unknown key "levle"; did you mean "level"?`,
		"risk: {measure: cvra}":             `did you mean "cvar"?`,
		"fixed:\n  NO: 1\n  BOKO: 1":        `line 3: fixed: unknown instrument "BOKO"; did you mean "BOOK"?`,
		"fixed:\n  BOOK: 1\n  book: 2":      "line 3: fixed[\"BOOK\"] is repeated from line 2",
		"max_gross: 1\nmaxGross: 2":         "line 2: max_gross is repeated",
		"max_gross:\nmin_return: 0":         "line 1: max_gross has no value",
		"fixed: {BOOK: null}":               "is not a number",
		"max_gross: 1,500":                  "--decimal",
		"bounds: {min: 0, max: 0,5}":        "write 0,5 with a decimal point",
		"bounds: {min: .inf}":               "not a",
		"max_positions: 2.5":                "not a count",
		"budget: 1":                         "{min: …, max: …}",
		"linear: {name: a}":                 "needs a list",
		"risk: {deviation: maybe}":          "neither true nor false",
		"risk:\n\tlevel: 0.9":               "line 2: the line is indented with a tab",
		"min_return: 0\nrisk: {level: [}":   "not valid YAML",
		"min_return: 0\n---\nmax_gross: 1":  "second document",
		"a,b\n1,2":                          "a problem needs keys",
		packed(strings.Repeat(" ", 65<<20)): "limit of 64 MiB",
	} {
		_, err := readProblem(text)
		refuses(t, err, want)
	}
}

func TestPlaceFindsTheNearestLine(t *testing.T) {
	file := must(readProblem(cleanProblem))
	for field, want := range map[string]string{
		"risk.levels[1]": ", line 4", "risk.level": ", line 2", "linear[0].max": ", line 18", "lot_sizes[7203]": ", line 29", "other": "",
	} {
		if got, ok := file.Place(field); got != "standard input"+want || ok != (want != "") {
			t.Errorf("Place(%q) = %q; want %q", field, got, want)
		}
	}
}

func FuzzProblem(f *testing.F) {
	f.Add(cleanProblem)
	f.Add(wantedProblem)
	f.Add("linear: &a [*a, {terms: &b {NO: *b}}]")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := readProblem(text)
		if err != nil {
			refuses(t, err, "standard input")
			return
		}
		// What has been read must come back the same from its own JSON.
		again, err := readProblem(string(must(protojson.Marshal(file.Problem))))
		if err == nil && !proto.Equal(again.Problem, file.Problem) {
			t.Errorf("%v became %v", file.Problem, again.Problem)
		}
	})
}

// Problem opens a problem file and reads it.
func Problem(path string, instruments []string, options Options) (*File, error) {
	d, err := Open(path, options)
	if err != nil {
		return nil, err
	}
	return d.Problem(instruments)
}
