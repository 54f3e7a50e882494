package server_test

import (
	"errors"
	"math"
	"strings"
	"sync"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server"
	"github.com/tailopt/tailopt/solver/regression"
)

func TestRegressGivesTheLibrarysAnswerAndStreamsEachLevel(t *testing.T) {
	c, rows := startServer(t, server.Config{}).client(t, client.Config{}), market(t, 3000, 3, 1)
	names, levels := rows.Names(), []float64{0.9, 0.6}
	want, err := regression.Regress(t.Context(), rows, regression.Problem{
		Response: names[0], Predictors: names[1:2], Kind: regression.Superquantile, Levels: levels,
		Terms:     []regression.Term{{Name: "square", Factors: []regression.Factor{{Column: names[2], Power: 2}}}},
		Locality:  &regression.Locality{Point: map[string]float64{names[1]: 0, names[2]: 0.01}, Kernel: regression.Gaussian, Bandwidth: 2},
		Inference: &regression.Inference{Confidence: 0.5, Resamples: 5, Seed: 7},
	}, regression.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var events []*pb.Progress
	got, err := c.Regress(t.Context(), client.Matrix(rows), &pb.RegressionProblem{
		Response: names[0], Predictors: names[1:2], Kind: pb.RegressionKind_REGRESSION_KIND_SUPERQUANTILE, Levels: levels,
		Terms: []*pb.RegressionTerm{{Name: "square", Factors: []*pb.TermFactor{{Column: names[2], Power: 2}}}},
		Locality: &pb.RegressionLocality{
			Point: map[string]float64{names[1]: 0, names[2]: 0.01}, Kernel: pb.LocalKernel_LOCAL_KERNEL_GAUSSIAN, Bandwidth: 2,
		},
		Inference:  &pb.RegressionInference{Confidence: 0.5, Resamples: 5, Seed: 7},
		PlotPoints: 3,
	}, nil, client.OnProgress(func(p *pb.Progress) { events = append(events, p) }))
	if err != nil || got.Status != pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
		t.Fatal(got, err)
	}
	for k, f := range got.Fits {
		w := want.Fits[k]
		if f.Intercept != w.Intercept.Value || f.Coefficients[1].Name != "square" || f.Coefficients[1].Interval.Upper != w.Coefficients[1].Interval.Upper ||
			f.GetLocalEstimate() != *w.LocalEstimate || f.GetAdjustedRSquared() != *w.AdjustedRSquared {
			t.Errorf("got %v, want %+v", f, w)
		}
	}
	if got.GetIntercept() != got.Fits[0].Intercept || len(got.Points) != 3 || got.Points[2].Response != rows.Row(2000)[0] {
		t.Errorf("intercept %v, points %v", got.GetIntercept(), got.Points)
	}
	bounded := map[int32]bool{}
	for _, p := range events {
		if p.UpperBound == nil {
			continue
		}
		bounded[p.Part] = true
		if least := got.Fits[p.Part].Error; p.PartCount != 2 || p.GetLowerBound() > least*(1+1e-12) || p.GetUpperBound() < least*(1-1e-12) {
			t.Errorf("%v does not enclose %v", p, least)
		}
	}
	if len(bounded) != 2 {
		t.Errorf("bounds came for the parts %v", bounded)
	}
}

func TestAStopRequestEndsABootstrapWithItsFit(t *testing.T) {
	c, rows := startServer(t, server.Config{}).client(t, client.Config{}), market(t, 5000, 3, 1)
	stop := make(chan struct{})
	request := sync.OnceFunc(func() { close(stop) })
	result, err := c.Regress(t.Context(), client.Matrix(rows), &pb.RegressionProblem{
		Response: rows.Names()[0], Kind: pb.RegressionKind_REGRESSION_KIND_SUPERQUANTILE, Levels: []float64{0.9},
		Inference: &pb.RegressionInference{Resamples: 100_000},
	}, nil, client.StopOn(stop), client.OnProgress(func(p *pb.Progress) {
		if p.Phase == pb.Phase_PHASE_SAMPLING {
			request()
		}
	}))
	if err != nil || result.Status != pb.SolveStatus_SOLVE_STATUS_FEASIBLE || result.StoppedBy != pb.StopReason_STOP_REASON_REQUESTED ||
		result.Fits[0].Status != pb.SolveStatus_SOLVE_STATUS_OPTIMAL || result.Model == nil {
		t.Fatal(result, err)
	}
}

