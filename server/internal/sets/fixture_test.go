package sets

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gocloud.dev/blob"
	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/record"
	"github.com/tailopt/tailopt/server/internal/setfile"
	"github.com/tailopt/tailopt/server/internal/sets/setstest"
)

// Every test set has six rows of two instruments, sent two rows at a time.
var (
	layout        = setfile.Layout{Names: []string{"a", "b"}, Weighted: true}
	values        = []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}
	probabilities = []float64{0, 0, 1, 1, 2, 4}
)

const owner = "ann"

// site is a database and a shelf, on which a test starts servers.
type site struct {
	*testing.T
	db     *database.DB
	config Config
	fault  databasetest.Fault
}

// everywhere runs each test on each database, and with each kind of shelf.
func everywhere(t *testing.T, tests map[string]func(*site)) {
	buckets := map[string]func(*testing.T) string{
		"folder":        func(*testing.T) string { return "" },
		"folder bucket": func(t *testing.T) string { return "file://" + t.TempDir() },
		"S3 bucket":     func(t *testing.T) string { return setstest.S3(t) },
	}
	databasetest.Each(t, func(t *testing.T, open databasetest.Opener) {
		db := open(t)
		for shelf, bucket := range buckets {
			for name, test := range tests {
				t.Run(shelf+"/"+name, func(t *testing.T) {
					s := &site{T: t, db: db}
					s.config = Config{
						Dir: t.TempDir(), Bucket: bucket(t), MaxBytes: 1 << 30, Expiry: time.Hour,
						PartBytes: 3 * 24, Log: slog.New(slog.DiscardHandler), Fault: s.fault.Check,
					}
					db.Fault = s.fault.Check
					s.exec("DELETE FROM tailopt_jobs")
					s.exec("DELETE FROM tailopt_sets")
					test(s)
				})
			}
		}
	})
}

// server starts a store: on a bucket one more server, on a folder the same one restarted.
func (s *site) server() *Store {
	s.Helper()
	config := s.config
	if config.Bucket != "" {
		config.Dir = s.TempDir()
	}
	store, err := Open(s.Context(), s.db, config)
	s.must(err)
	s.Cleanup(func() { s.must(store.Close()) })
	return store
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) want(code codes.Code, err error) {
	s.Helper()
	if got := fault.Status(record.Explain(err)).Code(); got != code {
		s.Errorf("got %v (%v), want %v", got, err, code)
	}
}

func (s *site) exec(statement string, args ...any) {
	s.Helper()
	_, err := s.db.Exec(s.Context(), statement, args...)
	s.must(err)
}

func (s *site) create(store *Store) string {
	s.Helper()
	set, err := store.Create(s.Context(), Spec{Origin: record.Origin{Owner: owner}, Layout: layout})
	s.must(err)
	return set.ID
}

func (s *site) begin(store *Store, id string) *Upload {
	s.Helper()
	upload, err := store.Upload(s.Context(), owner, id)
	s.must(err)
	s.Cleanup(upload.Close)
	return upload
}

func (s *site) ready(store *Store) string {
	s.Helper()
	id := s.create(store)
	s.must(complete(s.Context(), store, id))
	return id
}

func send(ctx context.Context, upload *Upload, from, to int64) error {
	for row := from; row < to; row += 2 {
		if err := upload.Append(ctx, row, scenario.Block{Values: values[2*row : 2*row+4], Probabilities: probabilities[row : row+2]}); err != nil {
			return err
		}
	}
	return nil
}

func anyDigest(setfile.Digest) error { return nil }

// complete does what a client does to finish a set, wherever that stands.
func complete(ctx context.Context, store *Store, id string) error {
	set, err := store.Get(ctx, owner, id)
	if err != nil || set.Ready {
		return err
	}
	upload, err := store.Upload(ctx, owner, id)
	if err != nil {
		return err
	}
	defer upload.Close()
	if err := send(ctx, upload, set.Digest.Rows, 6); err != nil {
		return err
	}
	return upload.Finish(ctx, anyDigest)
}

var errWrongMatrix = errors.New("the matrix is not the one uploaded")

func checkMatrix(m *scenario.Matrix) error {
	if !slices.Equal(m.Names(), layout.Names) || !slices.Equal(m.Values(), values) ||
		!slices.Equal(m.Probabilities(), []float64{0, 0, 0.125, 0.125, 0.25, 0.5}) {
		return errWrongMatrix
	}
	return nil
}

func (s *site) read(store *Store, id string) error {
	return store.Use(s.Context(), owner, id, checkMatrix)
}

// leftovers lists a store's local files and its bucket's objects.
func (s *site) leftovers(store *Store) (names []string) {
	s.must(filepath.WalkDir(store.config.Dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, path)
		}
		return err
	}))
	return append(names, s.objects(store)...)
}

func (s *site) objects(store *Store) (keys []string) {
	if b, ok := store.shelf.(*bucket); ok {
		objects, _, err := b.objects.ListPage(s.Context(), blob.FirstPageToken, 1000, nil)
		s.must(err)
		for _, object := range objects {
			keys = append(keys, object.Key)
		}
	}
	return keys
}
