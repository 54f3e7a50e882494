package analytics

import (
	"cmp"
	"context"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/analytics/evaluate"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/solve"
	"github.com/tailopt/tailopt/server/internal/suspect"
)

// envelopePage is the most weights in one response: 0.8 MB, which leaves room for
// the contributions.
const envelopePage = 100_000

var (
	quadrangles = map[evaluate.Kind]pb.Quadrangle{
		evaluate.Mean:              pb.Quadrangle_QUADRANGLE_MEAN,
		evaluate.MeanVariance:      pb.Quadrangle_QUADRANGLE_MEAN_VARIANCE,
		evaluate.Quantile:          pb.Quadrangle_QUADRANGLE_QUANTILE,
		evaluate.Superquantile:     pb.Quadrangle_QUADRANGLE_SUPERQUANTILE,
		evaluate.ExpectileLinear:   pb.Quadrangle_QUADRANGLE_EXPECTILE_LINEAR,
		evaluate.ExpectileVariance: pb.Quadrangle_QUADRANGLE_EXPECTILE_VARIANCE,
		evaluate.ExpectileNorm:     pb.Quadrangle_QUADRANGLE_EXPECTILE_NORM,
	}
)

func evaluateTask(asked *pb.EvaluateRequest) call.Task[pb.EvaluateResponse] {
	r := evaluate.Request{
		Positions:               asked.Positions,
		Risk:                    solve.Risk(cmp.Or(asked.Risk, &pb.Risk{Measure: pb.Measure_MEASURE_EXPECTILE, Level: 0.99})),
		Levels:                  asked.Levels,
		K:                       asked.K,
		Threshold:               asked.FailureThreshold,
		Scale:                   valueOr(asked.Scale, 1),
		Rule:                    solve.Rule(asked.Quadrature.GetRule()),
		Intervals:               int(cmp.Or(asked.Quadrature.GetIntervals(), 1000)),
		DegreesOfFreedom:        asked.DegreesOfFreedom,
		QuadrangleContributions: asked.IncludeQuadrangleContributions,
	}
	return call.Task[pb.EvaluateResponse]{
		Scenarios: asked.Scenarios,
		Check: func(names []string) error {
			switch {
			case asked.Quadrature != nil && r.Rule == 0:
				return fault.Invalid("quadrature.rule", "is required; leave the quadrature out for the exact integral")
			case asked.IncludeEnvelope && r.Risk.Measure.Traits().Squared:
				return fault.Invalid("include_envelope", "the %s has no envelope", r.Risk.Measure.Traits().Title)
			case asked.EnvelopeFirstRow != 0 && !asked.IncludeEnvelope:
				return fault.Invalid("envelope_first_row", "needs include_envelope")
			}
			return r.Check(names)
		},
		Workspace: evaluate.Workspace,
		Run: func(ctx context.Context, scenarios *scenario.Matrix, _ call.Reporter[pb.EvaluateResponse]) (*pb.EvaluateResponse, error) {
			if asked.EnvelopeFirstRow != 0 {
				return laterEnvelope(scenarios, r, asked.EnvelopeFirstRow)
			}
			result, err := evaluate.Evaluate(ctx, scenarios, r)
			if err != nil {
				return nil, err
			}
			response := evaluation(result)
			response.RowCount = int64(scenarios.Rows())
			held := func(name string) bool { return asked.Positions[name] != 0 || asked.Risk.GetBenchmark()[name] != 0 }
			response.Warnings = append(suspect.Warnings(scenarios, held), response.Warnings...)
			if asked.IncludeEnvelope {
				response.Envelope = result.Envelope[:min(envelopePage, scenarios.Rows())]
			}
			return response, nil
		},
	}
}

func laterEnvelope(scenarios *scenario.Matrix, r evaluate.Request, first int64) (*pb.EvaluateResponse, error) {
	rows := int64(scenarios.Rows())
	if first < 0 || first >= rows {
		return nil, fault.Invalid("envelope_first_row", "must be from 0 to %d, not %d", rows-1, first)
	}
	envelope, err := evaluate.Envelope(scenarios, r)
	if err != nil {
		return nil, err
	}
	return &pb.EvaluateResponse{RowCount: rows, Envelope: envelope[first:min(first+envelopePage, rows)]}, nil
}

func evaluation(r *evaluate.Result) *pb.EvaluateResponse {
	response := &pb.EvaluateResponse{
		Risk:                       r.Risk,
		ExpectedReturn:             0 - r.Mean,
		Dispersion:                 dispersion(r.Dispersion),
		WorstCase:                  r.WorstCase,
		FailureProbability:         r.FailureProbability,
		BufferedFailureProbability: r.BufferedFailureProbability,
		MeanQuadrangles:            corners(r.MeanQuadrangles),
		Warnings:                   r.Warnings,
		Drawdowns:                  r.Drawdowns,
	}
	for _, p := range r.Positions {
		response.Positions = append(response.Positions, &pb.Position{Name: p.Name, Value: p.Value, RiskContribution: p.RiskContribution})
	}
	for _, s := range r.Tail {
		response.Tail = append(response.Tail, &pb.TailScenario{Row: int64(s.Row), Loss: s.Loss, Weight: s.Weight})
	}
	for _, at := range r.Levels {
		response.Levels = append(response.Levels, &pb.LevelReport{
			Level:       at.Level,
			K:           solve.Known(riskcore.LevelToK(at.Level)),
			Measures:    measures(&at.Measures),
			Normal:      measures(at.Normal),
			StudentT:    measures(at.StudentT),
			Quadrangles: corners(at.Quadrangles),
		})
	}
	return response
}

func measures(m *evaluate.Measures) *pb.TailMeasures {
	if m == nil {
		return nil
	}
	matching := func(levels evaluate.Matches) *pb.MatchingLevels {
		return &pb.MatchingLevels{Quantile: solve.Known(levels.Quantile), Cvar: solve.Known(levels.CVaR), Expectile: solve.Known(levels.Expectile)}
	}
	return &pb.TailMeasures{
		Quantile: m.Quantile, UpperQuantile: m.UpperQuantile, Cvar: m.CVaR, Expectile: m.Expectile,
		TailMeanOfExpectiles: solve.Known(m.TailMeanOfExpectiles), TailMeanOfQuantiles: solve.Known(m.TailMeanOfQuantiles),
		QuantileMatches: matching(m.QuantileMatches), CvarMatches: matching(m.CVaRMatches), ExpectileMatches: matching(m.ExpectileMatches),
	}
}

func corners(all []evaluate.Corners) (reports []*pb.QuadrangleReport) {
	for _, c := range all {
		reports = append(reports, &pb.QuadrangleReport{
			Quadrangle: quadrangles[c.Kind], RiskContributions: c.Contributions,
			Statistic: c.Statistic, Risk: c.Risk, Deviation: c.Deviation, Regret: c.Regret, Error: c.Error,
		})
	}
	return reports
}
