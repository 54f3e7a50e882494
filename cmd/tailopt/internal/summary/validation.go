package summary

import (
	"fmt"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// significance is the p-value below which a verdict is put into words.
const significance = 0.05

// Backtest writes each forecaster's score and tests, and their comparison.
func Backtest(page *terminal.Page, r *pb.BacktestResponse, asked *pb.BacktestRequest) {
	var scores, tests, comparisons [][]string
	for _, f := range r.Forecasters {
		scores = append(scores, []string{f.Name, terminal.Number(f.Score), terminal.Count(f.Exceedances), terminal.Optional(f.RealizedLevel)})
		names := []string{"coverage", "independence", "conditional coverage", "calibration", "conditional calibration"}
		for k, test := range []*pb.HypothesisTest{f.Coverage, f.Independence, f.ConditionalCoverage, f.Calibration, f.ConditionalCalibration} {
			if test != nil {
				tests = append(tests, append(append([]string{f.Name, names[k]}, testCells(test)...), verdict(test, "rejected", "not rejected")))
			}
		}
	}
	for _, c := range r.Comparisons {
		word := "better"
		if c.ScoreDifference > 0 {
			word = "worse"
		}
		row := append(numbers(c.Name, c.ScoreDifference), testCells(c.DieboldMariano)...)
		comparisons = append(comparisons, append(row, verdict(c.DieboldMariano, word, "no clear difference")))
	}
	page.Heading("Forecasts of the %s at %v over %s", keyword.Of(asked.Kind), asked.Level, Plural(r.RowCount, "period"))
	page.Table([]string{"forecaster", "score (less is better)", "exceedances", "realized level"}, scores)
	if len(tests) > 0 {
		page.Heading("Tests that the forecasts are right")
		page.Table([]string{"forecaster", "test", "statistic", "p-value", "at 5%"}, tests)
	}
	if len(comparisons) > 0 {
		page.Heading("Against %s", r.Comparisons[0].Baseline)
		page.Table([]string{"forecaster", "score difference", "Diebold–Mariano", "p-value", "at 5%"}, comparisons)
	}
	warnings(page, r.Warnings)
}

func verdict(test *pb.HypothesisTest, significant, otherwise string) string {
	switch {
	case test == nil:
		return "not tested"
	case test.PValue < significance:
		return significant
	}
	return otherwise
}

// Study writes how far the portfolios of samples are from the true optimum.
func Study(page *terminal.Page, r *pb.StudyResult) {
	title := "Sampling error"
	if r.StoppedBy != pb.StopReason_STOP_REASON_UNSPECIFIED {
		title += ", " + StopWords(r.StoppedBy)
	}
	page.Heading("%s", title)
	enough := "not reached"
	if r.SufficientSampleSize != nil {
		enough = Plural(*r.SufficientSampleSize, "scenario")
	}
	page.Facts(
		"true least risk", optional(r.TrueRisk),
		"enough", fmt.Sprintf("%s (nine samples in ten within %s%% of it)", enough, terminal.Number(100*r.Tolerance)),
		"work", fmt.Sprintf("%.3f s", r.SolveSeconds),
	)
	SamplingErrors(page, r)
	warnings(page, r.Warnings)
}

// SamplingErrors tabulates a study's errors by the size of the sample.
func SamplingErrors(page Page, r *pb.StudyResult) {
	errorTable(page, "Suboptimality: true risk of a sample's portfolio above the least", r.SampleSizes, (*pb.SampleSizeReport).GetSuboptimality)
	errorTable(page, "Bias: its true risk above the risk seen on the sample", r.SampleSizes, (*pb.SampleSizeReport).GetBias)
}

func errorTable(page Page, title string, sizes []*pb.SampleSizeReport, of func(*pb.SampleSizeReport) *pb.Percentiles) {
	if len(sizes) == 0 {
		return
	}
	var rows [][]string
	for _, size := range sizes {
		p, row := of(size), []string{terminal.Count(size.SampleSize), terminal.Count(size.Repetitions)}
		for _, fraction := range []float64{p.GetMean(), p.GetP10(), p.GetMedian(), p.GetP90(), p.GetMax()} {
			row = append(row, fmt.Sprintf("%.2f%%", 100*fraction))
		}
		rows = append(rows, row)
	}
	page.Heading("%s", title)
	page.Table([]string{"scenarios", "samples", "mean", "10th", "median", "90th", "worst"}, rows)
}
