package jobs

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/tailopt/tailopt/server/internal/database"
)

// The causes with which an attempt's context ends.
var (
	// ErrCancelled asks for the best answer so far.
	ErrCancelled = errors.New("the job was cancelled")
	// ErrStopping means that another attempt will go on from the last checkpoint.
	ErrStopping = errors.New("the server is stopping")
	errReplaced = errors.New("the job was given to another worker")
)

// Outcome is how an attempt ended.
type Outcome struct {
	Ending Ending
	// Payloads become the job's last events, if the job ends.
	Payloads [][]byte
}

// Ending is the kind of an Outcome.
type Ending int

// The endings.
const (
	Complete    Ending = iota // the work is done
	Interrupted               // the context ended first
	Broken                    // the work cannot be done
	Unlucky                   // the work could not be done now; a job that stays unlucky fails
)

// Attempt is one worker's turn at a job. Its methods may be called from any goroutine.
type Attempt struct {
	Job     Job
	Request []byte
	// Checkpoint is the last that an earlier attempt stored, or nil.
	Checkpoint []byte

	queue  *Queue
	cancel context.CancelCauseFunc
	dirty  chan struct{}
	// storing admits one write at a time.
	storing sync.Mutex

	mu sync.Mutex
	// pending holds the payloads after event number stored.
	pending [][]byte
	stored  int64
	// checkpoint has been set so many times, and was last stored at the given count.
	checkpoint                    []byte
	checkpoints, storedCheckpoint int
	strikes                       int
	// parts is what has been kept and not stored yet, and will be the batch of this number.
	parts []byte
	batch int64
}

// Begin must be called before the work that could bring the server down, and after any wait for a
// turn. From then on the loss of the worker counts against the job.
func (a *Attempt) Begin(ctx context.Context) error {
	a.mu.Lock()
	a.strikes++
	a.mu.Unlock()
	return a.persist(ctx, nil)
}

// Report logs a payload that later ones supersede, and never waits. While the database is far behind
// the payload is dropped. Advanced says that the checkpoint is better than any before it.
func (a *Attempt) Report(checkpoint []byte, advanced bool, payload []byte) {
	const backlog = 256
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.pending) < backlog {
		a.pending = append(a.pending, payload)
	}
	a.note(checkpoint, advanced)
}

// Deliver logs payloads that are part of the answer, all or none, and never waits.
func (a *Attempt) Deliver(checkpoint []byte, payloads ...[]byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.pending = append(a.pending, payloads...)
	a.note(checkpoint, true)
}

func (a *Attempt) note(checkpoint []byte, advanced bool) {
	a.checkpoint = checkpoint
	a.checkpoints++
	if advanced {
		a.strikes = 0
	}
	nudge(a.dirty)
}

// store renews the lease, writes what is pending and then does the rest, all in one transaction. It
// can be repeated after an error, even one from a commit that took effect.
func (a *Attempt) store(ctx context.Context, rest func(database.Session, Job) error) error {
	a.storing.Lock()
	defer a.storing.Unlock()
	a.mu.Lock()
	pending, stored, strikes, parts := a.pending, a.stored, a.strikes, a.parts
	checkpoint, checkpoints := a.checkpoint, a.checkpoints
	a.mu.Unlock()

	err := a.queue.db.Write(ctx, func(tx database.Session) error {
		job, err := lock(ctx, tx, a.Job.ID)
		if err != nil {
			return err
		}
		if job.State != Running || job.ticket != a.Job.ticket {
			return errReplaced
		}
		if job.Cancelling {
			a.cancel(ErrCancelled)
		}
		arrived := job.LastSequence - stored
		if arrived < 0 || arrived > int64(len(pending)) {
			return errReplaced // the database was restored from a backup
		}
		if err := appendEvents(ctx, tx, &job, pending[arrived:]...); err != nil {
			return err
		}
		if checkpoints != a.storedCheckpoint {
			if err := putDocument(ctx, tx, job.ID, "checkpoint", checkpoint); err != nil {
				return err
			}
		}
		if err := a.putParts(ctx, tx, parts); err != nil {
			return err
		}
		job.strikes = strikes
		_, err = tx.Exec(ctx, "UPDATE tailopt_jobs SET last_sequence = $2, strikes = $3, lease = {now} + $4 WHERE id = $1",
			job.ID, job.LastSequence, job.strikes, a.queue.config.Lease.Microseconds())
		if err != nil || rest == nil {
			return err
		}
		return rest(tx, job)
	})
	if errors.Is(err, errReplaced) {
		a.cancel(errReplaced)
	}
	if err != nil {
		return err
	}
	a.mu.Lock()
	a.pending = slices.Clone(a.pending[len(pending):])
	a.parts, a.batch = slices.Clone(a.parts[len(parts):]), a.batch+1
	a.stored, a.storedCheckpoint = stored+int64(len(pending)), checkpoints
	a.mu.Unlock()
	a.queue.changes.send(a.Job.ID)
	return nil
}

// persist repeats store until it succeeds, the job is lost or ctx ends.
func (a *Attempt) persist(ctx context.Context, rest func(database.Session, Job) error) error {
	for {
		err := a.store(ctx, rest)
		if err == nil || errors.Is(err, errReplaced) {
			return err
		}
		a.warn(err)
		if !sleep(ctx, a.queue.heartbeat()) {
			return ctx.Err()
		}
	}
}

func (a *Attempt) warn(err error) {
	a.queue.config.Log.Warn("a job could not be stored", "job", a.Job.ID, "attempt", a.Job.Attempts, "error", err)
}
