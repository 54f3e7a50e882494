package jobs

import (
	"context"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/record"
)

const owner = "ann"

var caller = auth.Caller{Owner: owner}

// site is a database on which a test starts servers. Leases are long, and a test ends them itself.
type site struct {
	*testing.T
	db     *database.DB
	config Config
}

func onEachDatabase(t *testing.T, tests map[string]func(*site)) {
	databasetest.Each(t, func(t *testing.T, open databasetest.Opener) {
		for name, test := range tests {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				test(&site{T: t, db: open(t), config: Config{
					Workers: 2, OwnerWorkers: 2, MaxQueued: 10, MaxStrikes: 3, Lease: time.Hour, Retention: time.Hour,
					Log: slog.New(slog.DiscardHandler),
				}})
			})
		}
	})
}

// idle returns a server that runs no jobs.
func (s *site) idle() *Queue { return New(s.db, s.config) }

func (s *site) server(run func(context.Context, *Attempt) Outcome) *Queue {
	s.Helper()
	q := s.idle()
	q.config.Run = run
	s.must(q.Start(s.Context()))
	s.Cleanup(func() { s.must(q.Stop(context.Background())) })
	return q
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) want(code codes.Code, err error) {
	s.Helper()
	if got := fault.Status(record.Explain(err)).Code(); got != code {
		s.Errorf("got %v (%v), want %v", got, err, code)
	}
}

func (s *site) exec(statement string, args ...any) {
	s.Helper()
	_, err := s.db.Exec(s.Context(), statement, args...)
	s.must(err)
}

func spec(request string) Spec {
	return Spec{Origin: record.Origin{Owner: owner, Request: []byte(request)}, Kind: "count", Document: []byte(request)}
}

func (s *site) submit(q *Queue, request string) string {
	s.Helper()
	job, err := q.Submit(s.Context(), spec(request))
	s.must(err)
	return job.ID
}

func (s *site) get(q *Queue, id string) Job {
	s.Helper()
	job, err := q.Get(s.Context(), owner, id)
	s.must(err)
	return job
}

func (s *site) await(q *Queue, id string, sequence int64) {
	s.Helper()
	databasetest.Eventually(s, fmt.Sprint("event ", sequence), func() bool { return s.get(q, id).LastSequence >= sequence })
}

// log watches a job to its end, and writes its events as "state" or "payload" or "state:payload".
func (s *site) log(q *Queue, id string, after int64) string {
	s.Helper()
	ctx, cancel := context.WithTimeout(s.Context(), 2*time.Minute)
	defer cancel()
	var words []string
	s.must(q.Watch(ctx, owner, id, after, func(e Event) error {
		if after++; e.Sequence != after {
			s.Errorf("event %d came in place of %d", e.Sequence, after)
		}
		switch {
		case len(e.Payload) == 0:
			words = append(words, string(e.State))
		case e.State == Running:
			words = append(words, string(e.Payload))
		default:
			words = append(words, string(e.State)+":"+string(e.Payload))
		}
		return nil
	}))
	return strings.Join(words, " ")
}

func (s *site) wantLog(q *Queue, id, want string) {
	s.Helper()
	if got := s.log(q, id, 0); got != want {
		s.Errorf("the log is %q, want %q", got, want)
	}
}

// crash claims a job, does what work says and dies, and has a server notice.
func (s *site) crash(q *Queue, id string, work func(*Attempt)) *Attempt {
	s.Helper()
	// The job is handed to an owner of its own for a moment, so that it is first in line.
	s.exec("UPDATE tailopt_jobs SET owner = id WHERE id = $1", id)
	a, err := q.claim(s.Context(), id)
	s.must(err)
	s.exec("UPDATE tailopt_jobs SET owner = $2 WHERE id = $1", id, owner)
	a.cancel = func(error) {}
	work(a)
	s.must(a.store(s.Context(), nil))
	s.exec("UPDATE tailopt_jobs SET lease = 1 WHERE id = $1 AND lease > 0", id)
	s.must(q.reap(s.Context(), false))
	return a
}

func ending(how Ending, payload string) Outcome {
	return Outcome{Ending: how, Payloads: [][]byte{[]byte(payload)}}
}

// count delivers the numbers after its checkpoint up to 3. A request of "wait" has its first attempt
// wait after 1 until it is interrupted.
func count(ctx context.Context, a *Attempt) Outcome {
	if a.Begin(ctx) != nil {
		return Outcome{Ending: Interrupted}
	}
	done, _ := strconv.Atoi(string(a.Checkpoint))
	for n := done + 1; n <= 3; n++ {
		a.Deliver([]byte(strconv.Itoa(n)), []byte(strconv.Itoa(n)))
		if string(a.Request) == "wait" && a.Job.Attempts == 1 {
			<-ctx.Done()
			return ending(Interrupted, "best")
		}
	}
	return ending(Complete, "answer")
}
