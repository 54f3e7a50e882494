package sets

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gocloud.dev/blob"
	"gocloud.dev/gcerrors"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/setfile"
)

// transferTime is how long the transfer of one part may take.
const transferTime = 10 * time.Minute

// bucket is the shelf of many servers. Objects cannot be appended to, so each save of an upload is
// an object of its own, a set file of those rows alone, and any server can add the next. A server
// joins the parts into a local copy when it first needs the set.
type bucket struct {
	objects *blob.Bucket
	backend backend
	db      *database.DB
	// copies holds the joined sets, and staging the parts on their way in or out.
	copies, staging string
	fault           func() error
}

func openBucket(ctx context.Context, db *database.DB, config Config) (*bucket, error) {
	b := &bucket{
		db: db, fault: config.Fault,
		copies: filepath.Join(config.Dir, "copies"), staging: filepath.Join(config.Dir, "staging"),
	}
	if err := errors.Join(os.RemoveAll(b.staging), os.MkdirAll(b.staging, 0o700), os.MkdirAll(b.copies, 0o700)); err != nil {
		return nil, err
	}
	var err error
	if b.objects, b.backend, err = openBackend(ctx, config.Bucket); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	if _, _, err := b.objects.ListPage(ctx, blob.FirstPageToken, 1, nil); err != nil {
		return nil, errors.Join(fmt.Errorf("reaching the bucket: %w", err), b.close())
	}
	return b, nil
}

func (b *bucket) path(id string) string { return filepath.Join(b.copies, id+".set") }
func (b *bucket) close() error          { return b.objects.Close() }

func (b *bucket) extend(set Set) (extension, error) {
	return &bucketExtension{bucket: b, set: set}, nil
}

type bucketExtension struct {
	bucket *bucket
	set    Set
	// part holds the rows since the last save, and will become the object with this key.
	part *setfile.Draft
	key  string
}

func (e *bucketExtension) Digest() setfile.Digest { return e.set.Digest }

func (e *bucketExtension) Append(rows scenario.Block) (err error) {
	if e.part == nil {
		// The random ending keeps an upload that has been replaced from overwriting its successor.
		e.key = fmt.Sprintf("%s.%012d.%s.set", e.set.ID, e.set.Digest.Rows, rand.Text())
		if e.part, err = setfile.Continue(e.staged(), e.set.Layout, setfile.Digest{}); err != nil {
			return err
		}
		e.part.Fault, e.part.Volatile = e.bucket.fault, true // only the object has to last
	}
	e.set.Digest.Add(e.set.Layout, rows)
	return e.part.Append(rows)
}

func (e *bucketExtension) staged() string { return filepath.Join(e.bucket.staging, e.key) }

func (e *bucketExtension) save(ctx context.Context, _ bool) (string, error) {
	if e.part == nil {
		return "", nil
	}
	err := e.part.Finish()
	if err == nil {
		err = e.bucket.put(ctx, e.key, e.staged())
	}
	return e.key, errors.Join(err, e.end(false))
}

func (e *bucketExtension) end(bool) error {
	if e.part == nil {
		return nil
	}
	err := errors.Join(e.part.Close(), setfile.Remove(e.staged()))
	e.part = nil
	return err
}

// put stores a file as an object, durably or not at all.
func (b *bucket) put(ctx context.Context, key, path string) error {
	source, err := os.Open(path)
	if err != nil {
		return err
	}
	defer source.Close()
	return b.backend.write(ctx, key, func(object io.Writer) error {
		if _, err := io.Copy(object, source); err != nil || b.fault == nil {
			return err
		}
		return b.fault()
	})
}

func (b *bucket) remove(ctx context.Context, id string) error {
	failures := errors.Join(setfile.Remove(b.path(id)), b.backend.tidy(ctx, id+"."))
	for objects := b.objects.List(&blob.ListOptions{Prefix: id + "."}); ; {
		object, err := objects.Next(ctx)
		if errors.Is(err, io.EOF) {
			return failures
		}
		if err != nil {
			return errors.Join(failures, err)
		}
		if err := b.objects.Delete(ctx, object.Key); gcerrors.Code(err) != gcerrors.NotFound {
			failures = errors.Join(failures, err)
		}
	}
}

// sweep removes the copies of sets that were deleted while this server was away.
func (b *bucket) sweep(ctx context.Context) error {
	// The folder is read first: a set is ready before it has a copy.
	entries, err := os.ReadDir(b.copies)
	if err != nil {
		return err
	}
	ready, err := database.All(ctx, b.db.Session, database.Scalar[string], "SELECT id FROM tailopt_sets WHERE state = 'ready'")
	if err != nil {
		return err
	}
	slices.Sort(ready)
	for _, entry := range entries {
		id, _, _ := strings.Cut(entry.Name(), ".")
		if _, found := slices.BinarySearch(ready, id); !found {
			err = errors.Join(err, setfile.Remove(b.path(id)))
		}
	}
	return err
}
