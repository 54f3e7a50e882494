package jobs

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/tailopt/tailopt/server/internal/database"
)

// dispatch starts queued jobs as turns come free, until the queue stops.
func (q *Queue) dispatch() {
	for q.running.Err() == nil {
		started, err := q.startNext()
		if err != nil {
			q.config.Log.Warn("looking for queued jobs failed", "error", err)
			sleep(q.running, q.heartbeat())
		} else if !started {
			select {
			case <-q.wake:
			case <-time.After(pollInterval):
			case <-q.running.Done():
			}
		}
	}
}

// startNext starts a job of the owner whose turn it is, if there is one and a turn is free.
func (q *Queue) startNext() (bool, error) {
	waiting, err := database.All(q.running, q.db.Session, database.Scalar[string],
		"SELECT owner FROM tailopt_jobs WHERE state = 'queued' GROUP BY owner ORDER BY min(id)")
	if err != nil {
		return false, err
	}
	q.mu.Lock()
	owner, ok := q.rota.Next(waiting)
	q.mu.Unlock()
	if !ok {
		return false, nil
	}
	a, err := q.claim(q.running, owner)
	if err != nil || a == nil {
		return false, err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.rota.Take(owner)
	q.workers.Go(func() {
		q.work(a)
		q.mu.Lock()
		defer q.mu.Unlock()
		q.rota.Return(owner)
		nudge(q.wake)
	})
	return true, nil
}

// claim makes an owner's oldest queued job running, under a new ticket that voids any other. It returns
// nil if other servers have taken them all.
func (q *Queue) claim(ctx context.Context, owner string) (a *Attempt, err error) {
	err = q.db.Write(ctx, func(tx database.Session) error {
		oldest, err := database.All(ctx, tx, (*Job).fields,
			selectJobs+"WHERE state = 'queued' AND owner = $1 ORDER BY id LIMIT 1 {for update skip locked}", owner)
		if len(oldest) == 0 || ctx.Err() != nil {
			return err
		}
		job := oldest[0]
		job.Attempts++
		job.ticket = rand.Int64()
		if err := q.move(ctx, tx, job, Running, nil); err != nil {
			return err
		}
		a = &Attempt{Job: job, queue: q, dirty: make(chan struct{}, 1), stored: job.LastSequence + 1, strikes: job.strikes}
		if a.Request, err = getDocument(ctx, tx, job.ID, "request"); err != nil {
			return err
		}
		a.Checkpoint, err = getDocument(ctx, tx, job.ID, "checkpoint")
		return err
	})
	if err != nil || a == nil {
		return nil, err
	}
	q.changes.send(a.Job.ID)
	return a, nil
}
