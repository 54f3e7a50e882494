package analytics

import (
	"cmp"
	"context"
	"math"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/analytics/study"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/solve"
	"github.com/tailopt/tailopt/solver"
)

// StudyTask plans a study.
func StudyTask(start *pb.StudyStart) (call.Task[pb.StudyResponse], error) {
	r := studyRequest(start)
	last := func(result *pb.StudyResult) *pb.StudyResponse {
		result.Tolerance = r.Tolerance
		return &pb.StudyResponse{Kind: &pb.StudyResponse_Result{Result: result}}
	}
	return call.Task[pb.StudyResponse]{
		Scenarios: start.Scenarios,
		Check:     r.Check,
		Workspace: r.Workspace,
		Run: func(ctx context.Context, scenarios *scenario.Matrix, reporter call.Reporter[pb.StudyResponse]) (*pb.StudyResponse, error) {
			if limit := start.TimeLimit.AsDuration(); limit > 0 {
				var cancel context.CancelFunc
				ctx, cancel = context.WithTimeout(ctx, limit)
				defer cancel()
			}
			studied, err := study.Study(ctx, scenarios, r, func(sample, samples int) {
				reporter.Progress(&pb.Progress{Phase: pb.Phase_PHASE_SAMPLING, Part: int32(sample), PartCount: int32(samples)})
			})
			if err != nil {
				return nil, err
			}
			result := studyResult(studied)
			if studied.Stopped {
				result.StoppedBy = call.StopReason(ctx)
			}
			result.SolveSeconds = reporter.Elapsed().Seconds()
			return last(result), nil
		},
		Unstarted: func(reason pb.StopReason) *pb.StudyResponse { return last(&pb.StudyResult{StoppedBy: reason}) },
	}, nil
}

func studyRequest(start *pb.StudyStart) study.Request {
	bounds := cmp.Or(start.Bounds, &pb.Range{Min: new(0.0)})
	r := study.Request{
		Measure:          solve.Risk(&pb.Risk{Measure: cmp.Or(start.Measure, pb.Measure_MEASURE_EXPECTILE)}).Measure,
		Level:            valueOr(start.Level, 0.99),
		DegreesOfFreedom: valueOr(start.DegreesOfFreedom, math.Inf(1)),
		Repetitions:      int(cmp.Or(start.Repetitions, 100)),
		Seed:             start.Seed,
		Bounds:           solver.Range{Min: bounds.Min, Max: bounds.Max},
		Tolerance:        valueOr(start.Tolerance, 0.05),
	}
	for _, size := range start.SampleSizes {
		r.SampleSizes = append(r.SampleSizes, int(size))
	}
	if len(r.SampleSizes) == 0 {
		r.SampleSizes = []int{1000, 10_000, 100_000}
	}
	return r
}

func studyResult(r *study.Result) *pb.StudyResult {
	result := &pb.StudyResult{Warnings: r.Warnings}
	if r.Optimum != nil {
		result.TrueRisk = &r.LeastRisk
	}
	if r.Sufficient > 0 {
		result.SufficientSampleSize = new(int64(r.Sufficient))
	}
	for _, p := range r.Optimum {
		result.TruePositions = append(result.TruePositions, &pb.NamedValue{Name: p.Name, Value: p.Value})
	}
	for _, size := range r.Sizes {
		result.SampleSizes = append(result.SampleSizes, &pb.SampleSizeReport{
			SampleSize: int64(size.Rows), Repetitions: int32(len(size.Bias)),
			Suboptimality: percentiles(size.Suboptimality), Bias: percentiles(size.Bias),
			MeanSolveSeconds: size.Solving.Seconds() / float64(len(size.Bias)),
		})
	}
	return result
}

func percentiles(outcomes []float64) *pb.Percentiles {
	at := riskcore.Sort(outcomes, nil).LowerQuantile
	return &pb.Percentiles{
		Mean: riskcore.Mean(outcomes, nil),
		Min:  at(0), P10: at(0.1), P25: at(0.25), Median: at(0.5), P75: at(0.75), P90: at(0.9), Max: at(1),
	}
}
