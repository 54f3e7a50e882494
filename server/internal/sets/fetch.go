package sets

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"gocloud.dev/gcerrors"

	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/record"
	"github.com/tailopt/tailopt/server/internal/setfile"
)

// open maps the local copy of a set, making it anew if it is absent or damaged.
func (b *bucket) open(ctx context.Context, set Set) (*setfile.File, error) {
	file, err := openFile(ctx, b.path(set.ID), set)
	if _, damaged := errors.AsType[*setfile.DamageError](err); !damaged {
		return file, err
	}
	err = b.fetch(ctx, set)
	if record.DiskFull(err) {
		// The other copies can be fetched again, and those in use stay mapped.
		others, _ := filepath.Glob(b.path("*"))
		for _, path := range others {
			_ = os.Remove(path)
		}
		err = b.fetch(ctx, set)
	}
	if err != nil {
		return nil, err
	}
	return openFile(ctx, b.path(set.ID), set)
}

func (b *bucket) fetch(ctx context.Context, set Set) (err error) {
	keys, err := database.All(ctx, b.db.Session, database.Scalar[string],
		"SELECT object_key FROM tailopt_set_parts WHERE set_id = $1 ORDER BY first_row", set.ID)
	if err != nil {
		return err
	}
	path := b.path(set.ID)
	if err := setfile.Remove(path); err != nil {
		return err
	}
	whole, err := setfile.Continue(path, set.Layout, setfile.Digest{})
	if err != nil {
		return err
	}
	whole.Fault, whole.Volatile = b.fault, true // a copy is verified whenever it is opened
	defer func() { err = errors.Join(err, whole.Close(), setfile.Tidy(path)) }()
	for _, key := range keys {
		if err := b.fetchPart(ctx, key, set, whole); err != nil {
			return err
		}
	}
	if whole.Digest() != set.Digest {
		return &setfile.DamageError{Reason: "the bucket does not hold the scenarios that were uploaded"}
	}
	return whole.Finish()
}

func (b *bucket) fetchPart(ctx context.Context, key string, set Set, whole *setfile.Draft) error {
	staged, err := os.CreateTemp(b.staging, set.ID)
	if err != nil {
		return err
	}
	defer os.Remove(staged.Name())
	transfer, cancel := context.WithTimeout(ctx, transferTime)
	defer cancel()
	err = errors.Join(b.objects.Download(transfer, key, staged, nil), staged.Close())
	if gcerrors.Code(err) == gcerrors.NotFound && b.backend.lacks(transfer, key) {
		return &setfile.DamageError{Reason: "a part of it is missing from the bucket"}
	}
	if err != nil {
		return err
	}
	part, err := setfile.Open(ctx, staged.Name())
	if err != nil {
		return err
	}
	defer part.Close()
	return part.AppendTo(whole)
}
