package regress

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/solver/regression"
)

// The most predictions and tails in one response, which together stay well inside
// gRPC's 4 MiB.
const pageValues, maxTails = 350_000, 10_000

var errPageToken = fault.Invalid("page_token", "did not come from an earlier page of this request")

func predictTask(request *pb.PredictRequest) (task call.Task[pb.PredictResponse], err error) {
	model, err := modelOf(request.Model)
	if err != nil {
		return task, err
	}
	first, err := strconv.Atoi(cmp.Or(request.PageToken, "0"))
	switch {
	case err != nil || first < 0:
		return task, errPageToken
	case request.PageSize < 0:
		return task, fault.Invalid("page_size", "must not be negative")
	case len(request.Levels)*len(model.Equations) > maxTails:
		return task, fault.Invalid("levels", "%d levels for each of %d equations are more than the limit of %d", len(request.Levels), len(model.Equations), maxTails)
	}
	return call.Task[pb.PredictResponse]{
		Scenarios: request.Scenarios,
		Check:     func(names []string) error { return inModel(model.Check(names)) },
		Workspace: func(rows, _ int) int64 { return 8 * (6*int64(rows) + pageValues) },
		Run: func(ctx context.Context, rows *scenario.Matrix, _ call.Reporter[pb.PredictResponse]) (*pb.PredictResponse, error) {
			return predictPage(ctx, request, model, rows, first)
		},
	}, nil
}

// predictPage reads all rows for the first page, which has the statistics, and only
// its own for each later one.
func predictPage(ctx context.Context, request *pb.PredictRequest, model regression.Model, rows *scenario.Matrix, first int) (_ *pb.PredictResponse, err error) {
	if first >= rows.Rows() {
		return nil, errPageToken
	}
	count := min(rows.Rows()-first, pageValues/len(model.Equations), int(cmp.Or(request.PageSize, pageValues)))
	response := &pb.PredictResponse{FirstRow: int64(first), RowCount: int64(rows.Rows())}
	if first+count < rows.Rows() {
		response.NextPageToken = strconv.Itoa(first + count)
	}
	if first > 0 {
		if rows, err = scenario.New(rows.Names(), rows.Reader()(first, first+count), nil); err != nil {
			return nil, err
		}
	}
	for k, equation := range model.Equations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		values, err := model.Predict(k, rows)
		if err != nil {
			return nil, inModel(err)
		}
		prediction := &pb.Prediction{Level: equation.Level, Values: slices.Clone(values[:count])}
		if first == 0 {
			surrogate, err := regression.Summarise(values, rows.Probabilities(), request.Levels, request.FailureThreshold)
			if err != nil {
				return nil, err
			}
			prediction.Statistics = statistics(surrogate)
		}
		response.Predictions = append(response.Predictions, prediction)
	}
	return response, nil
}

func statistics(s regression.Surrogate) *pb.SurrogateStatistics {
	message := &pb.SurrogateStatistics{
		Mean: s.Mean, StandardDeviation: s.StandardDeviation,
		FailureProbability: s.FailureProbability, BufferedFailureProbability: s.BufferedFailureProbability,
	}
	for _, t := range s.Tails {
		message.Tails = append(message.Tails, &pb.SurrogateTail{Level: t.Level, Quantile: t.Quantile, Cvar: t.Superquantile, Expectile: t.Expectile})
	}
	return message
}
