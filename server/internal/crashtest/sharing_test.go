package crashtest

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
)

func tokenOf(owner string) string { return owner + "-0123456789abcdef" }

func writeTokens(t testing.TB, path string, owners ...string) string {
	t.Helper()
	var lines strings.Builder
	for _, owner := range owners {
		fmt.Fprintln(&lines, owner, tokenOf(owner))
	}
	must(t, os.WriteFile(path, []byte(lines.String()), 0o600))
	return path
}

// serveDesks starts a server for the owners ann and bob, and the administrator ops.
func serveDesks(t *testing.T, flags ...string) (p *process, ann, bob *client.Client) {
	t.Parallel()
	return startDesks(t, flags...)
}

func startDesks(t testing.TB, flags ...string) (p *process, ann, bob *client.Client) {
	dir := t.TempDir()
	p = serve(t, append(flags,
		"--tokens-file", writeTokens(t, filepath.Join(dir, "tokens"), "ann", "bob"),
		"--admin-tokens-file", writeTokens(t, filepath.Join(dir, "admins"), "ops"))...)
	return p, p.dial(client.Config{Token: tokenOf("ann")}), p.dial(client.Config{Token: tokenOf("bob")})
}

// hog is an owner's endless work.
type hog struct {
	calls, computing atomic.Int32
	jobs             []string
}

// call starts endless calls, which end with the test, and waits until each is computing or queued.
func (h *hog) call(t testing.TB, c *client.Client, scenarios client.Scenarios, count int) {
	var admitted, ended sync.WaitGroup
	t.Cleanup(ended.Wait)
	for range count {
		admitted.Add(1)
		heard, computes := sync.OnceFunc(admitted.Done), sync.OnceFunc(func() { h.computing.Add(1) })
		h.calls.Add(1)
		ended.Go(func() {
			defer heard()
			defer h.calls.Add(-1)
			_, _ = c.Frontier(t.Context(), scenarios, leastCVaR(), endlessSweep, nil, client.OnProgress(func(p *pb.Progress) {
				if p.PartCount > 0 {
					computes()
				}
				if p.PartCount > 0 || p.Phase == pb.Phase_PHASE_QUEUED {
					heard()
				}
			}))
		})
	}
	admitted.Wait()
}

func (h *hog) submit(t testing.TB, c *client.Client, scenarios client.Scenarios, count int) {
	for range count {
		job, err := c.SubmitJob(t.Context(), scenarios, endlessJob(), client.JobOptions{})
		must(t, err)
		h.jobs = append(h.jobs, job.Id)
	}
}

func stored(t testing.TB, c *client.Client, rows, columns int) client.Scenarios {
	t.Helper()
	set, err := c.UploadSet(bounded(t), client.Matrix(market(t, rows, columns)), client.SetOptions{})
	must(t, err)
	return client.Stored(set.Id)
}

func countJobs(t testing.TB, c *client.Client, state pb.JobState) (count int) {
	t.Helper()
	for _, err := range c.ListJobs(t.Context(), state) {
		must(t, err)
		count++
	}
	return count
}

// The other owner's work is never queued behind the eight, none of which ends meanwhile.
func TestEightLongSolvesDelayNoOtherOwner(t *testing.T) {
	for name, split := range map[string]struct{ solves, calls, jobs int }{
		"calls": {2, 8, 0}, "jobs": {2, 0, 8}, "both, with a single turn": {1, 4, 4},
	} {
		t.Run(name, func(t *testing.T) {
			// The eight also fill the queue.
			_, ann, bob := serveDesks(t, "--max-solves", fmt.Sprint(split.solves), "--max-queue", fmt.Sprint(max(split.calls, split.jobs)-split.solves))
			ctx, large, small := bounded(t), stored(t, ann, 20_000, 12), market(t, 300, 4)
			var eight hog
			eight.call(t, ann, large, split.calls)
			started := min(split.solves, split.jobs)
			eight.submit(t, ann, large, started)
			databasetest.Eventually(t, "the jobs to start", func() bool { return countJobs(t, ann, pb.JobState_JOB_STATE_RUNNING) == started })
			eight.submit(t, ann, large, split.jobs-started)

			_, err := bob.Solve(ctx, client.Matrix(small), leastCVaR(), nil, client.OnProgress(func(p *pb.Progress) {
				if p.Phase == pb.Phase_PHASE_QUEUED {
					t.Error("the call was queued")
				}
			}))
			must(t, err)
			w := solveOf(t, small, pb.Method_METHOD_UNSPECIFIED)
			job, err := bob.SubmitJob(ctx, client.Matrix(small), w.spec, client.JobOptions{})
			must(t, err)
			must(t, newAudit(w).follow(ctx, bob, job.Id, nil))

			jobs := countJobs(t, ann, pb.JobState_JOB_STATE_RUNNING) + countJobs(t, ann, pb.JobState_JOB_STATE_QUEUED)
			if calls := int(eight.calls.Load()); calls+jobs != 8 || int(eight.computing.Load()) > split.solves {
				t.Errorf("%d calls and %d jobs are left, and %d calls have computed", calls, jobs, eight.computing.Load())
			}
		})
	}
}

