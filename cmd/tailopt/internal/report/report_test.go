package report_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/internal/testbrowser"
	"github.com/tailopt/tailopt/internal/testenv"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

const script = "<script>"

var hostileNames = []string{script, `</svg><img src=x onerror="console.error(1)">`, "a & <b>b</b>"}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	return must(path, os.WriteFile(path, []byte(content), 0o600))
}

// market writes simulated returns, the first three under hostile names.
func market(t *testing.T, rows, instruments int) string {
	t.Helper()
	m := must(must(scenario.FactorModel{Instruments: instruments, DegreesOfFreedom: 5, Seed: 1}.Simulator()).Matrix(rows))
	records := [][]string{slices.Concat(hostileNames, m.Names()[3:])}
	for i := range rows {
		records = append(records, strings.Fields(strings.Trim(fmt.Sprintf("%.6f", m.Row(i)), "[]")))
	}
	var text strings.Builder
	must(0, csv.NewWriter(&text).WriteAll(records))
	return write(t, "returns.csv", text.String())
}

// reportOf runs tailopt, reads what it prints into result, and opens its report.
func reportOf(t *testing.T, browser context.Context, result proto.Message, args ...string) view {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.html")
	var stderr bytes.Buffer
	command := exec.Command(testenv.Binary(t), append(args, "--json", "--quiet", "--report", path)...)
	command.Stderr = &stderr
	printed, exit := command.Output()
	if err := protojson.Unmarshal(printed, result); err != nil {
		t.Fatalf("%v; %v: %s", err, exit, &stderr)
	}
	return open(t, browser, path)
}

// assertShows checks a figure to the digits that are shown.
func assertShows(t *testing.T, what, shown string, want float64, digits int) {
	t.Helper()
	got, err := strconv.ParseFloat(strings.ReplaceAll(shown, ",", ""), 64)
	if err != nil || math.Abs(got-want) > 5.01*math.Pow10(-digits)*math.Abs(want) {
		t.Errorf("%s is shown as %q, but is %v", what, shown, want)
	}
}

func assertHas(t *testing.T, texts []string, want string) {
	t.Helper()
	if !slices.Contains(texts, want) {
		t.Errorf("%q is not among %q", want, texts)
	}
}

func assertBars(t *testing.T, c chartView, values []float64) {
	t.Helper()
	if len(c.Widths) != len(values) {
		t.Fatalf("%q has %d bars, want %d", c.Title, len(c.Widths), len(values))
	}
	scale := slices.Max(c.Widths) / max(slices.Max(values), -slices.Min(values))
	for i, width := range c.Widths {
		if want := scale * math.Abs(values[i]); math.Abs(width-want) > 0.1 {
			t.Errorf("bar %d of %q is %v wide, want %v", i, c.Title, width, want)
		}
	}
}

func TestReportsInABrowser(t *testing.T) {
	browser := testbrowser.Start(t)
	small, wide := market(t, 2000, 3), market(t, 100, 500)

	for name, file := range map[string]string{"3 instruments": small, "500 instruments": wide} {
		t.Run("solve/"+name, func(t *testing.T) { checkSolve(t, browser, file) })
		t.Run("describe/"+name, func(t *testing.T) { checkDescription(t, browser, file) })
	}
	t.Run("hedge", func(t *testing.T) { checkHedge(t, browser, small) })
	t.Run("frontier", func(t *testing.T) { checkFrontier(t, browser, small) })
	t.Run("regression", func(t *testing.T) { checkRegression(t, browser, small) })
	t.Run("infeasible", func(t *testing.T) {
		problem := write(t, "problem.yaml", `{risk: {measure: cvar, level: 0.9}, bounds: {max: 1}, linear: [{name: "<b>x", terms: {"<script>": 1}, min: 2}]}`)
		v := reportOf(t, browser, new(pb.SolveResult), "optimize", small, "--problem", problem)
		assertShows(t, "the remedy", v.row(t, "Any one of these settles it", "<b>x")[2], 1, 6)
		if !strings.HasSuffix(v.Title, "infeasible") || len(v.Figures)+len(v.Charts) > 0 {
			t.Errorf("%q has the figures %v and %d charts", v.Title, v.Figures, len(v.Charts))
		}
	})
}

func checkSolve(t *testing.T, browser context.Context, file string) {
	var r pb.SolveResult
	v := reportOf(t, browser, &r, "optimize", file, "--measure", "cvar", "--level", "0.9")
	assertShows(t, "the risk", v.Figures["Risk"], r.GetRisk(), 6)
	assertShows(t, "the return", v.Figures["Return"], r.GetExpectedReturn(), 6)
	assertShows(t, "the shadow price", v.row(t, "Binding limits", "budget")[5], r.Limits[0].GetShadowPrice(), 6)
	var sizes []float64
	for _, p := range r.Positions {
		if p.Value != 0 {
			row := v.row(t, "Positions", p.Name)
			assertShows(t, "a position", row[1], p.Value, 6)
			assertShows(t, "a contribution", row[2], p.RiskContribution, 6)
			sizes = append(sizes, p.Value)
		}
	}
	slices.Sort(sizes)
	slices.Reverse(sizes)
	assertBars(t, v.chart(t, "Positions"), sizes[:min(len(sizes), 15)])
	assertHas(t, v.chart(t, "At the new positions").Legend, "risk "+v.Figures["Risk"])
}

