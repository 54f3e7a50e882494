package jobs

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/record"
)

// Event is an entry in a job's log. The last has a state that is final.
type Event struct {
	// Sequence rises by one from one.
	Sequence int64
	Time     database.Time
	State    State
	Attempt  int
	// Payload is empty in a bare change of state. A job that fails without one has lost too many
	// workers.
	Payload []byte
}

func (e *Event) fields() []any { return []any{&e.Sequence, &e.Time, &e.State, &e.Attempt, &e.Payload} }

// appendEvents logs payloads after the last event of a locked job.
func appendEvents(ctx context.Context, tx database.Session, job *Job, payloads ...[]byte) error {
	// A statement for each event would fall behind a quick frontier.
	for batch := range slices.Chunk(payloads, 32) {
		var rows []string
		args := []any{job.ID, job.State, job.Attempts}
		for _, payload := range batch {
			job.LastSequence++
			args = append(args, job.LastSequence, payload)
			rows = append(rows, fmt.Sprintf("($1, $2, $3, {now}, $%d, $%d)", len(args)-1, len(args)))
		}
		_, err := tx.Exec(ctx, "INSERT INTO tailopt_job_events (job_id, state, attempt, created, sequence, payload) VALUES "+strings.Join(rows, ", "), args...)
		if err != nil {
			return err
		}
	}
	return nil
}

// move puts a locked job in a new state, and logs that with a payload.
func (q *Queue) move(ctx context.Context, tx database.Session, job Job, to State, payload []byte) error {
	job.State = to
	if err := appendEvents(ctx, tx, &job, payload); err != nil {
		return err
	}
	effect := ", lease = 0"
	switch {
	case to == Running:
		effect = fmt.Sprintf(", started = coalesce(nullif(started, 0), {now}), lease = {now} + %d", q.config.Lease.Microseconds())
	case to.Ended():
		effect = ", ended = {now}, lease = 0"
	}
	_, err := tx.Exec(ctx, "UPDATE tailopt_jobs SET state = $2, attempts = $3, last_sequence = $4, ticket = $5"+effect+" WHERE id = $1",
		job.ID, to, job.Attempts, job.LastSequence, job.ticket)
	if err == nil && to.Ended() {
		_, err = tx.Exec(ctx, "DELETE FROM tailopt_job_parts WHERE job_id = $1", job.ID)
	}
	return err
}

// Events visits a job's events after a sequence number, up to its LastSequence.
func (q *Queue) Events(ctx context.Context, job Job, after int64, visit func(Event) error) error {
	for after < job.LastSequence {
		events, err := database.All(ctx, q.db.Session, (*Event).fields, `
			SELECT sequence, created, state, attempt, payload FROM tailopt_job_events
			WHERE job_id = $1 AND sequence > $2 AND sequence <= $3 ORDER BY sequence LIMIT 32`, job.ID, after, job.LastSequence)
		if err != nil {
			return err
		}
		if len(events) == 0 {
			return record.NotFound(record.Job, job.ID) // deleted meanwhile
		}
		for _, event := range events {
			if err := visit(event); err != nil {
				return err
			}
			after = event.Sequence
		}
	}
	return nil
}

// Watch sends each event of a job after a sequence number, and returns when it has sent the last.
// It reads the log, so a slow watcher delays nothing.
func (q *Queue) Watch(ctx context.Context, owner, id string, after int64, send func(Event) error) error {
	changed, leave := q.changes.listen(id)
	defer leave()
	for {
		job, err := q.Get(ctx, owner, id)
		if err != nil {
			return err
		}
		if after < 0 || after > job.LastSequence {
			return fault.Invalid("after_sequence", "must be from 0 to the job's last event, %d", job.LastSequence)
		}
		if err := q.Events(ctx, job, after, send); err != nil || job.State.Ended() {
			return err
		}
		after = job.LastSequence
		select {
		case <-changed:
		case <-time.After(pollInterval):
		case <-q.running.Done():
			return fault.ErrShutdown
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
