package analytics

import (
	"cmp"
	"context"
	"math"
	"strconv"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/analytics/check"
	"github.com/tailopt/tailopt/server/internal/analytics/describe"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/fault"
)

// pageBytes is the room for columns in one response, well inside gRPC's 4 MiB.
const pageBytes = 3 << 20

func describeTask(asked *pb.DescribeRequest) call.Task[pb.DescribeResponse] {
	r := describe.Request{
		Columns:         asked.Columns,
		Levels:          asked.Levels,
		PlotPoints:      int(valueOr(asked.PlotPoints, 100)),
		ValuesAreLosses: asked.ValuesAreLosses,
	}
	if len(r.Levels) == 0 {
		r.Levels = []float64{0.9, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99}
	}
	return call.Task[pb.DescribeResponse]{
		Scenarios: asked.Scenarios,
		Check: func(names []string) error {
			_, _, err := page(asked, r, names)
			return err
		},
		Workspace: describe.Workspace,
		Run: func(ctx context.Context, scenarios *scenario.Matrix, _ call.Reporter[pb.DescribeResponse]) (*pb.DescribeResponse, error) {
			columns, token, err := page(asked, r, scenarios.Names())
			if err != nil {
				return nil, err
			}
			described, axes, err := describe.Describe(ctx, scenarios, columns, r)
			if err != nil {
				return nil, err
			}
			response := &pb.DescribeResponse{
				PlotLevels: axes.Levels, NormalQuantiles: axes.NormalQuantiles, NormalExpectiles: axes.NormalExpectiles,
				RowCount: int64(scenarios.Rows()), NextPageToken: token, Warnings: check.LowLevels(r.Levels...),
			}
			for _, c := range described {
				response.Columns = append(response.Columns, description(c))
			}
			return response, nil
		},
	}
}

// page returns the places of the columns that one response holds, and the token
// of the next.
func page(asked *pb.DescribeRequest, r describe.Request, names []string) (columns []int, token string, err error) {
	if columns, err = r.Resolve(names); err != nil {
		return nil, "", err
	}
	if asked.PageSize < 0 {
		return nil, "", fault.Invalid("page_size", "must not be negative")
	}
	from, err := strconv.Atoi(cmp.Or(asked.PageToken, "0"))
	if err != nil || from < 0 || from >= len(columns) {
		return nil, "", fault.Invalid("page_token", "did not come from an earlier page of this request")
	}
	// Bounds on the encoded sizes of the fixed fields, a row of the tail, and a point.
	each := 128 + 56*len(r.Levels) + 16*r.PlotPoints
	room := pageBytes
	for to := from; to < len(columns); to++ {
		room -= each + len(names[columns[to]])
		if to > from && (room < 0 || to-from == int(asked.PageSize)) {
			return columns[from:to], strconv.Itoa(to), nil
		}
	}
	return columns[from:], "", nil
}

func description(c describe.Column) *pb.ColumnDescription {
	column := &pb.ColumnDescription{
		Name: c.Name, Mean: c.Mean, Min: c.Min, Max: c.Max,
		Dispersion: dispersion(c.Dispersion), Lilliefors: test(c.Lilliefors),
		PlotQuantiles: c.PlotQuantiles, PlotExpectiles: c.PlotExpectiles,
	}
	for _, row := range c.Tail {
		column.Tail = append(column.Tail, &pb.TailRow{
			Level: row.Level, Quantile: row.Quantile, Expectile: row.Expectile, Cvar: row.CVaR,
			TailMeanOfExpectiles: row.TailMeanOfExpectiles, TailMeanOfQuantiles: row.TailMeanOfQuantiles,
		})
	}
	return column
}

func dispersion(d describe.Dispersion) *pb.Dispersion {
	return &pb.Dispersion{
		Variance: d.Variance, StandardDeviation: math.Sqrt(d.Variance),
		Semivariance: d.Semivariance, MeanAbsoluteSemideviation: d.MeanSemideviation,
	}
}

func test(t *describe.Test) *pb.HypothesisTest {
	if t == nil {
		return nil
	}
	return &pb.HypothesisTest{Statistic: t.Statistic, PValue: t.PValue}
}
