package jobs

import (
	"context"
	"database/sql"
	"log/slog"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"golang.org/x/sync/semaphore"

	"github.com/tailopt/tailopt/server/internal/database"
)

// Config says how jobs are run.
type Config struct {
	// Run does the work of one attempt.
	Run func(context.Context, *Attempt) Outcome
	// Workers is how many jobs this server runs at once.
	Workers int
	// MaxQueued is how many jobs may wait, over all servers.
	MaxQueued int
	// MaxStrikes is how many attempts in a row may be lost without advancing before the job fails.
	MaxStrikes int
	// Lease is how long a worker may be silent before its job is given to another.
	Lease time.Duration
	// Retention is how long a job is kept after it ends.
	Retention time.Duration
	Log       *slog.Logger
}

// Queue is one server's view of the jobs of all owners, and its share of their work.
type Queue struct {
	config Config
	db     *database.DB
	river  *river.Client[*sql.Tx]
	// turns has one unit for each worker.
	turns *semaphore.Weighted

	// running ends, with ErrStopping, when the queue is told to stop.
	running context.Context
	stop    context.CancelCauseFunc
	reaper  sync.WaitGroup
	// changes wakes this server's watchers and workers early. Those of other servers poll.
	changes, cancels signals
}

// New returns a queue that takes and shows jobs, but runs none before Start.
func New(db *database.DB, config Config) (q *Queue, err error) {
	q = &Queue{config: config, db: db, turns: semaphore.NewWeighted(int64(config.Workers))}
	q.running, q.stop = context.WithCancelCause(context.Background())
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(q.work))
	q.river, err = river.NewClient(db.River(), &river.Config{
		Queues:            map[string]river.QueueConfig{riverQueue: {MaxWorkers: min(config.Workers, river.QueueNumWorkersMax)}},
		Workers:           workers,
		JobTimeout:        -1,
		MaxAttempts:       1,
		FetchCooldown:     5 * time.Millisecond,
		FetchPollInterval: pollInterval,
		Logger:            slog.New(warningsOnly{config.Log.Handler()}),
	})
	return q, err
}

// Start starts to run jobs.
func (q *Queue) Start(ctx context.Context) error {
	if !q.db.Shared() {
		// No other server has this database, so whoever held a ticket is dead.
		if err := q.reap(ctx, true); err != nil {
			return err
		}
	}
	if err := q.river.Start(context.WithoutCancel(ctx)); err != nil {
		return database.Wrap(err)
	}
	q.reaper.Go(func() {
		for sleep(q.running, q.heartbeat()) {
			if err := q.reap(q.running, false); err != nil {
				q.config.Log.Warn("looking for lost jobs failed", "error", err)
			}
		}
	})
	return nil
}

// Drain ends the watchers, and tells the running jobs to hand themselves back to the queue with
// their checkpoints. It does not wait.
func (q *Queue) Drain() {
	// River stops fetching first, or it would fetch the jobs that are handed back.
	now, cancel := context.WithCancel(context.Background())
	cancel()
	_ = q.river.Stop(now)
	q.stop(ErrStopping)
}

// Stop drains the queue, and waits for its jobs as long as ctx lasts. Any that are left are taken
// over when their leases run out.
func (q *Queue) Stop(ctx context.Context) error {
	q.Drain()
	q.reaper.Wait()
	return q.river.Stop(ctx)
}

// heartbeat is how often a lease is renewed, and so how soon a cancel reaches another server.
func (q *Queue) heartbeat() time.Duration { return min(q.config.Lease/5, time.Second) }

const (
	riverQueue = "tailopt"
	// pollInterval is how soon a server sees the jobs and events of another.
	pollInterval = 200 * time.Millisecond
)

// ticket is the River job of one attempt.
type ticket struct {
	Job string `json:"job"`
}

func (ticket) Kind() string { return "tailopt_attempt" }

// issue queues a job under a new ticket, which voids any other.
func (q *Queue) issue(ctx context.Context, tx database.Session, job Job) error {
	priority := 2
	if job.Attempts > 0 {
		priority = 1 // it has waited its turn already
	}
	issued, err := q.river.InsertTx(context.WithoutCancel(ctx), tx.Tx, ticket{job.ID}, &river.InsertOpts{Queue: riverQueue, Priority: priority})
	if err != nil {
		return database.Wrap(err)
	}
	_, err = tx.Exec(ctx, "UPDATE tailopt_jobs SET ticket = $2, lease = 0 WHERE id = $1", job.ID, issued.Job.ID)
	return err
}

// void removes a ticket whose holder will never hand it in; River would keep it for ever.
func void(ctx context.Context, tx database.Session, job Job) error {
	_, err := tx.Exec(ctx, "DELETE FROM river_job WHERE id = $1", job.ticket)
	return err
}

// sleep waits, and reports whether ctx outlasted the wait.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// warningsOnly drops River's routine messages.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}
