package jobs

import (
	"context"
	"database/sql"
	"errors"

	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/limit"
	"github.com/tailopt/tailopt/server/internal/record"
	"github.com/tailopt/tailopt/server/internal/sets"
)

// State is where a job stands, whatever the status of its answer.
type State string

// The states. A running job is queued again when its worker stops or is lost.
const (
	Queued    State = "queued"
	Running   State = "running"
	Succeeded State = "succeeded"
	Failed    State = "failed"
	Cancelled State = "cancelled"
)

// Ended reports whether the state is final.
func (s State) Ended() bool { return s != Queued && s != Running }

// Job describes a job.
type Job struct {
	ID, Owner, DisplayName, Kind string
	// SetID names the job's scenario set, or is empty.
	SetID      string
	State      State
	Cancelling bool
	// Attempts counts the times that a worker took the job.
	Attempts                int
	LastSequence            int64
	Created, Started, Ended database.Time

	ticket  int64
	strikes int
	expired bool
}

const selectJobs = `SELECT id, owner, display_name, kind, set_id, state, cancelling, attempts, last_sequence,
	created, started, ended, ticket, strikes, lease > 0 AND lease < {now} FROM tailopt_jobs `

func (j *Job) fields() []any {
	return []any{
		&j.ID, &j.Owner, &j.DisplayName, &j.Kind, &j.SetID, &j.State, &j.Cancelling, &j.Attempts, &j.LastSequence,
		&j.Created, &j.Started, &j.Ended, &j.ticket, &j.strikes, &j.expired,
	}
}

// Spec describes a new job.
type Spec struct {
	record.Origin
	Kind, SetID string
	// Document is the request that each attempt is given.
	Document []byte
}

// Submit queues a job. Once it returns, the job will end exactly once.
func (q *Queue) Submit(ctx context.Context, spec Spec) (job Job, err error) {
	if err := spec.Check(); err != nil {
		return Job{}, err
	}
	defer nudge(q.wake)
	err = q.db.Admit(ctx, func(tx database.Session) error {
		id, err := record.Job.Repeated(ctx, tx, spec.Origin)
		if err != nil {
			return err
		}
		if id == "" {
			id = record.Job.NewID()
			if err := q.insert(ctx, tx, id, spec); err != nil {
				return err
			}
		}
		job, err = get(ctx, tx, spec.Owner, id, "")
		return err
	})
	return job, err
}

// Submitted returns the job that has an origin's request id, and its document, or else nil.
func (q *Queue) Submitted(ctx context.Context, origin record.Origin) (Job, []byte, error) {
	if err := origin.Check(); err != nil || origin.RequestID == "" {
		return Job{}, nil, err
	}
	found, err := database.All(ctx, q.db.Session, (*Job).fields, selectJobs+"WHERE owner = $1 AND request_id = $2", origin.Owner, origin.RequestID)
	if len(found) == 0 {
		return Job{}, nil, err
	}
	document, err := q.Request(ctx, found[0])
	return found[0], document, err
}

