package sets

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/record"
	"github.com/tailopt/tailopt/server/internal/setfile"
)

// maxIdle is how many sets stay mapped while nobody uses them.
const maxIdle = 64

// mapping is an open set. Opening verifies every byte, so it is kept for the next use.
type mapping struct {
	file   *setfile.File
	matrix *scenario.Matrix
	used   time.Time
	// holders counts the users, and the store while it keeps the mapping.
	holders atomic.Int32
}

func (m *mapping) release() {
	if m != nil && m.holders.Add(-1) == 0 {
		_ = m.file.Close() // read only, so nothing can be lost
	}
}

// Use calls read with the matrix of a ready set, which is valid until read returns. If the file was
// damaged meanwhile Use says so instead, and what read computed must be thrown away.
func (s *Store) Use(ctx context.Context, owner, id string, read func(*scenario.Matrix) error) error {
	return s.use(ctx, owner, id, func(m *mapping) error { return read(m.matrix) })
}

// Labels returns the labels of some rows of a ready set.
func (s *Store) Labels(ctx context.Context, owner, id string, rows []int64) ([]string, error) {
	labels := make([]string, len(rows))
	return labels, s.use(ctx, owner, id, func(m *mapping) error {
		if !m.file.Labelled {
			return record.WrongState(record.Set, id, "has no labels")
		}
		for k, row := range rows {
			if row < 0 || row >= m.file.Digest.Rows {
				return fault.Invalid(fmt.Sprintf("rows[%d]", k), "is %d, but the set has rows 0 to %d", row, m.file.Digest.Rows-1)
			}
			labels[k] = m.file.Label(row)
		}
		return nil
	})
}

func (s *Store) use(ctx context.Context, owner, id string, read func(*mapping) error) error {
	set, err := s.GetReady(ctx, owner, id)
	if err != nil {
		return record.Explain(err)
	}
	m, err := s.acquire(ctx, set)
	if err != nil {
		return explain(set.ID, err)
	}
	defer m.release()
	err = m.file.Guard(func() error { return read(m) })
	if _, damaged := errors.AsType[*setfile.DamageError](err); damaged {
		s.unmap(set.ID)
		return explain(set.ID, err)
	}
	return err
}

func (s *Store) acquire(ctx context.Context, set Set) (*mapping, error) {
	kept, err := s.mapped.lock(ctx, set.ID)
	if err != nil {
		return nil, err
	}
	defer kept.unlock()
	if m := kept.value; m == nil || m.file.Changed() || !m.file.At(s.shelf.path(set.ID)) {
		m.release()
		s.unmapIdle(maxIdle, time.Hour)
		if kept.value, err = s.load(ctx, set); err != nil {
			return nil, err
		}
	}
	kept.value.used = time.Now()
	kept.value.holders.Add(1)
	return kept.value, nil
}

func (s *Store) load(ctx context.Context, set Set) (*mapping, error) {
	file, err := s.shelf.open(ctx, set)
	if err != nil {
		return nil, err
	}
	m := &mapping{file: file}
	m.holders.Store(1)
	err = file.Guard(func() (err error) {
		m.matrix, err = file.Form().Matrix(file.Block)
		return err
	})
	if err != nil {
		m.release()
		return nil, err
	}
	return m, nil
}

// unmap lets go of a set's mapping, unless it is being opened. Its users keep it.
func (s *Store) unmap(id string) {
	if kept := s.mapped.try(id); kept != nil {
		kept.value.release()
		kept.value = nil
		kept.unlock()
	}
}

// unmapIdle keeps, of the mappings that nobody uses, only so many that were used within a time.
func (s *Store) unmapIdle(keep int, within time.Duration) {
	type candidate struct {
		id   string
		used time.Time
	}
	var idle []candidate
	for _, id := range s.mapped.ids() {
		if kept := s.mapped.try(id); kept != nil {
			if m := kept.value; m != nil && m.holders.Load() == 1 {
				idle = append(idle, candidate{id, m.used})
			}
			kept.unlock()
		}
	}
	slices.SortFunc(idle, func(a, b candidate) int { return b.used.Compare(a.used) })
	for rank, c := range idle {
		if rank >= keep || time.Since(c.used) >= within {
			s.unmap(c.id)
		}
	}
}

// explain turns the failure of a shelf into an error for the set's owner.
func explain(id string, err error) error {
	if damage, ok := errors.AsType[*setfile.DamageError](err); ok {
		return fault.New(codes.DataLoss, "SET_DAMAGED", "scenario set %s is damaged: %s; delete it and upload it again", id, damage.Reason)
	}
	if status, refused := refusal(err); refused {
		return fmt.Errorf("%w: %w", fault.New(codes.FailedPrecondition, "STORAGE_REFUSED",
			"the server's bucket refused a request with HTTP status %d; the server's log has the cause", status), err)
	}
	return record.ExplainFiles(err)
}
