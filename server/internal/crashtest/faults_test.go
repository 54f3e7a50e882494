package crashtest

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/testenv"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
)

func (p *process) upload(scenarios client.Scenarios) string {
	p.t.Helper()
	set, err := p.UploadSet(bounded(p.t), scenarios, client.SetOptions{})
	must(p.t, err)
	return set.Id
}

func (p *process) submit(set string, spec *pb.JobSpec) string {
	p.t.Helper()
	ctx, once := bounded(p.t), client.JobOptions{RequestID: rand.Text()}
	job, err := patiently(ctx, func() (*pb.Job, error) { return p.SubmitJob(ctx, client.Stored(set), spec, once) })
	must(p.t, err)
	return job.Id
}

// runs checks that the server does a job right.
func (p *process) runs(set string, w workload) {
	p.t.Helper()
	must(p.t, newAudit(w).follow(bounded(p.t), p.Client, p.submit(set, w.spec), nil))
}

// stuckInHiGHS submits a full LP that would take HiGHS many minutes.
func (p *process) stuckInHiGHS() string {
	p.t.Helper()
	testenv.NeedHiGHS(p.t)
	return p.submit(p.upload(client.Matrix(market(p.t, 100_000, 30))), solveSpec(pb.Method_METHOD_PRIMAL))
}

// awaitWork waits until an attempt has been computing for a second.
func (p *process) awaitWork(job string, attempt int32) {
	p.t.Helper()
	ctx := bounded(p.t)
	_, err := patiently(ctx, func() (any, error) {
		var first *pb.Progress
		for event, err := range p.WatchJob(ctx, job, 0) {
			progress := event.GetSolve().GetProgress()
			if err != nil {
				return nil, err
			}
			if event.Attempt == attempt && progress.GetPhase() > pb.Phase_PHASE_QUEUED {
				if first = cmp.Or(first, progress); progress.ElapsedSeconds > first.ElapsedSeconds+1 {
					return nil, nil
				}
			}
		}
		return nil, errors.New("the job ended")
	})
	must(p.t, err)
}

func TestACancelReachesIntoHiGHS(t *testing.T) {
	t.Parallel()
	p := serve(t, "--max-solves", "1")
	job := p.stuckInHiGHS()
	p.awaitWork(job, 1)
	told, err := p.CancelJob(t.Context(), job)
	must(t, err)
	result, err := p.WaitJob(bounded(t), job)
	must(t, err)
	if !told.CancelRequested || result.State != pb.JobState_JOB_STATE_CANCELLED || result.Solve.GetStoppedBy() != pb.StopReason_STOP_REASON_REQUESTED {
		t.Errorf("the cancel gave %v, and the job ended with %+v", told, result)
	}
	small := market(t, 300, 5)
	p.runs(p.upload(client.Matrix(small)), solveOf(t, small, pb.Method_METHOD_PRIMAL))
}

func TestAJobThatKeepsKillingItsWorkerFailsAndSaysSo(t *testing.T) {
	t.Parallel()
	p := serve(t, "--job-tries", "2")
	ctx, id := bounded(t), p.stuckInHiGHS()
	for attempt, state := int32(1), pb.JobState(0); state != pb.JobState_JOB_STATE_FAILED; attempt++ {
		if attempt > 4 { // a first bound counts as getting further
			t.Fatalf("the job is still %v", state)
		}
		p.awaitWork(id, attempt)
		p.kill()
		p.start()
		job, err := patiently(ctx, func() (*pb.Job, error) { return p.GetJob(ctx, id) })
		must(t, err)
		state = job.State
	}
	_, err := p.WaitJob(ctx, id)
	wantReason(t, err, "WORKER_LOST")
}

