package jobs

import (
	"context"
	"errors"

	"github.com/tailopt/tailopt/server/internal/database"
)

// reap takes jobs from workers whose leases have run out or, at once, from all workers.
func (q *Queue) reap(ctx context.Context, atOnce bool) error {
	lost, err := database.All(ctx, q.db.Session, database.Scalar[string],
		"SELECT id FROM tailopt_jobs WHERE state = 'running' AND (lease < {now} OR $1) ORDER BY id", atOnce)
	for _, id := range lost {
		err = errors.Join(err, q.db.Write(ctx, func(tx database.Session) error { return q.takeBack(ctx, tx, id, atOnce) }))
		q.changes.send(id)
		nudge(q.wake)
	}
	return err
}

func (q *Queue) takeBack(ctx context.Context, tx database.Session, id string, atOnce bool) error {
	job, err := lock(ctx, tx, id)
	if err != nil || job.State != Running || (!job.expired && !atOnce) {
		return err
	}
	next := Queued
	switch {
	case job.Cancelling:
		next = Cancelled
	case job.strikes >= q.config.MaxStrikes:
		next = Failed
	}
	q.config.Log.WarnContext(ctx, "a job lost its worker", "job", id, "attempt", job.Attempts, "state", next)
	return q.move(ctx, tx, job, next, nil)
}
