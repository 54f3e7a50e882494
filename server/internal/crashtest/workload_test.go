package crashtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

func market(t testing.TB, rows, columns int) *scenario.Matrix {
	t.Helper()
	model, err := scenario.FactorModel{Instruments: columns, DegreesOfFreedom: 5, Seed: 1}.Simulator()
	must(t, err)
	m, err := model.Matrix(rows)
	must(t, err)
	return m
}

func leastCVaR() *pb.Problem {
	return &pb.Problem{
		Risk:   &pb.Risk{Measure: pb.Measure_MEASURE_CVAR, Level: 0.95},
		Budget: &pb.Range{Min: new(1.0), Max: new(1.0)},
		Bounds: &pb.Range{Min: new(0.0)},
	}
}

func solveSpec(method pb.Method) *pb.JobSpec {
	return &pb.JobSpec{Kind: &pb.JobSpec_Solve{Solve: &pb.SolveStart{Problem: leastCVaR(), Options: &pb.SolveOptions{Method: method}}}}
}

// endlessSweep outlasts any test that does not wait for it.
var endlessSweep = &pb.Sweep{Points: 10_000}

func endlessJob() *pb.JobSpec {
	return &pb.JobSpec{Kind: &pb.JobSpec_Frontier{Frontier: &pb.FrontierStart{Problem: leastCVaR(), Sweep: endlessSweep}}}
}

// workload is a job, with the objectives that the solver gives for it undisturbed.
type workload struct {
	spec *pb.JobSpec
	want []float64
	// judge, for work without objectives, checks its last event.
	judge func(*pb.WatchJobResponse) error
}

var leastCVaRProblem = solver.Problem{
	Risk:   solver.Risk{Measure: solver.CVaR, Level: 0.95},
	Budget: solver.Range{Min: new(1.0), Max: new(1.0)},
	Bounds: solver.Range{Min: new(0.0)},
}

func solveOf(t testing.TB, m *scenario.Matrix, method pb.Method) workload {
	t.Helper()
	result, err := solver.Solve(t.Context(), m, leastCVaRProblem, solver.Options{})
	must(t, err)
	return workload{spec: solveSpec(method), want: []float64{*result.Objective}}
}

// solvesOn checks that a stored set gives the answer of a plain solve.
func (w workload) solvesOn(t testing.TB, p *process, set string) {
	t.Helper()
	ctx := bounded(t)
	result, err := patiently(ctx, func() (*pb.SolveResult, error) { return p.Solve(ctx, client.Stored(set), leastCVaR(), nil) })
	must(t, err)
	if math.Abs(result.GetObjective()-w.want[0]) > tolerance*w.want[0] {
		t.Errorf("%s gives %v, want %v", set, result.GetObjective(), w.want[0])
	}
}

func frontierOf(t testing.TB, m *scenario.Matrix, points int) workload {
	t.Helper()
	w := workload{spec: &pb.JobSpec{Kind: &pb.JobSpec_Frontier{Frontier: &pb.FrontierStart{Problem: leastCVaR(), Sweep: &pb.Sweep{Points: int32(points)}}}}}
	must(t, solver.Frontier(t.Context(), m, leastCVaRProblem, solver.Sweep{Points: points}, solver.Options{}, func(point solver.Point) error {
		w.want = append(w.want, *point.Result.Objective)
		return nil
	}))
	return w
}

// longFrontier lasts a few seconds however fast the machine, which leaves time to disturb it.
func longFrontier(t testing.TB, m *scenario.Matrix) workload {
	t.Helper()
	const sample = 20
	began := time.Now()
	frontierOf(t, m, sample)
	return frontierOf(t, m, max(300, int(sample*3*time.Second/time.Since(began))))
}

// audit holds the events of one job, from any number of watchers in turn, to the promises of WatchJob.
type audit struct {
	workload
	events       []*pb.WatchJobResponse
	part         int32
	lower, upper float64
	answers      int
}

func newAudit(w workload) *audit { return &audit{workload: w, lower: math.Inf(-1), upper: math.Inf(1)} }

