package analytics_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

func TestEvaluateASmallBook(t *testing.T) {
	c, _ := connect(t)
	// The loss is −1, 0 or 10, with probabilities 0.5, 0.45 and 0.05.
	book := matrix("A B idle", []float64{10, 9, 1, 0}, 3, 1, 7, 2, 1, 7, -4, 3, 7, -99, 0, 7)
	r := must(c.Evaluate(t.Context(), book, &pb.EvaluateRequest{
		Positions: map[string]float64{"B": -2, "A": 1}, Risk: &pb.Risk{Measure: pb.Measure_MEASURE_CVAR, Level: 0.9},
		Levels: []float64{0.95}, K: []float64{0.125}, FailureThreshold: 5, DegreesOfFreedom: new(4.0), Scale: new(2.0),
	}))
	at, deviation := r.Levels[0].Measures, math.Sqrt(5.5)
	for what, pair := range map[string][2]float64{
		"risk": {r.Risk, 5}, "share of A": {r.Positions[0].RiskContribution, 1}, "share of B": {r.Positions[1].RiskContribution, 4},
		"return": {r.ExpectedReturn, 0}, "variance": {r.Dispersion.Variance, 5.5}, "semivariance": {r.Dispersion.Semivariance, 5},
		"worst case": {r.WorstCase, 10}, "worst row": {float64(r.Tail[0].Row), 2},
		"failure": {r.FailureProbability, 0.05}, "buffered": {r.BufferedFailureProbability, 0.1},
		"lower quantile": {at.Quantile, 0}, "upper quantile": {at.UpperQuantile, 10}, "CVaR": {at.Cvar, 10},
		"expectile": {at.Expectile, 90.0 / 19}, "its level as CVaR": {at.ExpectileMatches.GetCvar(), 1 - 0.5*19/90},
		"level of K": {r.Levels[1].Level, 0.9}, "expectile at K": {r.Levels[1].Measures.Expectile, 20.0 / 7},
		"normal quantile":  {r.Levels[0].Normal.Quantile, deviation * 1.6448536269514722},
		"Student quantile": {r.Levels[0].StudentT.Quantile, deviation / math.Sqrt2 * 2.1318467863266495},
		"scaled risk":      {r.Levels[0].Quadrangles[0].Risk, 20}, "scaled deviation": {r.MeanQuadrangles[0].Deviation, 2 * deviation},
	} {
		near(t, what, pair[0], pair[1], 1e-12)
	}
	if len(r.Positions) != 2 || len(r.Warnings) != 2 || at.CvarMatches.Cvar != nil {
		t.Errorf("got %v", r)
	}
}

// A share is the position times the slope of the risk, over the risk's degree.
func TestContributionsAreSlopesAndSumToTheRisk(t *testing.T) {
	c, _ := connect(t)
	m, probabilities := market(1500, 3), make([]float64, 1500)
	for i := range probabilities {
		probabilities[i] = float64(i % 5)
	}
	scenarios := client.Matrix(must(scenario.New(m.Names(), m.Values(), probabilities)))
	for name, risk := range map[string]*pb.Risk{
		"expectile":      {Measure: pb.Measure_MEASURE_EXPECTILE, Level: 0.95},
		"left expectile": {Measure: pb.Measure_MEASURE_EXPECTILE, Level: 0.2},
		"deviation":      {Measure: pb.Measure_MEASURE_CVAR, Level: 0.9753, Deviation: true},
		"mixed":          {Measure: pb.Measure_MEASURE_MIXED_CVAR, Levels: []float64{0.9, 0.99}, Weights: []float64{0.3, 0.7}},
		"worst case":     {Measure: pb.Measure_MEASURE_WORST_CASE},
		"variance":       {Measure: pb.Measure_MEASURE_VARIANCE},
		"tracking":       {Measure: pb.Measure_MEASURE_CVAR, Level: 0.9, Benchmark: map[string]float64{"x2": 1}},
	} {
		at := func(x0 float64) *pb.EvaluateResponse {
			return must(c.Evaluate(t.Context(), scenarios, &pb.EvaluateRequest{
				Positions: map[string]float64{"x0": x0, "x1": -0.5}, Risk: risk, IncludeQuadrangleContributions: true,
			}))
		}
		const step = 1e-7
		r, degree := at(1), 1.0
		if name == "variance" {
			degree = 2
		}
		near(t, name+" slope", r.Positions[0].RiskContribution, (at(1+step).Risk-at(1-step).Risk)/(2*step)/degree, 1e-9)
		var sum float64
		for _, p := range r.Positions {
			sum += p.RiskContribution
		}
		near(t, name+" sum", sum, r.Risk, 1e-14)
		for _, q := range slices.Concat(r.MeanQuadrangles, r.Levels[0].Quadrangles) {
			near(t, name+" "+q.Quadrangle.String(), floats.Sum(q.RiskContributions), q.Risk, 1e-14)
		}
	}
}

