package jobs

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/tailopt/tailopt/server/internal/database"
)

// work runs one attempt. If it fails to record anything, the reaper takes over.
func (q *Queue) work(a *Attempt) {
	cancelled, leave := q.cancels.listen(a.Job.ID)
	defer leave()
	ctx, cancel := context.WithCancelCause(q.running)
	defer cancel(nil)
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
	err := a.persist(q.running, func(tx database.Session, job Job) (err error) {
		state, err = q.settle(ctx, tx, job, outcome)
		return err
	})
	if err != nil {
		log.Warn("job given up", "reason", err)
		return
	}
	log.Info("job stopped", "state", state)
}

func (a *Attempt) run(ctx context.Context) Outcome {
	q := a.queue
	// A crash counts against every job that was running. So a job on its last try runs alone, and is
	// not condemned for the fault of another.
	room := int64(1)
	if a.Job.strikes > 0 && a.Job.strikes+1 >= q.config.MaxStrikes {
		room = allRoom
	}
	if err := q.room.Acquire(ctx, room); err != nil {
		return Outcome{Ending: Interrupted}
	}
	outcome := q.config.Run(ctx, a)
	q.room.Release(room)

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
	case Complete, Broken:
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
