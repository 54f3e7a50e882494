package jobs

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/limit"
)

// Config says how jobs are run.
type Config struct {
	// Run does the work of one attempt.
	Run func(context.Context, *Attempt) Outcome
	// Workers is how many jobs this server runs at once, and OwnerWorkers how many of one owner, as the
	// turns of a [limit.Rota].
	Workers, OwnerWorkers int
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
	// room is shared by the attempts that are working. One that must be alone takes it all.
	room *semaphore.Weighted

	mu   sync.Mutex
	rota *limit.Rota

	// running ends, with ErrStopping, when the queue is told to stop.
	running context.Context
	stop    context.CancelCauseFunc
	workers sync.WaitGroup
	// These wake this server's dispatcher, watchers and workers early. Those of other servers poll.
	wake             chan struct{}
	changes, cancels signals
}

const (
	allRoom = math.MaxInt64
	// pollInterval is how soon a server sees the jobs and events of another.
	pollInterval = 200 * time.Millisecond
)

// New returns a queue that takes and shows jobs, but runs none before Start.
func New(db *database.DB, config Config) *Queue {
	q := &Queue{
		config: config, db: db, room: semaphore.NewWeighted(allRoom),
		rota: limit.NewRota(config.Workers, config.OwnerWorkers), wake: make(chan struct{}, 1),
	}
	q.running, q.stop = context.WithCancelCause(context.Background())
	return q
}

// Start starts to run jobs.
func (q *Queue) Start(ctx context.Context) error {
	if !q.db.Shared() {
		// No other server has this database, so whoever held a ticket is dead.
		if err := q.reap(ctx, true); err != nil {
			return err
		}
	}
	q.workers.Go(q.dispatch)
	q.workers.Go(func() {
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
func (q *Queue) Drain() { q.stop(ErrStopping) }

// Stop drains the queue, and waits for its jobs as long as ctx lasts. Any that are left are taken
// over when their leases run out.
func (q *Queue) Stop(ctx context.Context) error {
	q.Drain()
	stopped := make(chan struct{})
	go func() {
		q.workers.Wait()
		close(stopped)
	}()
	select {
	case <-stopped:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("waiting for jobs to stop: %w", ctx.Err())
	}
}

// heartbeat is how often a lease is renewed, and so how soon a cancel reaches another server.
func (q *Queue) heartbeat() time.Duration { return min(q.config.Lease/5, time.Second) }

// sleep waits, and reports whether ctx outlasted the wait.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
