package jobs

import (
	"context"
	"errors"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
	"github.com/tailopt/tailopt/server/internal/record"
)

func TestConformance(t *testing.T) {
	onEachDatabase(t, map[string]func(*site){
		"any server watches from any event":           watchFromAnywhere,
		"a request id makes one job":                  submissionIsIdempotent,
		"the queue is limited":                        queueIsLimited,
		"owners see only their own jobs":              ownersAreApart,
		"any server cancels":                          cancelFromAnywhere,
		"a stopping server hands its jobs on":         stopHandsOn,
		"a lost worker is replaced and fenced":        lostWorkerIsFenced,
		"owners take turns":                           ownersTakeTurns,
		"finished parts outlive workers, not the job": partsAreKept,
		"a job that keeps killing workers fails":      killerFails,
		"a job on its last try runs alone":            lastTryIsAlone,
		"bad luck is retried a few times":             badLuckIsRetried,
		"ended jobs are deleted and expire":           endedJobsExpire,
		"any one write may fail":                      anyWriteMayFail,
	})
}

func watchFromAnywhere(s *site) {
	other := s.idle()
	id := s.submit(other, "go")
	s.server(count)
	s.wantLog(other, id, "queued running 1 2 3 succeeded:answer")
	for after, want := range map[int64]string{4: "3 succeeded:answer", 6: ""} {
		if got := s.log(other, id, after); got != want {
			s.Errorf("after %d: %q, want %q", after, got, want)
		}
	}
	s.want(codes.InvalidArgument, other.Watch(s.Context(), owner, id, 7, nil))
	if job := s.get(other, id); job.Attempts != 1 || job.Created > job.Started || job.Started > job.Ended || time.Since(job.Created.Time()).Abs() > time.Hour {
		s.Errorf("got %+v", job)
	}
}

func submissionIsIdempotent(s *site) {
	q, keyed := s.idle(), spec("go")
	keyed.RequestID = "key"
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			_, err := q.Submit(s.Context(), keyed)
			s.want(codes.OK, err)
		})
	}
	group.Wait()
	if jobs, _, err := q.List(s.Context(), caller, "", record.Page{}); len(jobs) != 1 {
		s.Errorf("%d jobs, %v", len(jobs), err)
	}
	keyed.Request = []byte("other")
	_, err := q.Submit(s.Context(), keyed)
	s.want(codes.AlreadyExists, err)
}

func queueIsLimited(s *site) {
	q := s.idle()
	var group sync.WaitGroup
	for range 2 * s.config.MaxQueued {
		group.Go(func() {
			if _, err := q.Submit(s.Context(), spec("go")); err != nil {
				s.want(codes.ResourceExhausted, err)
			}
		})
	}
	group.Wait()
	queued, _, err := q.List(s.Context(), caller, Queued, record.Page{})
	if len(queued) != s.config.MaxQueued {
		s.Fatalf("%d jobs are queued, %v", len(queued), err)
	}
	another := spec("go")
	another.Owner = "bob"
	admitted, err := q.Submit(s.Context(), another)
	s.must(err)
	_, err = q.Cancel(s.Context(), another.Owner, admitted.ID)
	s.must(err)
	_, err = q.Cancel(s.Context(), owner, queued[0].ID)
	s.must(err)
	s.submit(q, "go")
	if cancelled, _, err := q.List(s.Context(), caller, Cancelled, record.Page{}); len(cancelled) != 1 {
		s.Errorf("%d jobs are cancelled, %v", len(cancelled), err)
	}
}

func ownersAreApart(s *site) {
	q := s.idle()
	mine := s.submit(q, "go")
	for _, id := range []string{mine, "", "job-\x00"} {
		_, err := q.Get(s.Context(), "bob", id)
		s.want(codes.NotFound, err)
		_, err = q.Cancel(s.Context(), "bob", id)
		s.want(codes.NotFound, err)
		s.want(codes.NotFound, q.Delete(s.Context(), "bob", id))
		s.want(codes.NotFound, q.Watch(s.Context(), "bob", id, 0, nil))
	}
	if jobs, _, err := q.List(s.Context(), auth.Caller{Owner: "bob"}, "", record.Page{}); err != nil || len(jobs) > 0 {
		s.Errorf("listed %v, %v", jobs, err)
	}
	if job := s.get(q, mine); job.State != Queued {
		s.Errorf("the job is %s", job.State)
	}
}