// lineModel predicts 1 + 2 × column, and at its second level 10 more.
func lineModel(column string) *pb.RegressionModel {
	return &pb.RegressionModel{
		Version: 1,
		Terms:   []*pb.RegressionTerm{{Name: "slope", Factors: []*pb.TermFactor{{Column: column, Power: 1}}}},
		Equations: []*pb.RegressionEquation{
			{Level: 0.5, Intercept: 1, Coefficients: map[string]float64{"slope": 2}},
			{Level: 0.9, Intercept: 11, Coefficients: map[string]float64{"slope": 2}},
		},
	}
}

func TestPredictJoinsPagesThatNoOneMessageCouldHold(t *testing.T) {
	c, rows := startServer(t, server.Config{}).client(t, client.Config{}), market(t, 400_000, 2, 1)
	response, err := c.Predict(t.Context(), client.Matrix(rows), &pb.PredictRequest{Model: lineModel(rows.Names()[1]), FailureThreshold: 5})
	if err != nil {
		t.Fatal(err)
	}
	for k, p := range response.Predictions {
		intercept := float64(1 + 10*k)
		if len(p.Values) != rows.Rows() || math.Abs(p.Statistics.Mean-intercept-2*rows.Means()[1]) > 1e-12 || p.Statistics.FailureProbability != float64(k) {
			t.Fatalf("%d values, with %v", len(p.Values), p.Statistics)
		}
		for i, value := range p.Values {
			if want := intercept + 2*rows.Row(i)[1]; value != want {
				t.Fatalf("row %d is %v, want %v", i, value, want)
			}
		}
	}
}

func TestPredictNamesWhatIsWrongWithARequest(t *testing.T) {
	c := startServer(t, server.Config{}).client(t, client.Config{})
	rows, err := scenario.New([]string{"x"}, []float64{1, 0}, nil)
	if err != nil {
		t.Fatal(err)
	}
	good := &pb.PredictRequest{Model: lineModel("x")}
	for want, spoil := range map[string]func(*pb.PredictRequest){
		"model: is required":                     func(r *pb.PredictRequest) { r.Model = nil },
		"model.version: is 2":                    func(r *pb.PredictRequest) { r.Model.Version = 2 },
		"model.equations: a model has from 1":    func(r *pb.PredictRequest) { r.Model.Equations = nil },
		`none for the term named "slope"`:        func(r *pb.PredictRequest) { r.Model.Equations[1].Coefficients = nil },
		"there are 2 for 1 terms":                func(r *pb.PredictRequest) { r.Model.Equations[1].Coefficients["other"] = 1 },
		"model.equations[0]: a coefficient is":   func(r *pb.PredictRequest) { r.Model.Equations[0].Intercept = math.NaN() },
		`model.terms[0], column "z": there is n`: func(r *pb.PredictRequest) { r.Model = lineModel("z") },
		`model.terms[0], row 1, column "x"`:      func(r *pb.PredictRequest) { r.Model.Terms[0].Factors[0].Power = -1 },
		"levels[0]: 1 is not a fraction":         func(r *pb.PredictRequest) { r.Levels = []float64{1} },
		"page_token":                             func(r *pb.PredictRequest) { r.PageToken = "2" },
	} {
		request := proto.CloneOf(good)
		spoil(request)
		_, err := c.Predict(t.Context(), client.Matrix(rows), request)
		if bad, ok := errors.AsType[*scenario.InputError](err); !ok || status.Code(err) != codes.InvalidArgument || !strings.Contains(bad.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
