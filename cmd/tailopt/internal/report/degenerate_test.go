package report_test

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/report"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func TestAnyFiguresCanBeDrawn(t *testing.T) {
	extremes := []float64{0, 1, 1 + 1e-15, -1, 0.3, 5e-324, 1e-300, -1e-9, 1e9 + 1, 1e9, 1e150, -1e300}
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 60 {
		// Few distinct values in a page make for ties and empty ranges.
		pool := []float64{extremes[trial%len(extremes)], extremes[random.IntN(len(extremes))]}
		x := func() float64 { return pool[random.IntN(1+trial%2)] }
		maybe := func() *float64 { return []*float64{nil, new(x()), new(x())}[random.IntN(3)] }
		distribution := func() *pb.LossDistribution {
			a, b := x(), x()
			return &pb.LossDistribution{Edges: []float64{min(a, b), max(a, b)}, Probabilities: []float64{1}, Mean: a, TailThreshold: maybe()}
		}
		solved := func() *pb.SolveResult {
			return &pb.SolveResult{
				Objective: maybe(), LowerBound: maybe(), UpperBound: maybe(), Risk: maybe(), RiskBefore: maybe(), ExpectedReturn: maybe(),
				Positions:     []*pb.Position{{Name: "A", Value: x(), RiskContribution: x()}},
				LossHistogram: &pb.LossHistogram{Before: distribution(), After: distribution()},
			}
		}
		fit := func(level float64) *pb.RegressionFit {
			band := &pb.ConfidenceInterval{Lower: x(), Upper: math.Inf(1)}
			return &pb.RegressionFit{Level: level, Intercept: x(), Coefficients: []*pb.RegressionCoefficient{{Name: "A", Value: x(), Interval: band}}}
		}
		column := &pb.ColumnDescription{Name: "A", Mean: x(), Tail: []*pb.TailRow{{Level: 0.9, Quantile: x()}}, PlotQuantiles: []float64{x(), x()}}

		for _, page := range []*report.Page{
			report.Solve(solved(), nil, []*pb.Progress{{LowerBound: maybe(), UpperBound: maybe()}}, nil),
			report.Frontier(&pb.FrontierResult{Points: []*pb.FrontierPoint{{Result: solved()}, {Index: 1}, {Index: 2, Result: solved()}}}, nil),
			report.Regression(&pb.RegressResult{
				Fits:   []*pb.RegressionFit{fit(0.1), fit(0.9)}[trial/2%2:],
				Points: []*pb.RegressionPoint{{Response: x(), Fitted: []float64{x(), x()}}},
			}, nil),
			report.Description(&pb.DescribeResponse{Columns: []*pb.ColumnDescription{column}, NormalQuantiles: []float64{-1, 1}}, false),
		} {
			assertDrawn(t, page)
		}
	}
}

func TestEmptyResultsCanBeDrawn(t *testing.T) {
	assertDrawn(t, report.Solve(new(pb.SolveResult), nil, nil, nil))
	assertDrawn(t, report.Frontier(new(pb.FrontierResult), nil))
	assertDrawn(t, report.Regression(new(pb.RegressResult), nil))
	assertDrawn(t, report.Description(new(pb.DescribeResponse), false))
}

var brokenCoordinate = regexp.MustCompile(`="[^"]*(NaN|Inf)[^"]*"`)

func assertDrawn(t *testing.T, page *report.Page) {
	t.Helper()
	var html strings.Builder
	if err := page.Write(&html); err != nil {
		t.Fatal(err)
	}
	if broken := brokenCoordinate.FindString(html.String()); broken != "" {
		t.Errorf("%q has the attribute %.80s", page.Title, broken)
	}
}
