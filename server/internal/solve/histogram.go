package solve

import (
	"math"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

// maxBins is generous because a heavy tail leaves most bins nearly empty. A
// report can merge bins, but not split them.
const maxBins = 240

// histogram describes the loss that the result's risk measures.
func histogram(scenarios *scenario.Matrix, problem solver.Problem, r *solver.Result) *pb.LossHistogram {
	if len(r.Positions) == 0 {
		return nil
	}
	risk := problem.Risk
	if risk.Measure == 0 && len(problem.RiskLimits) > 0 {
		risk = problem.RiskLimits[0].Risk
	}
	after, before := make([]float64, len(r.Positions)), make([]float64, len(r.Positions))
	for j, p := range r.Positions {
		after[j] = p.Value - risk.Benchmark[p.Name]
		before[j] = problem.Fixed[p.Name] + problem.Current[p.Name] - risk.Benchmark[p.Name]
	}
	losses := scenarios.Losses(make([]float64, scenarios.Rows()), after)
	for i := range losses {
		losses[i] += r.Cost
	}
	out := &pb.LossHistogram{After: distribution(losses, scenarios.Probabilities(), risk)}
	if len(problem.Fixed)+len(problem.Current) > 0 {
		out.Before = distribution(scenarios.Losses(losses, before), scenarios.Probabilities(), risk)
	}
	return out
}

func distribution(losses, probabilities []float64, risk solver.Risk) *pb.LossDistribution {
	probability := func(i int) float64 {
		if probabilities == nil {
			return 1 / float64(len(losses))
		}
		return probabilities[i]
	}
	least, greatest := math.Inf(1), math.Inf(-1)
	for i, loss := range losses {
		if probability(i) > 0 {
			least, greatest = min(least, loss), max(greatest, loss)
		}
	}
	span := greatest - least
	if Known(span) == nil {
		return nil
	}
	bins := 1
	if span > 0 {
		bins = min(maxBins, int(math.Ceil(2*math.Sqrt(float64(len(losses))))))
	}
	out := &pb.LossDistribution{
		Probabilities: make([]float64, bins),
		Mean:          riskcore.Mean(losses, probabilities),
		TailThreshold: Known(risk.Threshold(losses, probabilities)),
	}
	for k := range bins {
		out.Edges = append(out.Edges, least+span*(float64(k)/float64(bins)))
	}
	out.Edges = append(out.Edges, greatest)
	for i, loss := range losses {
		if p := probability(i); p > 0 && span > 0 {
			out.Probabilities[min(bins-1, int((loss-least)/span*float64(bins)))] += p
		} else {
			out.Probabilities[0] += p
		}
	}
	return out
}
