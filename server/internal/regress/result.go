package regress

import (
	"context"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/solve"
	"github.com/tailopt/tailopt/solver/regression"
)

func result(ctx context.Context, r *regression.Result) *pb.RegressResult {
	answer := &pb.RegressResult{
		Status: solve.Status(r.Status), StoppedBy: solve.StopReason(ctx, r.StoppedBy),
		Message: r.Message, Warnings: r.Warnings, RowCount: int64(r.Rows),
	}
	for _, f := range r.Fits {
		answer.Fits = append(answer.Fits, fit(f))
	}
	if len(r.Fits) > 0 {
		first := fit(r.Fits[0])
		answer.Intercept, answer.Coefficients, answer.RSquared = &first.Intercept, first.Coefficients, &first.RSquared
		answer.Model = modelMessage(r.Model)
	}
	for _, c := range r.Crossings {
		answer.Crossings = append(answer.Crossings, &pb.LevelCrossing{
			LowerLevel: c.LowerLevel, UpperLevel: c.UpperLevel,
			RowCount: int64(c.Rows), Probability: c.Probability, Largest: c.Largest, WorstRow: int64(c.WorstRow),
		})
	}
	for _, p := range r.Points {
		answer.Points = append(answer.Points, &pb.RegressionPoint{Row: int64(p.Row), Response: p.Response, FirstTerm: p.FirstTerm, Fitted: p.Fitted})
	}
	return answer
}

func fit(f regression.Fit) *pb.RegressionFit {
	message := &pb.RegressionFit{
		Level: f.Level, Status: solve.Status(f.Status), Intercept: f.Intercept.Value, InterceptInterval: interval(f.Intercept.Interval),
		Error: f.Error, LowerBound: f.LowerBound, RSquared: f.RSquared, AdjustedRSquared: f.AdjustedRSquared,
		LocalEstimate: f.LocalEstimate, Iterations: int32(f.Iterations), NoIntercept: f.NoIntercept,
	}
	for _, c := range f.Coefficients {
		message.Coefficients = append(message.Coefficients, &pb.RegressionCoefficient{
			Name: c.Name, Value: c.Value, Redundant: c.Redundant, Interval: interval(c.Interval),
		})
	}
	return message
}

func interval(i *regression.Interval) *pb.ConfidenceInterval {
	if i == nil {
		return nil
	}
	return &pb.ConfidenceInterval{StandardError: i.StandardError, Lower: i.Lower, Upper: i.Upper}
}