func cancelFromAnywhere(s *site) {
	other := s.idle()
	cancel := func(q *Queue, id string) {
		_, err := q.Cancel(s.Context(), owner, id)
		s.must(err)
	}
	queued, orphan := s.submit(other, "go"), s.submit(other, "go")
	cancel(other, queued)
	s.crash(other, orphan, func(*Attempt) { cancel(other, orphan) })
	worker := s.server(count)
	for _, via := range []*Queue{worker, other} {
		id := s.submit(other, "wait")
		s.await(other, id, 3)
		cancel(via, id)
		s.wantLog(other, id, "queued running 1 cancelled:best")
	}
	later := s.submit(other, "go")
	s.log(other, later, 0)
	cancel(other, later)
	s.wantLog(other, later, "queued running 1 2 3 succeeded:answer")
	s.wantLog(other, queued, "queued cancelled")
	s.wantLog(other, orphan, "queued running cancelled")
}

func stopHandsOn(s *site) {
	first := s.server(count)
	id := s.submit(first, "wait")
	s.await(first, id, 3)
	s.must(first.Stop(s.Context()))
	s.want(codes.Unavailable, first.Watch(s.Context(), owner, id, 4, func(Event) error { return nil }))
	s.wantLog(s.server(count), id, "queued running 1 queued running 2 3 succeeded:answer")
}

func lostWorkerIsFenced(s *site) {
	frozen := s.idle()
	id := s.submit(frozen, "go")
	stale := s.crash(frozen, id, func(a *Attempt) { a.Deliver([]byte("1"), []byte("1")) })
	wake := func() {
		stale.Deliver([]byte("9"), []byte("9"))
		err := stale.store(s.Context(), func(tx database.Session, job Job) error {
			_, err := frozen.settle(s.Context(), tx, job, ending(Complete, "stale"))
			return err
		})
		if !errors.Is(err, errReplaced) {
			s.Errorf("the stale worker's write: %v", err)
		}
	}
	wake()
	other := s.server(func(ctx context.Context, a *Attempt) Outcome {
		wake()
		return count(ctx, a)
	})
	s.log(other, id, 0)
	wake()
	s.wantLog(other, id, "queued running 1 queued running 2 3 succeeded:answer")
}

// ownersTakeTurns has one worker, and a spare. Each job runs until the test cancels it.
func ownersTakeTurns(s *site) {
	s.config.Workers, s.config.OwnerWorkers = 1, 1
	q := s.idle()
	for _, owner := range []string{"ann", "ann", "ann", "ann", "bob", "bob", "cy", "cy"} {
		job := spec("go")
		job.Owner = owner
		_, err := q.Submit(s.Context(), job)
		s.must(err)
	}
	started := make(chan Job, 8)
	q = s.server(func(ctx context.Context, a *Attempt) Outcome {
		started <- a.Job
		<-ctx.Done()
		return Outcome{Ending: Interrupted}
	})
	running := map[string]string{}
	next := func() string {
		job := <-started
		running[job.Owner] = job.ID
		return job.Owner
	}
	if next(); next() == "cy" || running["ann"] == "" || running["bob"] == "" {
		s.Fatalf("the first two are %v", running)
	}
	for _, step := range [][2]string{{"ann", "cy"}, {"bob", "ann"}, {"cy", "bob"}, {"ann", "cy"}, {"bob", "ann"}} {
		_, err := q.Cancel(s.Context(), step[0], running[step[0]])
		s.must(err)
		if got := next(); got != step[1] {
			s.Fatalf("after a job of %s came one of %s, want %s", step[0], got, step[1])
		}
	}
}

func partsAreKept(s *site) {
	var fault databasetest.Fault
	s.db.Fault = fault.Check
	q := s.idle()
	id, want := s.submit(q, "go"), ""
	for n, reached := 1, true; reached; n++ {
		s.crash(q, id, func(a *Attempt) {
			s.must(a.Begin(s.Context()))
			a.Keep([]byte("a"))
			fault.Arm(n)
			_ = a.store(s.Context(), nil) // it may fail before its commit, or after
			reached = fault.Disarm()
			a.Keep([]byte("b"))
		})
		want += "ab"
	}
	s.server(func(ctx context.Context, a *Attempt) Outcome {
		if kept, err := a.Kept(ctx); string(kept) != want || len(want) < 8 {
			s.Errorf("kept %q (%v), want %q", kept, err, want)
		}
		return Outcome{}
	})
	s.log(q, id, 0)
	left, err := database.One(s.Context(), s.db.Session, database.Scalar[int], "SELECT count(*) FROM tailopt_job_parts")
	if state := s.get(q, id).State; left != 0 || err != nil || state != Succeeded {
		s.Errorf("the job is %s, and %d batches are left, %v", state, left, err)
	}
}

