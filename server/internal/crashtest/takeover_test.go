package crashtest

import (
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
	"github.com/tailopt/tailopt/server/internal/sets/setstest"
)

// pair is two servers on one database and bucket, of which worker is some way into a job.
type pair struct {
	worker, other *process
	job           string
	audit         *audit
}

func TestTwoServersOnPostgreSQL(t *testing.T) {
	if testing.Short() {
		t.Skip("starts real servers")
	}
	postgres, bucket := databasetest.StartPostgres(t), setstest.S3(t)
	m := market(t, 20_000, 12)
	long := longFrontier(t, m)
	start := func(t *testing.T, flags ...string) pair {
		t.Parallel()
		ctx := bounded(t)
		flags = append(flags, "--database", postgres.NewDatabase(t), "--bucket", bucket)
		p := pair{worker: serve(t, flags...), other: serve(t, flags...), audit: newAudit(long)}
		job, err := p.worker.SubmitJob(ctx, client.Matrix(m), long.spec, client.JobOptions{})
		must(t, err)
		p.job = job.Id
		must(t, p.audit.follow(ctx, p.worker.Client, p.job, p.audit.answered(3)))
		if !strings.Contains(p.worker.log(), "job started") {
			p.worker, p.other = p.other, p.worker
		}
		return p
	}
	finish := func(t *testing.T, p pair) {
		must(t, p.audit.follow(bounded(t), p.other.Client, p.job, nil))
		if p.audit.last().Attempt < 2 || !strings.Contains(p.other.log(), "job started") {
			t.Error("the other server did not take over")
		}
	}

	t.Run("killed, with the default lease", func(t *testing.T) {
		p := start(t)
		p.worker.kill()
		finish(t, p)
		if pause := p.audit.longestPause(); pause > 30*time.Second {
			t.Errorf("the job stood still for %v", pause)
		}
	})

	t.Run("stopped, with no lease to wait for", func(t *testing.T) {
		p := start(t, "--job-lease", "1h")
		p.worker.signal(syscall.SIGTERM)
		finish(t, p)
	})

	t.Run("frozen, and woken during the next attempt", func(t *testing.T) {
		p := start(t, "--job-lease", "3s")
		p.worker.signal(syscall.SIGSTOP)
		must(t, p.audit.follow(bounded(t), p.other.Client, p.job, func() bool { return p.audit.last().Attempt > 1 }))
		p.worker.signal(syscall.SIGCONT)
		finish(t, p)
		p.worker.awaitLog("job given up")
	})

	t.Run("frozen, and woken after the end", func(t *testing.T) {
		p := start(t, "--job-lease", "3s")
		p.worker.signal(syscall.SIGSTOP)
		finish(t, p)
		before, err := p.other.GetJob(t.Context(), p.job)
		must(t, err)
		p.worker.signal(syscall.SIGCONT)
		p.worker.awaitLog("job given up")

		ctx, again := bounded(t), newAudit(long)
		after, err := patiently(ctx, func() (*pb.Job, error) { return p.worker.GetJob(ctx, p.job) })
		must(t, err)
		must(t, again.follow(ctx, p.worker.Client, p.job, nil))
		if !proto.Equal(before, after) || !slices.EqualFunc(again.events, p.audit.events, func(a, b *pb.WatchJobResponse) bool { return proto.Equal(a, b) }) {
			t.Errorf("the woken server changed the job from %v to %v, or its events", before, after)
		}
	})

	t.Run("cancelled through the other", func(t *testing.T) {
		t.Parallel()
		ctx, flags := bounded(t), []string{"--database", postgres.NewDatabase(t), "--bucket", bucket}
		worker := serve(t, flags...)
		job := worker.submit(worker.upload(client.Matrix(m)), endlessJob())
		worker.awaitLog("job started")
		other := serve(t, flags...)
		result, err := other.WaitJob(ctx, job, client.OnPoint(func(point *pb.FrontierPoint) {
			if point.Index == 2 {
				_, err := other.CancelJob(ctx, job)
				must(t, err)
			}
		}))
		must(t, err)
		if points := len(result.Frontier.GetPoints()); result.State != pb.JobState_JOB_STATE_CANCELLED || points < 3 || points == int(endlessSweep.Points) {
			t.Errorf("the job ended %v with %d points", result.State, points)
		}
	})
}