func checkHedge(t *testing.T, browser context.Context, file string) {
	var r pb.SolveResult
	v := reportOf(t, browser, &r, "optimize", file, "--book", script)
	assertShows(t, "the risk before", v.Figures["Risk before"], r.GetRiskBefore(), 6)
	assertShows(t, "the risk after", v.Figures["Risk after"], r.GetRisk(), 6)
	assertHas(t, v.chart(t, "Before").Legend, "tail, from the expectile "+v.Figures["Risk before"])
	assertHas(t, v.chart(t, "After").Legend, "tail, from the expectile "+v.Figures["Risk after"])
	assertHas(t, v.chart(t, "Contributions").Texts, script+" (fixed)")
	assertHas(t, v.chart(t, "Bounds on the optimum").Legend, "lower bound")
	assertShows(t, "the worst loss", v.row(t, "Scenarios that drive the tail", fmt.Sprint(r.Tail[0].Row))[1], r.Tail[0].Loss, 6)
}

func checkFrontier(t *testing.T, browser context.Context, file string) {
	var r pb.FrontierResult
	v := reportOf(t, browser, &r, "frontier", file, "--points", "5")
	for i, point := range r.Points {
		row := v.row(t, "Points", strconv.Itoa(i+1))
		assertShows(t, "a return", row[2], point.Result.GetExpectedReturn(), 6)
		assertShows(t, "a risk", row[3], point.Result.GetRisk(), 6)
		assertShows(t, "a holding", v.row(t, "Holdings", script)[1+i], point.Result.Positions[0].Value, 4)
	}
	if dots := len(v.chart(t, "Return against risk").Widths); dots != 5 {
		t.Errorf("the curve has %d points", dots)
	}
	assertHas(t, v.chart(t, "Traded positions").Legend, script)
}

func checkRegression(t *testing.T, browser context.Context, file string) {
	var r pb.RegressResult
	v := reportOf(t, browser, &r, "regress", file, "--response", hostileNames[2], "--predictors", script, "--kind", "quantile", "--level", "0.9,0.1,0.5")
	for _, fit := range r.Fits {
		level, slope := fmt.Sprint(fit.Level), fit.Coefficients[0]
		row := v.row(t, "Coefficients", script, level)
		if slope.Interval == nil {
			t.Fatal("there are no bands")
		}
		assertShows(t, "a slope", row[2], slope.Value, 6)
		assertShows(t, "a band's lower end", row[4], slope.Interval.Lower, 6)
		assertShows(t, "a band's upper end", row[5], slope.Interval.Upper, 6)
		assertShows(t, "R²", v.row(t, "Fit", level)[1], fit.RSquared, 6)
		assertHas(t, v.chart(t, hostileNames[2]+" against "+script).Legend, level)
	}
	if shapes := len(v.chart(t, script).Widths); shapes != 4 {
		t.Errorf("the slope's chart has %d shapes, want a band and three points", shapes)
	}

	v = reportOf(t, browser, &r, "regress", file, "--response", script)
	assertShows(t, "R²", v.Figures["R²"], r.GetRSquared(), 6)
	assertHas(t, v.chart(t, "Observed against fitted").Texts, script)
	assertHas(t, v.chart(t, "Slopes").Texts, hostileNames[2])
}

func checkDescription(t *testing.T, browser context.Context, file string) {
	var r pb.DescribeResponse
	v := reportOf(t, browser, &r, "describe", file)
	described := 0
	for _, column := range r.Columns {
		row, top := v.row(t, "Overview", column.Name), column.Tail[len(column.Tail)-1]
		assertShows(t, "a mean", row[1], column.Mean, 6)
		assertShows(t, "a quantile", row[5], top.Quantile, 6)
		assertShows(t, "an expectile", row[6], top.Expectile, 6)
		if _, charted := v.Tables[column.Name]; charted {
			assertShows(t, "a CVaR", v.row(t, column.Name, "0.9")[3], column.Tail[0].Cvar, 6)
			described++
		}
	}
	if want := min(len(r.Columns), 30); described != want || len(v.Charts) != 1+3*want {
		t.Errorf("%d instruments have %d charts, want %d", described, len(v.Charts), want)
	}
	for _, title := range []string{"QQ plot", "EE plot"} {
		if dots := len(v.chart(t, title).Widths); dots != len(r.PlotLevels) {
			t.Errorf("the %s has %d points, want %d", title, dots, len(r.PlotLevels))
		}
	}
}
