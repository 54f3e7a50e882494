package sets

import (
	"context"
	"crypto/rand"
	"math"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/record"
	"github.com/tailopt/tailopt/server/internal/setfile"
)

// saveInterval bounds how much of a slow upload a crash can lose.
const saveInterval = 5 * time.Second

var errReplaced = fault.New(codes.Aborted, "UPLOAD_REPLACED", "a newer upload to the same set has taken over")

// Upload adds rows to a set. A set has one upload at a time, the newest: its client may have
// reconnected long before the old connection is known to be dead.
type Upload struct {
	store        *Store
	owner, token string
	// saved is the set as the database has it.
	saved   Set
	savedAt time.Time
	room    int64

	rows           extension
	probabilitySum float64
	// ended is why no more can be done. Like rows, it is guarded by the set's slot.
	ended error
}

// Upload starts to add rows to a set, after those that are safe. The upload must be closed.
func (s *Store) Upload(ctx context.Context, owner, id string) (*Upload, error) {
	if _, err := s.Get(ctx, owner, id); err != nil {
		return nil, err
	}
	current, err := s.uploads.lock(ctx, id)
	if err != nil {
		return nil, err
	}
	defer current.unlock()
	current.value.end(errReplaced)

	u := &Upload{store: s, owner: owner, token: rand.Text(), savedAt: time.Now()}
	err = s.db.Write(ctx, func(tx database.Session) error {
		_, err := tx.Exec(ctx, "UPDATE tailopt_sets SET writer = $2, updated = {now} WHERE id = $1 AND state = 'uploading'", id, u.token)
		if err != nil {
			return err
		}
		if u.saved, err = get(ctx, tx, owner, id); err != nil {
			return err
		}
		if u.saved.Ready {
			return record.WrongState(record.Set, id, "is complete, and cannot be changed")
		}
		u.room, err = s.room(ctx, tx, owner, id, u.saved.Bytes)
		return err
	})
	if err != nil {
		return nil, err
	}
	if u.rows, err = s.shelf.extend(u.saved); err != nil {
		return nil, explain(id, err)
	}
	u.probabilitySum = u.saved.probabilitySum
	current.value = u
	return u, nil
}

// Set describes the set as it was last saved.
func (u *Upload) Set() Set { return u.saved }

// Append adds whole, finite rows, starting at a given one. Those that the set has already are
// skipped, since a client that resumes may not know of the last save.
func (u *Upload) Append(ctx context.Context, firstRow int64, block scenario.Block) error {
	return u.step(func() error {
		form, digest := u.saved.Form(), u.rows.Digest()
		have, rows := digest.Rows, int64(form.Rows(block))
		switch {
		case firstRow < 0 || firstRow > have:
			return fault.Invalid("first_row", "is %d, but the set has %d rows so far", firstRow, have)
		case rows > 0 && u.saved.Weighted != (len(block.Probabilities) > 0):
			return fault.Invalid("probabilities", "must be present exactly if the set was created with has_probabilities")
		case rows > 0 && u.saved.Labelled != (len(block.Labels) > 0):
			return fault.Invalid("labels", "must be present exactly if the set was created with has_labels")
		case firstRow+rows <= have:
			return nil
		}
		_, block = form.Cut(block, int(have-firstRow))
		digest.Count(u.saved.Layout, block)
		size := u.saved.Size(digest)
		if size > u.room { // others may have made room since
			var err error
			if u.room, err = u.store.room(ctx, u.store.db.Session, u.owner, u.saved.ID, size); err != nil {
				return err
			}
		}
		for _, p := range block.Probabilities {
			u.probabilitySum += p
		}
		if math.IsInf(u.probabilitySum, 0) {
			return u.fail(fault.Invalid("probabilities", "their sum overflows: scale them down"))
		}
		if err := u.rows.Append(block); err != nil {
			return u.fail(explain(u.saved.ID, err))
		}
		if size-u.saved.Bytes >= u.store.config.PartBytes || time.Since(u.savedAt) >= saveInterval {
			return u.save(ctx, false)
		}
		return nil
	})
}

// Save makes the rows so far safe.
func (u *Upload) Save(ctx context.Context) error {
	return u.step(func() error {
		if u.rows.Digest() == u.saved.Digest {
			return nil
		}
		return u.save(ctx, false)
	})
}

// Finish makes the set ready, if check accepts the digest of its rows.
func (u *Upload) Finish(ctx context.Context, check func(setfile.Digest) error) error {
	return u.step(func() error {
		if err := check(u.rows.Digest()); err != nil {
			return err
		}
		switch {
		case u.rows.Digest().Rows == 0:
			return fault.Invalid("values", "the set has no rows")
		case u.saved.Weighted && u.probabilitySum == 0:
			return fault.Invalid("probabilities", "all are zero")
		}
		if err := u.save(ctx, true); err != nil {
			return err
		}
		u.end(record.WrongState(record.Set, u.saved.ID, "is complete"))
		return nil
	})
}

// Close ends the upload. Rows that were not saved are dropped.
func (u *Upload) Close() {
	current := u.store.uploads.wait(u.saved.ID)
	defer current.unlock()
	u.end(context.Canceled)
	if current.value == u {
		current.value = nil
	}
}

func (u *Upload) step(do func() error) error {
	defer u.store.uploads.wait(u.saved.ID).unlock()
	if u.ended != nil {
		return u.ended
	}
	return do()
}

// save makes the rows durable, then records them.
func (u *Upload) save(ctx context.Context, final bool) error {
	id, digest := u.saved.ID, u.rows.Digest()
	key, err := u.rows.save(ctx, final)
	if err != nil {
		return u.fail(explain(id, err))
	}
	state, size := "uploading", u.saved.Size(digest)
	if final {
		state = "ready"
	}
	var saved Set
	err = u.store.db.Admit(ctx, func(tx database.Session) error {
		mine, err := tx.Exec(ctx, `
			UPDATE tailopt_sets SET state = $3, row_count = $4, values_crc = $5, probabilities_crc = $6,
				probability_sum = $7, size_bytes = $8, entry_count = $9, label_bytes = $10,
				lengths_crc = $11, columns_crc = $12, labels_crc = $13, updated = {now}
			WHERE id = $1 AND writer = $2 AND state = 'uploading'`,
			id, u.token, state, digest.Rows, int64(digest.Values), int64(digest.Probabilities), u.probabilitySum, size,
			digest.Entries, digest.LabelBytes, int64(digest.Lengths), int64(digest.Columns), int64(digest.Labels))
		if err != nil {
			return err
		}
		if saved, err = get(ctx, tx, u.owner, id); err != nil {
			return err
		}
		if !mine {
			return errReplaced
		}
		if u.room, err = u.store.room(ctx, tx, u.owner, id, size); err != nil || key == "" {
			return err
		}
		_, err = tx.Exec(ctx, "INSERT INTO tailopt_set_parts (set_id, first_row, object_key) VALUES ($1, $2, $3)", id, u.saved.Digest.Rows, key)
		return err
	})
	if err != nil {
		return u.fail(err)
	}
	u.saved, u.savedAt = saved, time.Now()
	return nil
}

// fail ends an upload whose rows are no longer known to match its digest.
func (u *Upload) fail(err error) error {
	u.end(err)
	return err
}

// end needs the set's slot. It does nothing to an upload that is nil or has ended.
func (u *Upload) end(cause error) {
	if u == nil || u.ended != nil {
		return
	}
	u.ended = cause
	if err := u.rows.end(u.saved.Ready); err != nil {
		u.store.config.Log.Warn("closing an upload failed", "set", u.saved.ID, "error", err)
	}
}
