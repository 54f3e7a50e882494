package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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
	names, probabilities := scenarios.Names(), Probabilities(scenarios, risk)
	losses := scenarios.Losses(nil, Exposures(names, risk, func(j int) float64 { return r.Positions[j].Value }))
	floats.AddConst(costWithin(risk, problem, r), losses)
	out := &pb.LossHistogram{After: distribution(losses, probabilities, risk)}
	if len(problem.Fixed)+len(problem.Current) > 0 {
		before := Exposures(names, risk, func(j int) float64 { return problem.Fixed[names[j]] + problem.Current[names[j]] })
		out.Before = distribution(scenarios.Losses(losses, before), probabilities, risk)
	}
	return out
}

// costWithin returns what the positions that a risk measures have paid to trade.
func costWithin(risk solver.Risk, problem solver.Problem, r *solver.Result) (cost float64) {
	if len(risk.Instruments) == 0 {
		return r.Cost
	}
	for _, p := range r.Positions {
		rate, own := problem.CostRates[p.Name]
		if !own {
			rate = problem.CostRate
		}
		if !p.Fixed && slices.Contains(risk.Instruments, p.Name) {
			cost += rate * math.Abs(p.Value-problem.Current[p.Name])
		}
	}
	return cost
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
		Drawdowns:     Drawdowns(losses, probabilities, risk),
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