func TestEvaluateAgreesWithTheSolveThatFoundThePositions(t *testing.T) {
	c, _ := connect(t)
	scenarios, risk := client.Matrix(market(2000, 6)), &pb.Risk{Measure: pb.Measure_MEASURE_CVAR, Level: 0.95}
	solved := must(c.Solve(t.Context(), scenarios, &pb.Problem{Risk: risk, Fixed: map[string]float64{"x0": 1}}, nil))
	request := &pb.EvaluateRequest{Risk: risk, Positions: map[string]float64{}}
	for _, p := range solved.Positions {
		request.Positions[p.Name] = p.Value
	}
	near(t, "risk", must(c.Evaluate(t.Context(), scenarios, request)).Risk, solved.GetRisk(), 1e-14)

	superquantileRisk := func(rule *pb.Quadrature) float64 {
		request.Quadrature = rule
		return must(c.Evaluate(t.Context(), scenarios, request)).Levels[0].Quadrangles[1].Risk
	}
	left, right := &pb.Quadrature{Rule: pb.QuadratureRule_QUADRATURE_RULE_LEFT}, &pb.Quadrature{Rule: pb.QuadratureRule_QUADRATURE_RULE_RIGHT}
	if low, exact, high := superquantileRisk(left), superquantileRisk(nil), superquantileRisk(right); !(low < exact && exact < high) {
		t.Errorf("the rules give %v and %v about %v", low, high, exact)
	}
}

func TestEvaluateAConstantLoss(t *testing.T) {
	c, _ := connect(t)
	r := must(c.Evaluate(t.Context(), matrix("cash", nil, 0.1, 0.1, 0.1), &pb.EvaluateRequest{
		Positions: map[string]float64{"cash": 1}, IncludeQuadrangleContributions: true,
	}))
	for _, q := range slices.Concat(r.MeanQuadrangles, r.Levels[0].Quadrangles) {
		near(t, q.Quadrangle.String(), q.Risk, -0.1, 0)
		near(t, q.Quadrangle.String()+" share", q.RiskContributions[0], -0.1, 1e-16)
	}
	if r.Levels[0].Normal != nil || r.Levels[0].Measures.QuantileMatches.Expectile != nil {
		t.Errorf("a constant has %v", r.Levels[0])
	}
}

func TestEvaluateRefusesBadRequests(t *testing.T) {
	c, _ := connect(t)
	for _, bad := range []struct {
		field, words string
		request      *pb.EvaluateRequest
	}{
		{"positions", `did you mean "BOOK"`, &pb.EvaluateRequest{Positions: map[string]float64{"BOK": 1}}},
		{"positions.BOOK", "NaN", &pb.EvaluateRequest{Positions: map[string]float64{"BOOK": math.NaN()}}},
		{"positions", "too large", &pb.EvaluateRequest{Positions: map[string]float64{"BOOK": 1e100}}},
		{"risk.level", "99", &pb.EvaluateRequest{Risk: &pb.Risk{Measure: pb.Measure_MEASURE_CVAR, Level: 99}}},
		{"levels[1]", "between 0 and 1", &pb.EvaluateRequest{Levels: []float64{0.5, 1}}},
		{"k[0]", "less than -1", &pb.EvaluateRequest{K: []float64{-0.5}}},
		{"scale", "positive", &pb.EvaluateRequest{Scale: new(0.0)}},
		{"failure_threshold", "Inf", &pb.EvaluateRequest{FailureThreshold: math.Inf(1)}},
		{"degrees_of_freedom", "above 2", &pb.EvaluateRequest{DegreesOfFreedom: new(2.0)}},
		{"quadrature.intervals", "even", &pb.EvaluateRequest{Quadrature: &pb.Quadrature{Rule: pb.QuadratureRule_QUADRATURE_RULE_SIMPSON, Intervals: 3}}},
		{"include_envelope", "variance", &pb.EvaluateRequest{IncludeEnvelope: true, Risk: &pb.Risk{Measure: pb.Measure_MEASURE_VARIANCE}}},
		{"envelope_first_row", "from 0 to 1", &pb.EvaluateRequest{IncludeEnvelope: true, EnvelopeFirstRow: 2}},
	} {
		if bad.request.Positions == nil {
			bad.request.Positions = map[string]float64{"BOOK": 1}
		}
		_, err := c.Evaluate(t.Context(), matrix("BOOK", nil, 1, 1e60), bad.request)
		refused(t, err, bad.field, bad.words)
	}
}
