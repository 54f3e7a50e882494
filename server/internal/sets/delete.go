package sets

import (
	"context"
	"errors"
	"time"

	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/record"
)

const (
	// A deleted set stays as a tombstone until its files are surely gone.
	bury       = "UPDATE tailopt_sets SET state = 'deleted', request_id = NULL, size_bytes = 0, updated = {now} "
	unfinished = "state IN ('queued', 'running')"
)

// Delete deletes a set, unless an unfinished job needs it. Calls that are using it go on.
func (s *Store) Delete(ctx context.Context, owner, id string) error {
	err := s.db.Admit(ctx, func(tx database.Session) error {
		if _, err := get(ctx, tx, owner, id); err != nil {
			return err
		}
		users, err := database.All(ctx, tx, database.Scalar[string],
			"SELECT id FROM tailopt_jobs WHERE set_id = $1 AND "+unfinished+" LIMIT 1", id)
		if err != nil {
			return err
		}
		if len(users) > 0 {
			return record.WrongState(record.Set, id, "is in use by "+users[0]+": cancel that job or wait for it")
		}
		_, err = tx.Exec(ctx, bury+"WHERE id = $1", id)
		return err
	})
	if err != nil {
		return err
	}
	if err := s.remove(context.WithoutCancel(ctx), id); err != nil {
		s.config.Log.WarnContext(ctx, "the files of a deleted set are left for the next sweep", "set", id, "error", err)
	}
	return nil
}

// Release is called as a job on a set is deleted. If the set is temporary it makes it look long
// unused, since the next sweep can no longer see that it has had its job.
func Release(ctx context.Context, tx database.Session, id string) error {
	_, err := tx.Exec(ctx, "UPDATE tailopt_sets SET updated = 1 WHERE id = $1 AND temporary AND state = 'ready'", id)
	return err
}

// remove removes the rows of a set that is marked as deleted.
func (s *Store) remove(ctx context.Context, id string) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	upload, err := s.uploads.lock(ctx, id)
	if err != nil {
		return err
	}
	defer upload.unlock()
	upload.value.end(record.NotFound(record.Set, id))
	s.unmap(id)
	return s.shelf.remove(ctx, id)
}

// Sweep deletes abandoned uploads and spent temporary sets, and frees what deleted sets held.
func (s *Store) Sweep(ctx context.Context) error {
	const (
		idleTime = 10 * time.Minute
		// Another server may still finish a write for a set that has just been deleted.
		tombstoneTime = 10 * time.Minute
	)
	s.unmapIdle(maxIdle, idleTime)
	err := s.db.Admit(ctx, func(tx database.Session) error {
		_, err := tx.Exec(ctx, bury+`
			WHERE (state = 'uploading' AND updated < {now} - $1)
			OR (state = 'ready' AND temporary
				AND id NOT IN (SELECT set_id FROM tailopt_jobs WHERE `+unfinished+`)
				AND (updated < {now} - $1 OR id IN (SELECT set_id FROM tailopt_jobs)))`,
			s.config.Expiry.Microseconds())
		return err
	})
	if err != nil {
		return err
	}
	deleted, err := database.All(ctx, s.db.Session, database.Scalar[string], "SELECT id FROM tailopt_sets WHERE state = 'deleted'")
	if err != nil {
		return err
	}
	var failures error
	for _, id := range deleted {
		err := s.remove(ctx, id)
		if err == nil {
			_, err = s.db.Exec(ctx, "DELETE FROM tailopt_sets WHERE id = $1 AND updated < {now} - $2", id, tombstoneTime.Microseconds())
		}
		failures = errors.Join(failures, err)
	}
	return errors.Join(failures, s.shelf.sweep(ctx))
}
