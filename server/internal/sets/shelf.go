package sets

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/setfile"
)

// shelf is where the rows of sets lie.
type shelf interface {
	// extend starts to add rows after those of set.Digest.
	extend(set Set) (extension, error)
	// open maps a ready set, from the local file at path.
	open(ctx context.Context, set Set) (*setfile.File, error)
	path(id string) string
	remove(ctx context.Context, id string) error
	// sweep removes copies that are no longer needed.
	sweep(ctx context.Context) error
	close() error
}

// extension is the adding of rows to one set. After an error it can only be closed.
type extension interface {
	Append(scenario.Block) error
	// Digest identifies all the set's rows so far.
	Digest() setfile.Digest
	// save makes the rows durable. It returns the key of the object that it made, if any.
	save(ctx context.Context, final bool) (key string, err error)
	// end releases the extension. Complete means that the database records the set as ready.
	end(complete bool) error
}

// folder is the shelf of a single server: one file for each set.
type folder struct {
	dir      string
	volatile bool
	fault    func() error
}

func openFolder(config Config) (*folder, error) {
	f := &folder{dir: filepath.Join(config.Dir, "sets"), volatile: config.Volatile, fault: config.Fault}
	if err := os.MkdirAll(f.dir, 0o700); err != nil {
		return nil, err
	}
	return f, setfile.SyncDir(config.Dir)
}

func (f *folder) path(id string) string { return filepath.Join(f.dir, id+".set") }

func (f *folder) extend(set Set) (extension, error) {
	draft, err := setfile.Continue(f.path(set.ID), set.Layout, set.Digest)
	if err != nil {
		return nil, err
	}
	draft.Fault, draft.Volatile = f.fault, f.volatile
	return folderExtension{draft, f.path(set.ID)}, nil
}

func (f *folder) open(ctx context.Context, set Set) (*setfile.File, error) {
	if _, err := os.Stat(f.dir); err != nil {
		return nil, err // the whole folder is away, which says nothing of the set
	}
	return openFile(ctx, f.path(set.ID), set)
}

func (f *folder) remove(_ context.Context, id string) error { return setfile.Remove(f.path(id)) }
func (f *folder) sweep(context.Context) error               { return nil }
func (f *folder) close() error                              { return nil }

type folderExtension struct {
	*setfile.Draft
	path string
}

func (e folderExtension) save(_ context.Context, final bool) (string, error) {
	if final {
		return "", e.Finish()
	}
	return "", e.Sync()
}

func (e folderExtension) end(complete bool) error {
	if complete {
		return errors.Join(e.Close(), setfile.Tidy(e.path))
	}
	return e.Close()
}

// openFile opens a file that must hold exactly what the database says of a set.
func openFile(ctx context.Context, path string, set Set) (*setfile.File, error) {
	file, err := setfile.Open(ctx, path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &setfile.DamageError{Reason: "its file is missing"}
	}
	if err != nil {
		return nil, err
	}
	if file.Digest != set.Digest || !file.Equal(set.Layout) {
		_ = file.Close()
		return nil, &setfile.DamageError{Reason: "its file holds other scenarios than were uploaded"}
	}
	return file, nil
}
