package jobs

import (
	"bytes"
	"context"

	"github.com/tailopt/tailopt/server/internal/database"
)

// Keep stores a finished part of the work for later attempts, and never waits. Unlike a checkpoint it
// adds to what was kept before, and unlike an event no watcher sees it.
func (a *Attempt) Keep(part []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.parts, a.strikes = append(a.parts, part...), 0
	nudge(a.dirty)
}

// Kept returns the parts that earlier attempts kept, end to end.
func (a *Attempt) Kept(ctx context.Context) ([]byte, error) {
	if a.Job.Attempts == 1 {
		return nil, nil
	}
	batches, err := database.All(ctx, a.queue.db.Session, database.Scalar[[]byte],
		"SELECT content FROM tailopt_job_parts WHERE job_id = $1 ORDER BY attempt, batch", a.Job.ID)
	return bytes.Join(batches, nil), err
}

// putParts replaces a batch that was stored without our hearing of it, which is a prefix of this one.
func (a *Attempt) putParts(ctx context.Context, tx database.Session, parts []byte) error {
	if len(parts) == 0 {
		return nil
	}
	_, err := tx.Exec(ctx, `INSERT INTO tailopt_job_parts (job_id, attempt, batch, content) VALUES ($1, $2, $3, $4)
		ON CONFLICT (job_id, attempt, batch) DO UPDATE SET content = excluded.content`, a.Job.ID, a.Job.Attempts, a.batch, parts)
	return err
}