// follow watches from the last event seen until enough is true, or if that is nil to the job's end.
func (a *audit) follow(ctx context.Context, c *client.Client, id string, enough func() bool) error {
	for event, err := range c.WatchJob(ctx, id, int64(len(a.events))) {
		if err != nil {
			return err
		}
		if err := a.add(event); err != nil {
			return fmt.Errorf("%s, event %d: %w", id, event.Sequence, err)
		}
		if enough != nil && enough() {
			return nil
		}
	}
	if last := a.last(); enough != nil || last.State != pb.JobState_JOB_STATE_SUCCEEDED || a.answers != len(a.want) {
		return fmt.Errorf("%s ended with %d answers of %d, and %v", id, a.answers, len(a.want), last)
	}
	if a.judge != nil {
		return a.judge(a.last())
	}
	return nil
}

func (a *audit) last() *pb.WatchJobResponse {
	if len(a.events) == 0 {
		return nil
	}
	return a.events[len(a.events)-1]
}

func (a *audit) add(event *pb.WatchJobResponse) error {
	last := a.last()
	a.events = append(a.events, event)
	switch {
	case event.Sequence != last.GetSequence()+1:
		return fmt.Errorf("it follows event %d", last.GetSequence())
	case last.GetState() > pb.JobState_JOB_STATE_RUNNING:
		return errors.New("it follows the end")
	case event.Attempt < last.GetAttempt():
		return fmt.Errorf("attempt %d wrote after attempt %d", event.Attempt, last.Attempt)
	}
	if p := cmp.Or(event.GetSolve().GetProgress(), event.GetFrontier().GetProgress()); p != nil {
		return a.bounds(p.Part, p.LowerBound, p.UpperBound)
	}
	point := event.GetFrontier().GetPoint()
	result := cmp.Or(event.GetSolve().GetResult(), point.GetResult())
	if result == nil {
		return nil
	}
	if int(point.GetIndex()) != a.answers {
		return fmt.Errorf("point %d came in place of %d", point.GetIndex(), a.answers)
	}
	if want := a.want[a.answers]; result.Status != pb.SolveStatus_SOLVE_STATUS_OPTIMAL || math.Abs(result.GetObjective()-want) > tolerance*want {
		return fmt.Errorf("answer %d is %v with %v, want %v", a.answers, result.Status, result.GetObjective(), want)
	}
	a.answers++
	return a.bounds(point.GetIndex(), result.LowerBound, result.UpperBound)
}

// tolerance is the agreement, relative to the optimum, of two solves that each end within the gap.
const tolerance = 1e-6

func (a *audit) bounds(part int32, lower, upper *float64) error {
	if part > a.part {
		a.part, a.lower, a.upper = part, math.Inf(-1), math.Inf(1)
	}
	low, high, want := *cmp.Or(lower, new(math.Inf(-1))), *cmp.Or(upper, new(math.Inf(1))), a.want[part]
	if part < a.part || low < a.lower || high > a.upper {
		return fmt.Errorf("part %d has [%v, %v] after part %d had [%v, %v]", part, low, high, a.part, a.lower, a.upper)
	}
	if low > want*(1+tolerance) || high < want*(1-tolerance) {
		return fmt.Errorf("[%v, %v] excludes the optimum %v", low, high, want)
	}
	a.lower, a.upper = low, high
	return nil
}

// answered returns the condition that so many answers have been seen.
func (a *audit) answered(n int) func() bool { return func() bool { return a.answers >= n } }

// longestPause returns the longest time from the last event of one attempt to the start of the next.
func (a *audit) longestPause() (longest time.Duration) {
	var lastWork *pb.WatchJobResponse
	for _, event := range a.events {
		if event.State == pb.JobState_JOB_STATE_RUNNING {
			if lastWork != nil && event.Attempt > lastWork.Attempt {
				longest = max(longest, event.Time.AsTime().Sub(lastWork.Time.AsTime()))
			}
			lastWork = event
		}
	}
	return longest
}
