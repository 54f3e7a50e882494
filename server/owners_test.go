package server_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
)

// Another owner's id must be answered, word for word, as one that has been deleted is.
func TestAnotherOwnersIDsAreHidden(t *testing.T) {
	const annToken, bobToken = "ann-0123456789abcdef", "bob-0123456789abcdef"
	s, ctx := startServer(t, server.Config{Tokens: map[string]string{annToken: "ann", bobToken: "bob"}}), t.Context()
	ann, bob := s.client(t, client.Config{Token: annToken}), s.client(t, client.Config{Token: bobToken})
	set, err := ann.UploadSet(ctx, client.Matrix(market(t, 500, 3, 1)), client.SetOptions{})
	if err != nil {
		t.Fatal(err)
	}
	stored := client.Stored(set.Id)
	job := submitted(t, ann, stored, solveJob(leastCVaR(), nil))
	if _, err := ann.WaitJob(ctx, job.Id); err != nil {
		t.Fatal(err)
	}

	probe := func() (answers []string) {
		for k, err := range callsNaming(ctx, t, s, bob, bobToken, set.Id, job.Id) {
			if answers = append(answers, fmt.Sprint(err)); status.Code(err) != codes.NotFound {
				t.Errorf("call %d gave %v", k, err)
			}
		}
		return answers
	}
	hidden := probe()
	for set, err := range bob.ListSets(ctx) {
		t.Errorf("listed %v, %v", set, err)
	}
	for job, err := range bob.ListJobs(ctx, 0) {
		t.Errorf("listed %v, %v", job, err)
	}
	if err := errors.Join(ann.DeleteJob(ctx, job.Id), ann.DeleteSet(ctx, set.Id)); err != nil {
		t.Fatal(err)
	}
	if absent := probe(); !slices.Equal(hidden, absent) {
		t.Errorf("hidden ids gave %q, and absent ones %q", hidden, absent)
	}
}

// callsNaming makes each call that takes the id of a set or a job, and returns the errors.
func callsNaming(ctx context.Context, t *testing.T, s running, c *client.Client, token, set, job string) []error {
	failure := func(_ any, err error) error { return err }
	stored, risk := client.Stored(set), leastCVaR()
	fit := &pb.RegressionProblem{Response: "x0", Predictors: []string{"x1"}, Kind: pb.RegressionKind_REGRESSION_KIND_LEAST_SQUARES}
	fitted, err := c.Regress(ctx, client.Matrix(market(t, 50, 3, 1)), fit, nil)
	if err != nil {
		t.Fatal(err)
	}
	upload, err := pb.NewScenarioSetServiceClient(s.plain(t)).UploadScenarios(metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token))
	if err != nil {
		t.Fatal(err)
	}
	_ = upload.Send(&pb.UploadScenariosRequest{Kind: &pb.UploadScenariosRequest_ScenarioSetId{ScenarioSetId: set}})
	return []error{
		failure(upload.CloseAndRecv()), failure(c.GetSet(ctx, set)), c.DeleteSet(ctx, set),
		failure(c.Solve(ctx, stored, risk, nil)), failure(c.Frontier(ctx, stored, risk, &pb.Sweep{Points: 2}, nil)),
		failure(c.Regress(ctx, stored, fit, nil)), failure(c.Predict(ctx, stored, &pb.PredictRequest{Model: fitted.Model})),
		failure(c.Evaluate(ctx, stored, &pb.EvaluateRequest{})), failure(c.Describe(ctx, stored, &pb.DescribeRequest{})),
		failure(c.Backtest(ctx, stored, &pb.BacktestRequest{})), failure(c.Study(ctx, stored, &pb.StudyStart{})),
		failure(c.SubmitJob(ctx, stored, solveJob(risk, nil), client.JobOptions{})),
		failure(c.GetJob(ctx, job)), failure(c.WaitJob(ctx, job)), failure(c.CancelJob(ctx, job)), c.DeleteJob(ctx, job),
	}
}