func (q *Queue) insert(ctx context.Context, tx database.Session, id string, spec Spec) error {
	if spec.SetID != "" {
		if err := sets.Hold(ctx, tx, spec.Owner, spec.SetID); err != nil {
			return err
		}
	}
	queued, err := countBy[string](ctx, tx, "SELECT owner, count(*) FROM tailopt_jobs WHERE state = 'queued' GROUP BY owner")
	if err != nil {
		return err
	}
	if err := limit.CheckQueue("jobs", q.config.MaxQueued, queued, spec.Owner); err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO tailopt_jobs (id, owner, request_id, request_hash, display_name, kind, set_id, state, created)
		VALUES ($1, $2, $3, $4, $5, $6, $7, 'queued', {now})`,
		id, spec.Owner, spec.Key(), spec.Hash(), spec.DisplayName, spec.Kind, spec.SetID)
	if err != nil {
		return err
	}
	if err := putDocument(ctx, tx, id, "request", spec.Document); err != nil {
		return err
	}
	return q.move(ctx, tx, Job{ID: id}, Queued, nil)
}

// Get describes a job.
func (q *Queue) Get(ctx context.Context, owner, id string) (Job, error) {
	return get(ctx, q.db.Session, owner, id, "")
}

func get(ctx context.Context, tx database.Session, owner, id, locking string) (Job, error) {
	if !record.Job.Valid(id) {
		return Job{}, record.NotFound(record.Job, id)
	}
	job, err := database.One(ctx, tx, (*Job).fields, selectJobs+"WHERE id = $1 AND owner = $2 "+locking, id, owner)
	if errors.Is(err, sql.ErrNoRows) {
		return Job{}, record.NotFound(record.Job, id)
	}
	return job, err
}

// lock reads any owner's job for a change. One that has been deleted is the zero Job.
func lock(ctx context.Context, tx database.Session, id string) (Job, error) {
	job, err := database.One(ctx, tx, (*Job).fields, selectJobs+"WHERE id = $1 {for update}", id)
	if errors.Is(err, sql.ErrNoRows) {
		return Job{}, nil
	}
	return job, err
}

// List returns a page of the jobs that a caller may see, in one state or, if that is empty, in any.
func (q *Queue) List(ctx context.Context, caller auth.Caller, state State, page record.Page) ([]Job, string, error) {
	return record.List(ctx, q.db, record.Job, page, (*Job).fields, func(j Job) string { return j.ID },
		selectJobs+"WHERE "+record.VisibleTo(caller)+" AND $2 IN ('', state)", caller.Owner, state)
}

// OwnerFor returns the owner in whose name a caller sees a job: its own for an administrator, and the
// caller's for anyone else.
func (q *Queue) OwnerFor(ctx context.Context, caller auth.Caller, id string) (string, error) {
	if !caller.Administrator || !record.Job.Valid(id) {
		return caller.Owner, nil
	}
	return database.One(ctx, q.db.Session, database.Scalar[string],
		"SELECT coalesce((SELECT owner FROM tailopt_jobs WHERE id = $1), $2)", id, caller.Owner)
}

// Count returns how many jobs, of all owners, are in each state.
func (q *Queue) Count(ctx context.Context) (map[State]int, error) {
	return countBy[State](ctx, q.db.Session, "SELECT state, count(*) FROM tailopt_jobs GROUP BY state")
}

// countBy runs a query whose rows are a key and a count.
func countBy[Key comparable](ctx context.Context, tx database.Session, query string) (map[Key]int, error) {
	type group struct {
		key  Key
		jobs int
	}
	groups, err := database.All(ctx, tx, func(g *group) []any { return []any{&g.key, &g.jobs} }, query)
	counts := make(map[Key]int)
	for _, g := range groups {
		counts[g.key] = g.jobs
	}
	return counts, err
}

// Cancel ends a queued job, or tells a running one to end with its best answer so far. It does not
// wait, and does nothing to a job that has ended.
func (q *Queue) Cancel(ctx context.Context, owner, id string) (job Job, err error) {
	err = q.db.Write(ctx, func(tx database.Session) error {
		if job, err = get(ctx, tx, owner, id, "{for update}"); err != nil || job.State.Ended() {
			return err
		}
		if _, err := tx.Exec(ctx, "UPDATE tailopt_jobs SET cancelling = TRUE WHERE id = $1", id); err != nil {
			return err
		}
		if job.State == Queued {
			if err := q.move(ctx, tx, job, Cancelled, nil); err != nil {
				return err
			}
		}
		job, err = lock(ctx, tx, id)
		return err
	})
	if err != nil {
		return Job{}, err
	}
	q.cancels.send(id)
	q.changes.send(id)
	return job, nil
}

// Delete deletes a job that has ended, with its events.
func (q *Queue) Delete(ctx context.Context, owner, id string) error {
	return q.db.Write(ctx, func(tx database.Session) error {
		job, err := get(ctx, tx, owner, id, "{for update}")
		if err != nil {
			return err
		}
		if !job.State.Ended() {
			return record.WrongState(record.Job, id, "is "+string(job.State)+": cancel it first")
		}
		if err := sets.Release(ctx, tx, job.SetID); err != nil {
			return err
		}
		_, err = tx.Exec(ctx, "DELETE FROM tailopt_jobs WHERE id = $1", id)
		return err
	})
}

// Sweep deletes the jobs that are past their retention.
func (q *Queue) Sweep(ctx context.Context) error {
	for more := true; more && ctx.Err() == nil; {
		var err error
		more, err = q.db.Exec(ctx, `DELETE FROM tailopt_jobs WHERE id IN (
			SELECT id FROM tailopt_jobs WHERE ended > 0 AND ended < {now} - $1 LIMIT 20)`, q.config.Retention.Microseconds())
		if err != nil {
			return err
		}
	}
	return nil
}

// Request returns the Document that a job was submitted with.
func (q *Queue) Request(ctx context.Context, job Job) ([]byte, error) {
	return getDocument(ctx, q.db.Session, job.ID, "request")
}

// Checkpoint returns a job's last checkpoint, or nil.
func (q *Queue) Checkpoint(ctx context.Context, job Job) ([]byte, error) {
	return getDocument(ctx, q.db.Session, job.ID, "checkpoint")
}

func getDocument(ctx context.Context, tx database.Session, id, name string) ([]byte, error) {
	return database.One(ctx, tx, database.Scalar[[]byte],
		"SELECT (SELECT content FROM tailopt_job_documents WHERE job_id = $1 AND name = $2)", id, name)
}

func putDocument(ctx context.Context, tx database.Session, id, name string, content []byte) error {
	_, err := tx.Exec(ctx, `INSERT INTO tailopt_job_documents (job_id, name, content) VALUES ($1, $2, $3)
		ON CONFLICT (job_id, name) DO UPDATE SET content = excluded.content`, id, name, content)
	return err
}