// BenchmarkBesideEightLongSolves reports the longest that a small solve took from its request to its
// answer, as a call and as a job, on a server with the default limits that another owner keeps busy.
func BenchmarkBesideEightLongSolves(b *testing.B) {
	_, ann, bob := startDesks(b)
	ctx, large, small := bounded(b), stored(b, ann, 200_000, 30), stored(b, bob, 500, 5)
	var eight hog
	eight.call(b, ann, large, 4)
	eight.submit(b, ann, large, 4)
	var asCall, asJob time.Duration
	for b.Loop() {
		began := time.Now()
		_, err := bob.Solve(ctx, small, leastCVaR(), nil)
		must(b, err)
		asCall, began = max(asCall, time.Since(began)), time.Now()
		job, err := bob.SubmitJob(ctx, small, solveSpec(pb.Method_METHOD_UNSPECIFIED), client.JobOptions{})
		must(b, err)
		_, err = bob.WaitJob(ctx, job.Id)
		must(b, err)
		asJob = max(asJob, time.Since(began))
	}
	if eight.calls.Load() < 4 {
		b.Fatal("a long solve ended")
	}
	b.ReportMetric(asCall.Seconds(), "s-call")
	b.ReportMetric(asJob.Seconds(), "s-job")
}

func wantLimit(t testing.TB, err error, limit string) {
	t.Helper()
	if wantReason(t, err, "LIMIT_EXCEEDED"); !strings.Contains(fmt.Sprint(err), "(limit "+limit+")") {
		t.Errorf("got %v, want the limit %s", err, limit)
	}
}

func TestEachOwnerHasLimitsOfTheirOwn(t *testing.T) {
	_, ann, bob := serveDesks(t, "--max-owner-solves", "1", "--max-owner-memory-bytes", "200MiB", "--max-owner-disk-bytes", "3MB")
	ctx := bounded(t)
	info, err := ann.ServerInfo(ctx)
	if l := info.GetLimits(); l.GetMaxOwnerSolves() != 1 || l.MaxOwnerMemoryBytes != 200<<20 || l.MaxOwnerDiskBytes != 3e6 || l.MaxSolveTime != nil {
		t.Errorf("the limits are %v, %v", l, err)
	}

	anns, bobs := stored(t, ann, 20_000, 12), stored(t, bob, 20_000, 12)
	_, err = ann.UploadSet(ctx, client.Matrix(market(t, 20_000, 12)), client.SetOptions{})
	wantLimit(t, err, "max_owner_disk_bytes")

	var calls hog
	if calls.call(t, ann, anns, 2); calls.computing.Load() != 1 || calls.calls.Load() != 2 {
		t.Errorf("%d of %d calls compute", calls.computing.Load(), calls.calls.Load())
	}
	// Each of those holds room for its 10,000 points, and this would hold more.
	wide := func(c *client.Client, scenarios client.Scenarios) error {
		ctx, leave := context.WithCancel(ctx)
		defer leave()
		_, err := c.Frontier(ctx, scenarios, leastCVaR(), &pb.Sweep{Points: 1000}, &pb.SolveOptions{IncludeEnvelopes: true}, client.OnPoint(func(*pb.FrontierPoint) { leave() }))
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
	wantLimit(t, wide(ann, anns), "max_owner_memory_bytes")
	must(t, wide(bob, bobs))
}

func TestTheTimeCapKeepsTheBestAnswer(t *testing.T) {
	_, ann, _ := serveDesks(t, "--max-solve-time", "300ms")
	ctx, set := bounded(t), stored(t, ann, 20_000, 12)
	called, err := ann.Frontier(ctx, set, leastCVaR(), endlessSweep, nil)
	must(t, err)
	var endless hog
	endless.submit(t, ann, set, 1)
	job, err := ann.WaitJob(ctx, endless.jobs[0])
	must(t, err)
	for _, frontier := range []*pb.FrontierResult{called, job.Frontier} {
		if frontier.GetStoppedBy() != pb.StopReason_STOP_REASON_TIME_LIMIT || len(frontier.Points) == 0 || job.State != pb.JobState_JOB_STATE_SUCCEEDED {
			t.Errorf("stopped by %v with %d points; the job is %v", frontier.GetStoppedBy(), len(frontier.GetPoints()), job.State)
		}
	}
	// A simulation has no best answer so far.
	_, err = ann.SimulateSet(ctx, &pb.Simulation{RowCount: 1e9, Model: &pb.Simulation_FactorModel{FactorModel: &pb.FactorModel{InstrumentCount: 2}}}, client.SetOptions{})
	wantLimit(t, err, "max_solve_time")
}

func TestAnAdministratorListsAndCancelsAnyonesWork(t *testing.T) {
	p, ann, bob := serveDesks(t, "--max-solves", "1")
	var endless hog
	endless.submit(t, ann, stored(t, ann, 20_000, 12), 2)
	stored(t, bob, 10, 2)
	running, queued := endless.jobs[0], endless.jobs[1]
	s := shell{t: t, dir: t.TempDir(), server: p.address}
	for _, step := range []struct {
		caller, line, says string
		status             int
	}{
		{"bob", "jobs list", "no jobs", 0},
		{"bob", "jobs cancel " + running, "no job", 2},
		{"ops", "jobs list", running, 0},
		{"ops", "jobs get " + queued, "ann", 0},
		{"ops", "scenarios list", "ann", 0},
		{"ops", "scenarios list", "bob", 0},
		{"ops", "jobs cancel " + queued, "cancelled", 0},
		{"ops", "jobs cancel " + running, "cancel", 0},
		{"ops", "jobs watch " + running, "", 4},
		{"ops", "jobs delete " + running, "no job", 2},
	} {
		stdout, stderr, status := s.run(step.line + " --token " + tokenOf(step.caller))
		if status != step.status || !strings.Contains(stdout+stderr, step.says) {
			t.Errorf("%s by %s ended with %d and printed\n%s%s", step.line, step.caller, status, stdout, stderr)
		}
	}
	if cancelled := countJobs(t, ann, pb.JobState_JOB_STATE_CANCELLED); cancelled != 2 {
		t.Errorf("%d jobs are cancelled", cancelled)
	}
}