func killerFails(s *site) {
	q := s.idle()
	id := s.submit(q, "go")
	begin := func(a *Attempt) { s.must(a.Begin(s.Context())) }
	s.crash(q, id, begin)
	s.crash(q, id, begin)
	s.crash(q, id, func(a *Attempt) { begin(a); a.Report([]byte("1"), true, []byte("1")) }) // starts the count again
	s.crash(q, id, func(*Attempt) {})                                                       // was only waiting its turn
	for range s.config.MaxStrikes {
		s.crash(q, id, begin)
	}
	s.wantLog(q, id, "queued running queued running queued running 1 queued running queued running queued running queued running failed")
}

func lastTryIsAlone(s *site) {
	q := s.idle()
	ids := []string{s.submit(q, "go"), s.submit(q, "go")}
	for range s.config.MaxStrikes - 1 {
		for _, id := range ids {
			s.crash(q, id, func(a *Attempt) { s.must(a.Begin(s.Context())) })
		}
	}
	var running atomic.Int32
	s.server(func(context.Context, *Attempt) Outcome {
		defer running.Add(-1)
		running.Add(1)
		time.Sleep(200 * time.Millisecond)
		if running.Load() > 1 {
			s.Error("two suspects ran together")
		}
		return Outcome{}
	})
	for _, id := range ids {
		s.log(q, id, 0)
	}
}

func badLuckIsRetried(s *site) {
	q := s.server(func(_ context.Context, a *Attempt) Outcome {
		a.cancel(nil) // skips the pause between attempts
		if string(a.Request) == "broken" {
			return ending(Broken, "why")
		}
		return ending(Unlucky, "why")
	})
	s.wantLog(q, s.submit(q, "broken"), "queued running failed:why")
	s.wantLog(q, s.submit(q, "unlucky"), "queued running queued running queued running failed:why")
}

func endedJobsExpire(s *site) {
	q := s.server(count)
	running, old, recent := s.submit(q, "wait"), s.submit(q, "go"), s.submit(q, "go")
	s.log(q, old, 0)
	s.log(q, recent, 0)
	s.exec("UPDATE tailopt_jobs SET created = 1, ended = ended / 2 WHERE id <> $1", recent)
	s.must(q.Sweep(s.Context()))
	s.want(codes.NotFound, q.Delete(s.Context(), owner, old))
	s.want(codes.FailedPrecondition, q.Delete(s.Context(), owner, running))
	s.must(q.Delete(s.Context(), owner, recent))
	left, err := database.One(s.Context(), s.db.Session, database.Scalar[int], `SELECT
		(SELECT count(*) FROM tailopt_job_events WHERE job_id <> $1) + (SELECT count(*) FROM tailopt_job_documents WHERE job_id <> $1)`, running)
	if left != 0 || err != nil {
		s.Errorf("%d rows are left, %v", left, err)
	}
}

// anyWriteMayFail fails the nth write of a job's life, for every n. The job must end once, with each
// of its events logged once.
func anyWriteMayFail(s *site) {
	if testing.Short() {
		s.Skip("slow")
	}
	var fault databasetest.Fault
	s.db.Fault = fault.Check
	s.config.Lease, s.config.MaxStrikes = 100*time.Millisecond, 1000
	q := s.server(func(ctx context.Context, a *Attempt) Outcome {
		outcome := count(ctx, a)
		_ = a.store(ctx, nil) // as a heartbeat would
		return outcome
	})
	retries := regexp.MustCompile(" queued running")
	for n, reached := 1, true; reached; n++ {
		fault.Arm(n)
		keyed := spec("go")
		keyed.RequestID = "key"
		job, err := q.Submit(s.Context(), keyed)
		if errors.Is(err, databasetest.ErrInjected) {
			job, err = q.Submit(s.Context(), keyed)
		}
		s.must(err)
		if log := s.log(q, job.ID, 0); retries.ReplaceAllString(log, "") != "queued running 1 2 3 succeeded:answer" {
			s.Fatalf("with write %d failing, the log is %q", n, log)
		}
		reached = fault.Disarm()
		s.must(q.Delete(s.Context(), owner, job.ID))
		if jobs, _, _ := q.List(s.Context(), caller, "", record.Page{}); len(jobs) > 0 || (!reached && n < 20) {
			s.Fatalf("after %d writes, %d more jobs exist", n, len(jobs))
		}
	}
}
