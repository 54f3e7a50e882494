package export

import (
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Tables lays out a result, its main table first, leaving out those with no rows.
// It returns nil if the result has no answer, as when a problem is infeasible.
// The label of a row of the input is its date or name, or empty.
func Tables(result proto.Message, label func(row int64) string) []Table {
	var tables []Table
	switch r := result.(type) {
	case *pb.SolveResult:
		tables = []Table{list("positions", r.Positions), overview(r, "loss_histogram"), list("limits", r.Limits), list("tail", r.Tail).labelled(label)}
	case *pb.FrontierResult:
		tables = frontier(r)
	case *pb.RegressResult:
		tables = []Table{
			nested("coefficients", "level", r.Fits, Coefficients).unwrap("interval"),
			overview(r, "model", "intercept", "r_squared"), list("fits", r.Fits), list("crossings", r.Crossings),
		}
	case *pb.PredictResponse:
		tables = []Table{predictions(r).labelled(label), list("statistics", r.Predictions).unwrap("statistics")}
	case *pb.DescribeResponse:
		tables = description(r)
	case *pb.EvaluateResponse:
		tables = []Table{
			list("positions", r.Positions), overview(r), list("tail", r.Tail).labelled(label), list("levels", r.Levels).unwrap("measures"),
			nested("quadrangles", "level", r.Levels, (*pb.LevelReport).GetQuadrangles), list("mean_quadrangles", r.MeanQuadrangles),
		}
	case *pb.BacktestResponse:
		tables = []Table{list("forecasters", r.Forecasters), overview(r), list("comparisons", r.Comparisons)}
	case *pb.StudyResult:
		tables = []Table{list("sample_sizes", r.SampleSizes), overview(r), list("positions", r.TruePositions)}
	}
	if len(tables) == 0 || len(tables[0].Rows) == 0 {
		return nil
	}
	return slices.DeleteFunc(tables, func(t Table) bool { return len(t.Rows) == 0 })
}

// frontier has a row for each point, and after its figures a column for each instrument.
func frontier(r *pb.FrontierResult) []Table {
	solved := slices.IndexFunc(r.Points, func(p *pb.FrontierPoint) bool { return len(p.GetResult().GetPositions()) > 0 })
	if solved < 0 {
		return nil
	}
	swept := []string{"index", "min_return", "level"}
	if r.Points[solved].MaxPositions != nil {
		swept = []string{"index", "max_positions"}
	}
	t := list("frontier", r.Points).unwrap("result").
		keep(append(swept, "status", "expected_return", "risk", "objective", "lower_bound", "upper_bound")...)
	figures := len(t.Titles)
	for _, position := range r.Points[solved].Result.Positions {
		title := position.Name
		if slices.Contains(t.Titles[:figures], title) {
			title = "positions." + title
		}
		t.Titles = append(t.Titles, title)
	}
	warnings := Table{Name: "warnings", Titles: []string{"index", "warning"}}
	for i, point := range r.Points {
		holdings := make([]any, len(t.Titles)-figures)
		for j, position := range point.GetResult().GetPositions() {
			holdings[j] = position.Value
		}
		t.Rows[i] = append(t.Rows[i], holdings...)
		for _, text := range append([]string{point.GetResult().GetMessage()}, point.GetResult().GetWarnings()...) {
			if text != "" {
				warnings.Rows = append(warnings.Rows, []any{int64(point.Index), text})
			}
		}
	}
	limits := func(p *pb.FrontierPoint) []*pb.LimitReport {
		return slices.DeleteFunc(slices.Clone(p.GetResult().GetLimits()), func(l *pb.LimitReport) bool { return l.Slack > 0 })
	}
	return []Table{t, overview(r), nested("binding_limits", "index", r.Points, limits), warnings}
}

// Coefficients lists the coefficients of a fit, any intercept first.
func Coefficients(fit *pb.RegressionFit) []*pb.RegressionCoefficient {
	if fit.NoIntercept {
		return fit.Coefficients
	}
	intercept := &pb.RegressionCoefficient{Name: "(intercept)", Value: fit.Intercept, Interval: fit.InterceptInterval}
	return append([]*pb.RegressionCoefficient{intercept}, fit.Coefficients...)
}

// predictions has a row for each row of the input, and a column for each level.
func predictions(r *pb.PredictResponse) Table {
	t := Table{Name: "predictions", Titles: []string{"row"}}
	for _, prediction := range r.Predictions {
		title := "prediction"
		if prediction.Level != 0 {
			title = fmt.Sprint(title, "_", prediction.Level)
		}
		t.Titles = append(t.Titles, title)
		for i, value := range prediction.Values {
			if i == len(t.Rows) {
				t.Rows = append(t.Rows, []any{r.FirstRow + int64(i)})
			}
			t.Rows[i] = append(t.Rows[i], value)
		}
	}
	return t
}

// description has a row for each instrument and level, which repeats the
// instrument's own figures, so that a CSV file holds both.
func description(r *pb.DescribeResponse) []Table {
	columns := list("columns", r.Columns).unwrap("dispersion")
	whole := Table{Name: "description", Titles: slices.Concat(columns.Titles, list[*pb.TailRow]("", nil).Titles)}
	plots := Table{Name: "plots", Titles: []string{"name", "level", "normal_quantile", "quantile", "normal_expectile", "expectile"}}
	for j, column := range r.Columns {
		for _, row := range list("", column.Tail).Rows {
			whole.Rows = append(whole.Rows, slices.Concat(columns.Rows[j], row))
		}
		for k, quantile := range column.PlotQuantiles {
			plots.Rows = append(plots.Rows, []any{column.Name, r.PlotLevels[k], r.NormalQuantiles[k], quantile, r.NormalExpectiles[k], column.PlotExpectiles[k]})
		}
	}
	return []Table{whole, overview(r), columns, plots}
}
