package regress

import (
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/solve"
	"github.com/tailopt/tailopt/solver/regression"
)

// A value that a table lacks becomes the zero of its type, which is the default.
var (
	kinds = map[pb.RegressionKind]regression.Kind{
		pb.RegressionKind_REGRESSION_KIND_LEAST_SQUARES:    regression.LeastSquares,
		pb.RegressionKind_REGRESSION_KIND_QUANTILE:         regression.Quantile,
		pb.RegressionKind_REGRESSION_KIND_EXPECTILE:        regression.Expectile,
		pb.RegressionKind_REGRESSION_KIND_EXPECTILE_LINEAR: regression.ExpectileLinear,
		pb.RegressionKind_REGRESSION_KIND_SUPERQUANTILE:    regression.Superquantile,
	}
	formulations = map[pb.RegressionFormulation]regression.Formulation{
		pb.RegressionFormulation_REGRESSION_FORMULATION_ERROR:        regression.ByError,
		pb.RegressionFormulation_REGRESSION_FORMULATION_FULL_PROGRAM: regression.ByFullProgram,
	}
	kernels = map[pb.LocalKernel]regression.Kernel{
		pb.LocalKernel_LOCAL_KERNEL_GAUSSIAN: regression.Gaussian,
	}
	estimators = map[pb.IntervalEstimator]regression.Estimator{
		pb.IntervalEstimator_INTERVAL_ESTIMATOR_SANDWICH:  regression.Sandwich,
		pb.IntervalEstimator_INTERVAL_ESTIMATOR_BOOTSTRAP: regression.Bootstrap,
	}
)

func problemOf(p *pb.RegressionProblem) regression.Problem {
	problem := regression.Problem{
		Response: p.Response, Predictors: p.Predictors, Terms: termsOf(p.Terms), NoIntercept: p.NoIntercept,
		Kind: kinds[p.Kind], Levels: p.Levels, Formulation: formulations[p.Formulation], PlotPoints: int(p.PlotPoints),
	}
	if q := p.Quadrature; q != nil {
		problem.Quadrature = &regression.Quadrature{Rule: solve.Rule(q.Rule), Intervals: int(q.Intervals)}
	}
	if l := p.Locality; l != nil {
		problem.Locality = &regression.Locality{Point: l.Point, Kernel: kernels[l.Kernel], Bandwidth: l.Bandwidth}
	}
	if in := p.Inference; in != nil {
		problem.Inference = &regression.Inference{
			Estimator: estimators[in.Estimator], Confidence: in.Confidence, Resamples: int(in.Resamples), Seed: in.Seed,
		}
	}
	return problem
}

func termsOf(messages []*pb.RegressionTerm) []regression.Term {
	terms := make([]regression.Term, len(messages))
	for j, message := range messages {
		terms[j].Name = message.Name
		for _, f := range message.Factors {
			terms[j].Factors = append(terms[j].Factors, regression.Factor{Column: f.Column, Power: f.Power})
		}
	}
	return terms
}

func optionsOf(o *pb.RegressionOptions) regression.Options {
	if o == nil {
		return regression.Options{}
	}
	return regression.Options{RelativeGap: o.RelativeGap, TimeLimit: o.TimeLimit.AsDuration()}
}
