package sets

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"log/slog"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/record"
	"github.com/tailopt/tailopt/server/internal/setfile"
)

// Config says where sets are kept, and within which limits.
type Config struct {
	// Dir is a folder that no other server uses.
	Dir string
	// Bucket is the URL of a shared bucket. When it is set, Dir holds only copies.
	Bucket string
	// Volatile says that Dir goes with the process, so that syncing it would be wasted.
	Volatile bool
	// MaxBytes limits the size of all sets together, and MaxOwnerBytes, unless it is zero, of one owner's.
	MaxBytes, MaxOwnerBytes int64
	// Expiry is how long an unfinished upload is kept after its last rows.
	Expiry time.Duration
	// PartBytes is the most that an upload takes in before it saves; zero is 256 MiB.
	PartBytes int64
	Log       *slog.Logger
	// Fault, when set, can fail each write to a file or the bucket.
	Fault func() error
}

// Store is the sets of all owners. Each method sees only those of the owner that it is given.
type Store struct {
	config  Config
	db      *database.DB
	shelf   shelf
	uploads slots[*Upload]
	mapped  slots[*mapping]
}

// Open returns a store. It does not own the database.
func Open(ctx context.Context, db *database.DB, config Config) (s *Store, err error) {
	config.PartBytes = cmp.Or(config.PartBytes, 256<<20)
	config.MaxOwnerBytes = cmp.Or(config.MaxOwnerBytes, config.MaxBytes)
	s = &Store{config: config, db: db}
	if config.Bucket == "" {
		s.shelf, err = openFolder(config)
	} else {
		s.shelf, err = openBucket(ctx, db, config)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Close releases the store. No upload or use may be under way.
func (s *Store) Close() error {
	s.unmapIdle(0, 0)
	return s.shelf.close()
}

// Set describes a scenario set.
type Set struct {
	ID, Owner, DisplayName string
	Ready, Temporary       bool
	// Layout has no names or offsets in a list.
	setfile.Layout
	Columns int
	// Digest identifies the rows that are safe.
	Digest           setfile.Digest
	Bytes            int64
	Created, Updated database.Time

	probabilitySum float64
}

const setColumns = `id, owner, display_name, state = 'ready', temporary, weighted, column_count, row_count,
	values_crc, probabilities_crc, probability_sum, size_bytes, created, updated,
	sparse, single, labelled, entry_count, label_bytes, lengths_crc, columns_crc, labels_crc`

func (s *Set) fields() []any {
	return []any{
		&s.ID, &s.Owner, &s.DisplayName, &s.Ready, &s.Temporary, &s.Weighted, &s.Columns, &s.Digest.Rows,
		&s.Digest.Values, &s.Digest.Probabilities, &s.probabilitySum, &s.Bytes, &s.Created, &s.Updated,
		&s.Sparse, &s.Single, &s.Labelled, &s.Digest.Entries, &s.Digest.LabelBytes, &s.Digest.Lengths, &s.Digest.Columns, &s.Digest.Labels,
	}
}

// Spec describes a new set.
type Spec struct {
	record.Origin
	setfile.Layout
	// Rows, if known, lets a set that cannot fit be refused at once. Nothing is reserved for it.
	Rows int64
	// Temporary sets are deleted when their jobs have ended.
	Temporary bool
}

// Create records an empty set, to be filled by Upload.
func (s *Store) Create(ctx context.Context, spec Spec) (set Set, err error) {
	if err := spec.Check(); err != nil {
		return Set{}, err
	}
	names, err := json.Marshal(spec.Names)
	if err != nil {
		return Set{}, err
	}
	offsets, err := json.Marshal(spec.Offsets)
	if err != nil {
		return Set{}, err
	}
	err = s.db.Admit(ctx, func(tx database.Session) error {
		id, err := record.Set.Repeated(ctx, tx, spec.Origin)
		if err != nil {
			return err
		}
		if id == "" {
			id = record.Set.NewID()
			if _, err := s.room(ctx, tx, spec.Owner, id, spec.Size(setfile.Digest{Rows: spec.Rows})); err != nil {
				return err
			}
			_, err = tx.Exec(ctx, `
				INSERT INTO tailopt_sets (id, owner, request_id, request_hash, display_name, temporary, names,
					column_count, weighted, size_bytes, sparse, single, labelled, offsets, state, created, updated)
				VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, 'uploading', {now}, {now})`,
				id, spec.Owner, spec.Key(), spec.Hash(), spec.DisplayName, spec.Temporary, string(names),
				len(spec.Names), spec.Weighted, spec.Size(setfile.Digest{}), spec.Sparse, spec.Single, spec.Labelled, string(offsets))
			if err != nil {
				return err
			}
		}
		set, err = get(ctx, tx, spec.Owner, id)
		return err
	})
	return set, err
}

// room returns the most bytes that a set may have beside the others, or an error if it needs more.
func (s *Store) room(ctx context.Context, tx database.Session, owner, id string, needed int64) (int64, error) {
	others, err := bytesBeside(ctx, tx, owner, id)
	if err != nil {
		return 0, err
	}
	size := func(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
	room, ownRoom := s.config.MaxBytes-others.all, s.config.MaxOwnerBytes-others.own
	switch {
	case needed > room:
		return 0, fault.Exhausted("max_disk_bytes", "a set of %s does not fit in what is left of the %s allowed for stored sets",
			size(needed), size(s.config.MaxBytes))
	case needed > ownRoom:
		return 0, fault.Exhausted("max_owner_disk_bytes", "a set of %s does not fit: your other sets fill %s of the %s allowed to one owner",
			size(needed), size(others.own), size(s.config.MaxOwnerBytes))
	}
	return min(room, ownRoom), nil
}

// Bytes returns the size of all sets together.
func (s *Store) Bytes(ctx context.Context) (int64, error) {
	filled, err := bytesBeside(ctx, s.db.Session, "", "")
	return filled.all, err
}

// usage is the bytes of all sets, and of one owner's.
type usage struct{ all, own int64 }

func bytesBeside(ctx context.Context, tx database.Session, owner, id string) (usage, error) {
	return database.One(ctx, tx, func(u *usage) []any { return []any{&u.all, &u.own} }, `
		SELECT CAST(coalesce(sum(size_bytes), 0) AS BIGINT), CAST(coalesce(sum(size_bytes) FILTER (WHERE owner = $1), 0) AS BIGINT)
		FROM tailopt_sets WHERE id <> $2`, owner, id)
}

// Get describes a set.
func (s *Store) Get(ctx context.Context, owner, id string) (Set, error) {
	return get(ctx, s.db.Session, owner, id)
}

// GetReady is Get for a set that must be complete.
func (s *Store) GetReady(ctx context.Context, owner, id string) (Set, error) {
	return getReady(ctx, s.db.Session, owner, id)
}

// Hold checks that a set is ready. Called in the database.Admit that records a job on the set, it
// keeps the set from being deleted until that job ends.
func Hold(ctx context.Context, tx database.Session, owner, id string) error {
	_, err := getReady(ctx, tx, owner, id)
	return err
}

func getReady(ctx context.Context, tx database.Session, owner, id string) (Set, error) {
	set, err := get(ctx, tx, owner, id)
	if err == nil && !set.Ready {
		return Set{}, record.WrongState(record.Set, id, "is still being uploaded")
	}
	return set, err
}

func get(ctx context.Context, tx database.Session, owner, id string) (Set, error) {
	if !record.Set.Valid(id) {
		return Set{}, record.NotFound(record.Set, id)
	}
	var names, offsets []byte
	set, err := database.One(ctx, tx, func(s *Set) []any { return append(s.fields(), &names, &offsets) },
		"SELECT "+setColumns+", names, offsets FROM tailopt_sets WHERE id = $1 AND owner = $2 AND state <> 'deleted'", id, owner)
	if errors.Is(err, sql.ErrNoRows) {
		return Set{}, record.NotFound(record.Set, id)
	}
	if err == nil {
		err = errors.Join(json.Unmarshal(names, &set.Names), json.Unmarshal(offsets, &set.Offsets))
	}
	return set, err
}

// List returns a page of the sets that a caller may see, and the token of the next.
func (s *Store) List(ctx context.Context, caller auth.Caller, page record.Page) ([]Set, string, error) {
	return record.List(ctx, s.db, record.Set, page, (*Set).fields, func(s Set) string { return s.ID },
		"SELECT "+setColumns+" FROM tailopt_sets WHERE "+record.VisibleTo(caller)+" AND state <> 'deleted'", caller.Owner)
}
