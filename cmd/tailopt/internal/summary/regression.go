package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/export"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

const (
	// coefficientDigits is how many digits of a coefficient show.
	coefficientDigits = 8
	// fitsAbreast is how many levels share a table, and predictedRows how many rows
	// of a prediction show.
	fitsAbreast, predictedRows = 5, 20
)

// Regression writes a whole result. The label of a row is its date or name, or empty.
func Regression(page *terminal.Page, result *pb.RegressResult, problem *pb.RegressionProblem, label func(row int64) string) {
	title := Capital(StatusWord(result.Status))
	if result.StoppedBy != pb.StopReason_STOP_REASON_UNSPECIFIED {
		title += ", " + StopWords(result.StoppedBy)
	}
	page.Heading("%s: %s", title, regressionName(problem.GetKind(), problem.GetResponse()))
	if result.Message != "" {
		page.Paragraph("%s", result.Message)
	}
	if len(result.Fits) == 0 {
		return
	}
	page.Facts("rows", terminal.Count(result.RowCount), "time", fmt.Sprintf("%.3g s", result.SolveSeconds))
	if len(result.Fits) == 1 || problem.GetInference() != nil || result.Status != pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
		for _, fit := range result.Fits {
			oneFit(page, fit, cmp.Or(problem.GetInference().GetConfidence(), 0.95))
		}
	} else {
		for fits := range slices.Chunk(result.Fits, fitsAbreast) {
			fitsSideBySide(page, fits)
		}
	}
	crossings(page, result, label)
	warnings(page, result.Warnings)
}

func regressionName(kind pb.RegressionKind, response string) string {
	name := strings.ReplaceAll(keyword.Of(kind), "_", "-")
	if kind == pb.RegressionKind_REGRESSION_KIND_EXPECTILE_LINEAR {
		name = "piecewise-linear expectile"
	}
	return name + " regression of " + response
}

func oneFit(page *terminal.Page, fit *pb.RegressionFit, confidence float64) {
	if fit.Level == 0 {
		page.Heading("Fit")
	} else {
		page.Heading("Fit at level %v", fit.Level)
	}
	page.Facts(
		"error", Bounds(&fit.LowerBound, &fit.Error),
		"R²", terminal.Number(fit.RSquared),
		"adjusted R²", optional(fit.AdjustedRSquared),
		"estimate at the point", optional(fit.LocalEstimate),
	)
	titles := []string{"term", "coefficient"}
	if slices.ContainsFunc(export.Coefficients(fit), func(c *pb.RegressionCoefficient) bool { return c.Interval != nil }) {
		coverage := fmt.Sprintf("%.6g%%", 100*confidence)
		titles = append(titles, "standard error", coverage+" from", "to")
	}
	var rows [][]string
	for _, c := range export.Coefficients(fit) {
		row := []string{c.Name, coefficient(c)}
		if i := c.Interval; i != nil {
			row = append(row, terminal.Number(i.StandardError), terminal.Number(i.Lower), terminal.Number(i.Upper))
		}
		rows = append(rows, append(row, make([]string, len(titles)-len(row))...))
	}
	page.Heading("Coefficients")
	page.Table(titles, rows)
}

func fitsSideBySide(page *terminal.Page, fits []*pb.RegressionFit) {
	titles := []string{"level"}
	var rows [][]string
	for _, c := range export.Coefficients(fits[0]) {
		rows = append(rows, []string{c.Name})
	}
	figures := [][]string{{"error"}, {"R²"}, {"adjusted R²"}, {"estimate at the point"}}
	for _, fit := range fits {
		titles = append(titles, fmt.Sprint(fit.Level))
		for j, c := range export.Coefficients(fit) {
			rows[j] = append(rows[j], coefficient(c))
		}
		for j, figure := range []*float64{&fit.Error, &fit.RSquared, fit.AdjustedRSquared, fit.LocalEstimate} {
			figures[j] = append(figures[j], optional(figure))
		}
	}
	page.Heading("Coefficients")
	page.Table(titles, rows)
	page.Heading("Goodness of fit")
	page.Table(titles, slices.DeleteFunc(figures, func(row []string) bool { return row[1] == "" }))
}

func coefficient(c *pb.RegressionCoefficient) string {
	if c.Redundant {
		return "redundant"
	}
	return terminal.Digits(c.Value, coefficientDigits)
}

func crossings(page *terminal.Page, result *pb.RegressResult, label func(row int64) string) {
	if len(result.Fits) < 2 {
		return
	}
	page.Heading("Crossings")
	if len(result.Crossings) == 0 {
		page.Paragraph("None: at every row, a higher level predicts no less.")
		return
	}
	var rows [][]string
	for _, c := range result.Crossings {
		rows = append(rows, []string{
			fmt.Sprintf("%v above %v", c.LowerLevel, c.UpperLevel), terminal.Count(c.RowCount), terminal.Percent(c.Probability),
			terminal.Number(c.Largest), rowName(c.WorstRow, label),
		})
	}
	page.Table([]string{"levels", "rows", "probability", "by at most", "at row"}, rows)
}

func rowName(row int64, label func(row int64) string) string {
	return cmp.Or(label(row), strconv.FormatInt(row, 10))
}

// Prediction writes the statistics of a model's predictions, and the first of them.
func Prediction(page *terminal.Page, response *pb.PredictResponse, request *pb.PredictRequest, label func(row int64) string) {
	page.Heading("Predictions for %s by the %s", Plural(response.RowCount, "row"), regressionName(request.Model.Kind, request.Model.Response))
	for predictions := range slices.Chunk(response.Predictions, fitsAbreast) {
		titles := []string{"row"}
		rows := make([][]string, min(response.RowCount, predictedRows))
		for i := range rows {
			rows[i] = []string{rowName(int64(i), label)}
		}
		for _, p := range predictions {
			title := "prediction"
			if p.Level != 0 {
				title = fmt.Sprint("level ", p.Level)
			}
			titles = append(titles, title)
			for i := range rows {
				rows[i] = append(rows[i], terminal.Number(p.Values[i]))
			}
		}
		page.Table(titles, rows)
		if response.RowCount > predictedRows {
			page.Paragraph("… and %s more, which --output and --json give.", terminal.Count(response.RowCount-predictedRows))
		}
		page.Heading("Distribution of the predictions")
		page.Table(append([]string{"statistic"}, titles[1:]...), surrogates(predictions, request))
	}
}

func surrogates(predictions []*pb.Prediction, request *pb.PredictRequest) [][]string {
	threshold := terminal.Number(request.FailureThreshold)
	rows := [][]string{{"mean"}, {"standard deviation"}, {"probability above " + threshold}, {"buffered probability above " + threshold}}
	for _, level := range request.Levels {
		for _, name := range []string{"quantile", "superquantile", "expectile"} {
			rows = append(rows, []string{fmt.Sprintf("%s at %v", name, level)})
		}
	}
	for _, p := range predictions {
		s := p.Statistics
		figures := []float64{s.Mean, s.StandardDeviation, s.FailureProbability, s.BufferedFailureProbability}
		for _, tail := range s.Tails {
			figures = append(figures, tail.Quantile, tail.Cvar, tail.Expectile)
		}
		for j, figure := range figures {
			rows[j] = append(rows[j], terminal.Number(figure))
		}
	}
	return rows
}