func TestAFullDiskLosesNothingElse(t *testing.T) {
	t.Parallel()
	p := newProcess(t)
	// The small disk exists only for the server, and goes with it.
	p.wrapper = []string{"unshare", "--map-root-user", "--mount", "sh", "-c", `mount -t tmpfs -o size=32m tmpfs "$0" && exec "$@"`, p.dir}
	if output, err := exec.Command(p.wrapper[0], append(p.wrapper[1:], "true")...).CombinedOutput(); err != nil {
		t.Skipf("this user cannot mount a small disk: %v: %s", err, output)
	}
	p.start()
	small := market(t, 2000, 5)
	set, plain := p.upload(client.Matrix(small)), solveOf(t, small, pb.Method_METHOD_UNSPECIFIED)

	_, err := p.UploadSet(bounded(t), client.Matrix(market(t, 250_000, 20)), client.SetOptions{RequestID: "kept"})
	wantReason(t, err, "DISK_FULL")
	p.runs(set, plain)
	for listed, err := range p.ListSets(t.Context()) {
		if must(t, err); listed.Id != set {
			must(t, p.DeleteSet(t.Context(), listed.Id))
		}
	}
	p.upload(client.Matrix(market(t, 100_000, 20)))

	// Something else now takes the last byte, so that the database cannot grow either.
	filler := fmt.Sprintf("/proc/%d/root%s/filler", p.command.Process.Pid, p.dir)
	if err := os.WriteFile(filler, make([]byte, 32<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the disk: %v", err)
	}
	bulky := solveSpec(pb.Method_METHOD_UNSPECIFIED)
	bulky.GetSolve().Scenarios = &pb.ScenarioSource{Source: &pb.ScenarioSource_Inline{Inline: &pb.InlineScenarios{
		Names: []string{"a"}, Chunk: &pb.ScenarioChunk{Values: make([]float64, 1<<20)},
	}}}
	_, err = p.SubmitJob(t.Context(), client.Scenarios{}, bulky, client.JobOptions{})
	wantReason(t, err, "DISK_FULL")
	plain.solvesOn(t, p, set)
	must(t, os.Remove(filler))
	p.runs(set, plain)
}

func TestADamagedSetLosesNothingElse(t *testing.T) {
	t.Parallel()
	p := serve(t)
	ctx, m := bounded(t), market(t, 20_000, 12)
	spared, plain := p.upload(client.Matrix(m)), solveOf(t, m, pb.Method_METHOD_UNSPECIFIED)
	path := func(set string) string { return filepath.Join(p.dir, "sets", set+".set") }

	corrupt := p.upload(client.Matrix(m))
	plain.solvesOn(t, p, corrupt)
	file, err := os.OpenFile(path(corrupt), os.O_WRONLY, 0)
	must(t, err)
	_, err = file.WriteAt([]byte("damage"), 100_000)
	must(t, errors.Join(err, file.Close()))
	_, err = p.Solve(ctx, client.Stored(corrupt), leastCVaR(), nil)
	wantReason(t, err, "SET_DAMAGED")

	cut := p.upload(client.Matrix(m))
	_, err = p.WaitJob(ctx, p.submit(cut, endlessJob()), client.OnPoint(func(*pb.FrontierPoint) { must(t, os.Truncate(path(cut), 1000)) }))
	wantReason(t, err, "SET_DAMAGED")
	p.runs(spared, plain)
}

func TestALostSQLiteFileLosesNothingElse(t *testing.T) {
	t.Parallel()
	p := serve(t)
	ctx, m := bounded(t), market(t, 2000, 5)
	set, database, aside := p.upload(client.Matrix(m)), filepath.Join(p.dir, "tailopt.db"), filepath.Join(t.TempDir(), "aside")
	p.signal(syscall.SIGTERM)
	<-p.ended
	must(t, os.Rename(database, aside))

	must(t, os.WriteFile(database, bytes.Repeat([]byte("damage"), 1000), 0o600))
	p.launch()
	if <-p.ended; p.command.ProcessState.Success() || !strings.Contains(p.log(), "tailopt.db") {
		t.Errorf("a corrupt database gave %q", p.log())
	}

	must(t, os.Remove(database))
	p.start()
	_, err := patiently(ctx, func() (*pb.ScenarioSet, error) { return p.GetSet(ctx, set) })
	wantReason(t, err, "NOT_FOUND")
	must(t, os.Remove(database))
	_, err = p.UploadSet(ctx, client.Matrix(m), client.SetOptions{})
	wantReason(t, err, "DATABASE_UNAVAILABLE")

	p.kill()
	must(t, errors.Join(os.RemoveAll(database+"-wal"), os.RemoveAll(database+"-shm"), os.Rename(aside, database)))
	p.start()
	solveOf(t, m, pb.Method_METHOD_UNSPECIFIED).solvesOn(t, p, set)
}

func TestALostPostgreSQLLosesNothingElse(t *testing.T) {
	t.Parallel()
	p := newProcess(t)
	postgres := databasetest.StartPostgres(t)
	url := strings.Replace(postgres.NewDatabase(t), "tailopt@", "tailopt:hunter2@", 1)
	p.flags = []string{"--database", url, "--bucket", "file://" + t.TempDir()}
	p.start()
	ctx, m := bounded(t), market(t, 20_000, 12)
	long := longFrontier(t, m)
	set, audit := p.upload(client.Matrix(m)), newAudit(long)
	job := p.submit(set, long.spec)
	must(t, audit.follow(ctx, p.Client, job, audit.answered(1)))

	postgres.Stop()
	_, err := p.GetJob(ctx, job)
	wantReason(t, err, "DATABASE_UNAVAILABLE")
	_, err = p.Solve(ctx, client.Matrix(m), leastCVaR(), nil)
	must(t, err)
	p.awaitLog("a job could not be stored")
	postgres.Start(t)

	must(t, audit.follow(ctx, p.Client, job, nil))
	p.runs(set, solveOf(t, m, pb.Method_METHOD_UNSPECIFIED))
	if strings.Contains(p.log(), "hunter2") {
		t.Error("the log has the database's password")
	}
}
