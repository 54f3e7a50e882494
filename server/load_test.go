package server_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server"
)

// visitor is one client of the load. Each has data of its own, so an answer
// that went to the wrong client would be wrong.
type visitor struct {
	*client.Client
	matrix *scenario.Matrix
	least  float64 // the least CVaR
}

// newVisitor draws a market, and adds a bond whose sure gain is above the mean
// gain of every stock. CVaR is at least the mean loss, so holding only the bond is best.
func newVisitor(t *testing.T, c *client.Client, k int) visitor {
	stocks, gain := market(t, 200+k%200, 4, uint64(k)), 0.01+1e-4*float64(k)
	var values []float64
	for i := range stocks.Rows() {
		values = append(append(values, stocks.Row(i)...), gain)
	}
	m, err := scenario.New([]string{"a", "b", "c", "d", "bond"}, values, nil)
	if err != nil {
		t.Fatal(err)
	}
	return visitor{c, m, -gain}
}

func (v visitor) judge(result *pb.SolveResult, err error) error {
	if err == nil && (result.GetStatus() != pb.SolveStatus_SOLVE_STATUS_OPTIMAL || !near(result.GetObjective(), v.least) || result.RowCount != int64(v.matrix.Rows())) {
		return fmt.Errorf("want %v, got %v", v.least, result)
	}
	return err
}

func (v visitor) solves(ctx context.Context) error {
	return v.judge(v.Solve(ctx, client.Matrix(v.matrix), leastCVaR(), &pb.SolveOptions{IncludeEnvelopes: true, IncludeProgressPositions: true}))
}

func (v visitor) sweeps(ctx context.Context) error {
	frontier, err := v.Frontier(ctx, client.Matrix(v.matrix), leastCVaR(), &pb.Sweep{Levels: []float64{0.8, 0.9}}, nil)
	if err != nil {
		return err
	}
	return errors.Join(v.judge(frontier.Points[0].Result, nil), v.judge(frontier.Points[1].Result, nil))
}

func (v visitor) storesASet(ctx context.Context) error {
	set, err := v.UploadSet(ctx, client.Matrix(v.matrix), client.SetOptions{})
	if err != nil {
		return err
	}
	return errors.Join(v.judge(v.Solve(ctx, client.Stored(set.Id), leastCVaR(), nil)), v.DeleteSet(ctx, set.Id))
}

func (v visitor) runsAJob(ctx context.Context) error {
	spec := &pb.JobSpec{Kind: &pb.JobSpec_Solve{Solve: &pb.SolveStart{Problem: leastCVaR()}}}
	job, err := v.SubmitJob(ctx, client.Matrix(v.matrix), spec, client.JobOptions{})
	if err != nil {
		return err
	}
	ended, err := v.WaitJob(ctx, job.Id)
	if err != nil {
		return err
	}
	return errors.Join(v.judge(ended.Solve, nil), v.DeleteJob(ctx, job.Id))
}

func (v visitor) stops(ctx context.Context) error {
	stop := make(chan struct{})
	r, err := v.Solve(ctx, client.Matrix(v.matrix), leastCVaR(), nil, client.StopOn(stop), client.OnProgress(func(*pb.Progress) {
		select {
		case <-stop:
		default:
			close(stop)
		}
	}))
	if r.GetStoppedBy() != pb.StopReason_STOP_REASON_REQUESTED {
		return v.judge(r, err)
	}
	if r.LowerBound != nil && *r.LowerBound > v.least+1e-12 || r.UpperBound != nil && *r.UpperBound < v.least-1e-12 {
		return fmt.Errorf("the bounds exclude %v: %v", v.least, r)
	}
	return nil
}

func (v visitor) dropsItsUpload(ctx context.Context) error {
	blocks, failure := 0, errors.New("the source broke")
	_, err := v.Solve(ctx, client.Rows(v.matrix.Names(), 0, func() ([]float64, []float64, error) {
		if blocks++; blocks > 150 { // past a megabyte, where a matrix leaves the Go heap
			return nil, nil, failure
		}
		return v.matrix.Values(), nil, nil
	}), leastCVaR(), nil)
	if !errors.Is(err, failure) {
		return fmt.Errorf("a broken source gave %w", err)
	}
	return nil
}

func (v visitor) dropsItsSolve(ctx context.Context) error {
	ctx, drop := context.WithCancel(ctx)
	defer drop()
	r, err := v.Solve(ctx, client.Matrix(v.matrix), leastCVaR(), nil, client.OnProgress(func(*pb.Progress) { drop() }))
	if status.Code(err) == codes.Canceled {
		return nil
	}
	return v.judge(r, err)
}

func (v visitor) sendsNaN(ctx context.Context) error {
	_, err := v.Solve(ctx, client.Rows([]string{"a"}, 0, func() ([]float64, []float64, error) { return []float64{math.NaN()}, nil, nil }), leastCVaR(), nil)
	if status.Code(err) != codes.InvalidArgument {
		return fmt.Errorf("NaN gave %w", err)
	}
	return nil
}

// desks has the token of the metrics, and those of a crowd's owners.
func desks() map[string]string {
	tokens := map[string]string{aliceToken: "alice"}
	for k := range 7 {
		tokens[deskToken(k)] = fmt.Sprint("owner-", k)
	}
	return tokens
}

func deskToken(k int) string { return fmt.Sprint("the-token-of-desk-", k%7) }

// crowd has so many clients, each on a connection of its own, call at once.
func crowd(ctx context.Context, t *testing.T, s running, size int) {
	kinds := []func(visitor, context.Context) error{
		visitor.solves, visitor.sweeps, visitor.storesASet, visitor.runsAJob,
		visitor.stops, visitor.dropsItsUpload, visitor.dropsItsSolve, visitor.sendsNaN,
	}
	var clients sync.WaitGroup
	together := make(chan struct{})
	for k := range size {
		v := newVisitor(t, s.client(t, client.Config{Token: deskToken(k)}), k)
		clients.Go(func() {
			defer v.Close()
			<-together
			if err := errors.Join(kinds[k%len(kinds)](v, ctx), v.solves(ctx)); err != nil {
				t.Errorf("client %d: %v", k, err)
			}
		})
	}
	close(together)
	clients.Wait()
	s.awaitIdle(t)
}

// The race detector and TestMain's check for leaked goroutines are part of this test.
func TestTwoHundredMixedClientsAllGetRightAnswers(t *testing.T) {
	warnings := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	crowd(t.Context(), t, startServer(t, server.Config{Tokens: desks(), Limits: server.Limits{MaxSolves: 3}, Logger: warnings}), 200)
}
