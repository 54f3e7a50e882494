package summary

import (
	"fmt"
	"math"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Evaluation writes the risk of given positions.
func Evaluation(page *terminal.Page, r *pb.EvaluateResponse, asked *pb.EvaluateRequest, label func(row int64) string) {
	page.Heading("Risk of the positions on %s", Plural(r.RowCount, "scenario"))
	page.Facts(
		RiskName(asked.Risk, true), terminal.Digits(r.Risk, 9),
		"return", terminal.Number(r.ExpectedReturn),
		"standard deviation", terminal.Number(r.Dispersion.GetStandardDeviation()),
		"semideviation", terminal.Number(math.Sqrt(r.Dispersion.GetSemivariance())),
		"worst loss", terminal.Number(r.WorstCase),
		"chance of a loss above "+terminal.Number(asked.FailureThreshold),
		fmt.Sprintf("%s  (buffered %s)", terminal.Digits(r.FailureProbability, 4), terminal.Digits(r.BufferedFailureProbability, 4)),
	)
	held := &pb.SolveResult{Risk: &r.Risk, Positions: r.Positions, Tail: r.Tail}
	if len(asked.Risk.GetBenchmark()) == 0 {
		positions(page, held, nil, len(r.Positions))
	} else {
		activePositions(page, r.Positions, asked.Risk.Benchmark)
	}
	for _, at := range r.Levels {
		measuresAt(page, at)
		page.Heading("Quadrangles at level %s", terminal.Digits(at.Level, 12))
		quadrangles(page, at.Quadrangles, r.Positions)
	}
	page.Heading("Quadrangles of the mean")
	quadrangles(page, r.MeanQuadrangles, r.Positions)
	Tail(page, held, label)
	warnings(page, r.Warnings)
}

func activePositions(page *terminal.Page, held []*pb.Position, benchmark map[string]float64) {
	var rows [][]string
	for _, p := range held {
		rows = append(rows, numbers(p.Name, p.Value, benchmark[p.Name], p.RiskContribution))
	}
	page.Heading("Positions")
	page.Table([]string{"instrument", "position", "benchmark", "risk contribution"}, rows)
}

func measuresAt(page *terminal.Page, at *pb.LevelReport) {
	title := "At level " + terminal.Digits(at.Level, 12)
	if at.K != nil {
		title += " (K = " + terminal.Number(*at.K) + ")"
	}
	page.Heading("%s", title)
	titles := []string{"measure"}
	rows := [][]string{{"VaR (quantile)"}, {"CVaR"}, {"expectile"}}
	for k, m := range []*pb.TailMeasures{at.Measures, at.Normal, at.StudentT} {
		if m != nil {
			titles = append(titles, []string{"loss", "if normal", "if Student-t"}[k])
			for i, value := range []float64{m.Quantile, m.Cvar, m.Expectile} {
				rows[i] = append(rows[i], terminal.Number(value))
			}
		}
	}
	m := at.Measures
	titles = append(titles, "= VaR at", "= CVaR at", "= expectile at")
	for i, levels := range []*pb.MatchingLevels{m.QuantileMatches, m.CvarMatches, m.ExpectileMatches} {
		rows[i] = append(rows[i], terminal.Optional(levels.Quantile), terminal.Optional(levels.Cvar), terminal.Optional(levels.Expectile))
	}
	add := func(name string, value float64) {
		rows = append(rows, append(numbers(name, value), make([]string, len(titles)-2)...))
	}
	if m.UpperQuantile != m.Quantile {
		add("upper quantile", m.UpperQuantile)
	}
	add("tail mean of expectiles", m.GetTailMeanOfExpectiles())
	page.Table(titles, rows)
}

func quadrangles(page *terminal.Page, all []*pb.QuadrangleReport, held []*pb.Position) {
	var rows [][]string
	titles := []string{"instrument"}
	for _, q := range all {
		name := strings.ReplaceAll(keyword.Of(q.Quadrangle), "_", "-")
		rows, titles = append(rows, numbers(name, q.Statistic, q.Risk, q.Deviation, q.Regret, q.Error)), append(titles, name)
	}
	page.Table([]string{"quadrangle", "statistic", "risk", "deviation", "regret", "error"}, rows)
	if len(all) == 0 || len(all[0].RiskContributions) == 0 {
		return
	}
	rows = nil
	for j, p := range held {
		row := []string{p.Name}
		for _, q := range all {
			row = append(row, terminal.Number(q.RiskContributions[j]))
		}
		rows = append(rows, row)
	}
	page.Heading("Contributions to their risks")
	page.Table(titles, rows)
}

// numbers returns a row of a table: a name and its figures.
func numbers(name string, figures ...float64) []string {
	row := []string{name}
	for _, figure := range figures {
		row = append(row, terminal.Number(figure))
	}
	return row
}
