package jobs

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/riverqueue/river"

	"github.com/tailopt/tailopt/server/internal/database"
)

// work runs the attempt of one ticket. If it fails to record anything, the reaper takes over.
func (q *Queue) work(_ context.Context, held *river.Job[ticket]) error {
	cancelled, leave := q.cancels.listen(held.Args.Job)
	defer leave()
	ctx, cancel := context.WithCancelCause(q.running)
	defer cancel(nil)
	a, err := q.claim(ctx, held.Args.Job, held.ID)
	if err != nil || a == nil {
		return err
	}
	a.cancel = cancel
	log := q.config.Log.With("job", a.Job.ID, "attempt", a.Job.Attempts)
	log.Info("job started", "kind", a.Job.Kind)

	var heart sync.WaitGroup
	beating, stopBeating := context.WithCancel(context.Background())
	heart.Go(func() { a.beat(beating, cancelled) })
	outcome := a.run(ctx)
	stopBeating()
	heart.Wait()

	var state State
	err = a.persist(q.running, func(tx database.Session, job Job) (err error) {
		state, err = q.settle(ctx, tx, job, outcome)
		return err
	})
	if err != nil {
		log.Warn("job given up", "reason", err)
		return nil
	}
	log.Info("job stopped", "state", state)
	return nil
}

// claim makes a queued job running. It returns nil if the ticket is void.
func (q *Queue) claim(ctx context.Context, id string, ticket int64) (a *Attempt, err error) {
	defer q.changes.send(id)
	err = q.db.Write(ctx, func(tx database.Session) error {
		job, err := lock(ctx, tx, id)
		if err != nil || job.State != Queued || job.ticket != ticket {
			return err
		}
		if ctx.Err() != nil {
			return q.issue(ctx, tx, job) // fetched as this server was stopping
		}
		job.Attempts++
		if err := q.move(ctx, tx, job, Running, nil); err != nil {
			return err
		}
		a = &Attempt{Job: job, queue: q, dirty: make(chan struct{}, 1), stored: job.LastSequence + 1, strikes: job.strikes}
		if a.Request, err = getDocument(ctx, tx, id, "request"); err != nil {
			return err
		}
		a.Checkpoint, err = getDocument(ctx, tx, id, "checkpoint")
		return err
	})
	return a, err
}

func (a *Attempt) run(ctx context.Context) Outcome {
	q := a.queue
	// A crash counts against every job that was running. So a job on its last try runs alone, and is
	// not condemned for the fault of another.
	turns := int64(1)
	if a.Job.strikes > 0 && a.Job.strikes+1 >= q.config.MaxStrikes {
		turns = int64(q.config.Workers)
	}
	if err := q.turns.Acquire(ctx, turns); err != nil {
		return Outcome{Ending: Interrupted}
	}
	outcome := q.config.Run(ctx, a)
	q.turns.Release(turns)

	if outcome.Ending == Unlucky {
		sleep(ctx, q.config.Lease) // gives the trouble time to pass
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	switch outcome.Ending {
	case Interrupted:
		a.strikes = min(a.strikes, a.Job.strikes)
	case Unlucky:
		a.strikes = max(a.strikes, a.Job.strikes+1)
	}
	return outcome
}

// beat stores what the attempt reports, and renews its lease, until ctx ends.
func (a *Attempt) beat(ctx context.Context, cancelled <-chan struct{}) {
	const gather = 50 * time.Millisecond // lets quick events share a transaction
	for {
		select {
		case <-ctx.Done():
			return
		case <-cancelled:
		case <-time.After(a.queue.heartbeat()):
		case <-a.dirty:
			if !sleep(ctx, gather) {
				return
			}
		}
		if err := a.store(ctx, nil); errors.Is(err, errReplaced) {
			return
		} else if err != nil {
			a.warn(err)
		}
	}
}

// settle ends a locked job, or queues it again.
func (q *Queue) settle(ctx context.Context, tx database.Session, job Job, outcome Outcome) (State, error) {
	state := Queued
	switch {
	case outcome.Ending == Complete:
		state = Succeeded
	case outcome.Ending == Broken, outcome.Ending == Unlucky && job.strikes >= q.config.MaxStrikes:
		state = Failed
	case job.Cancelling:
		state = Cancelled
	}
	var last []byte
	if n := len(outcome.Payloads); n > 0 && state.Ended() {
		last = outcome.Payloads[n-1]
		if err := appendEvents(ctx, tx, &job, outcome.Payloads[:n-1]...); err != nil {
			return state, err
		}
	}
	return state, q.move(ctx, tx, job, state, last)
}
