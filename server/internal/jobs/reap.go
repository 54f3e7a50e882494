package jobs

import (
	"context"
	"errors"

	"github.com/tailopt/tailopt/server/internal/database"
)

// reap takes jobs from workers whose leases have run out or, at once, from all workers.
func (q *Queue) reap(ctx context.Context, atOnce bool) error {
	// A worker can die after River hands it a ticket and before it claims the job. Such a job gets a
	// lease that nobody will renew.
	_, err := q.db.Exec(ctx, `
		UPDATE tailopt_jobs SET lease = {now} + $1
		WHERE state = 'queued' AND lease = 0 AND NOT EXISTS (
			SELECT 1 FROM river_job WHERE river_job.id = ticket AND river_job.state = 'available')`,
		q.config.Lease.Microseconds())
	if err != nil {
		return err
	}
	lost, err := database.All(ctx, q.db.Session, database.Scalar[string],
		"SELECT id FROM tailopt_jobs WHERE state IN ('queued', 'running') AND lease > 0 AND (lease < {now} OR $1) ORDER BY id", atOnce)
	for _, id := range lost {
		err = errors.Join(err, q.db.Write(ctx, func(tx database.Session) error { return q.takeBack(ctx, tx, id, atOnce) }))
		q.changes.send(id)
	}
	return err
}

func (q *Queue) takeBack(ctx context.Context, tx database.Session, id string, atOnce bool) error {
	job, err := lock(ctx, tx, id)
	if err != nil || job.State.Ended() || (!job.expired && !atOnce) {
		return err
	}
	if err := void(ctx, tx, job); err != nil {
		return err
	}
	if job.State == Queued {
		return q.issue(ctx, tx, job)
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
