package setfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tailopt/tailopt/internal/wire"
)

// The files of a Draft are named for the finished one, with these endings.
const (
	draftSuffix         = ".draft"
	probabilitiesSuffix = ".probabilities"
)

// Draft is a set file that is being written. Nothing is at its path until Finish. After any error it
// must be closed, and can then be continued from its last Sync.
type Draft struct {
	// Fault, when set, can fail each write, sync and rename.
	Fault func() error
	// Volatile skips every sync, for a file that need not outlast the process.
	Volatile bool

	path   string
	layout Layout
	digest Digest
	values *os.File
	// probabilities wait in a file of their own until the number of rows is known.
	probabilities *os.File
}

// Continue opens the draft for a path, dropping all that follows the rows of a synced digest. The
// zero digest starts a new one.
func Continue(path string, layout Layout, from Digest) (_ *Draft, err error) {
	// A Finish that nobody recorded is undone.
	if err := os.Rename(path, path+draftSuffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	d := &Draft{path: path, layout: layout, digest: from}
	defer func() {
		if err != nil {
			_ = d.Close()
		}
	}()
	var kept int64
	if from.Rows > 0 {
		kept = headerSize + 8*from.Rows*int64(len(layout.Names))
	}
	if d.values, err = openAt(path+draftSuffix, kept); err != nil {
		return nil, err
	}
	if layout.Weighted {
		if d.probabilities, err = openAt(path+probabilitiesSuffix, 8*from.Rows); err != nil {
			return nil, err
		}
	}
	if from.Rows == 0 {
		if _, err := d.values.Write(header()); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// openAt opens a file for appending after its first bytes.
func openAt(path string, kept int64) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	switch {
	case err != nil:
	case info.Size() < kept:
		err = damaged("the rows uploaded so far are cut short at %d bytes of %d", info.Size(), kept)
	default:
		err = file.Truncate(kept)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// Digest identifies the rows appended so far.
func (d *Draft) Digest() Digest { return d.digest }

// Append adds whole rows, with one probability each if the set is weighted.
func (d *Draft) Append(values, probabilities []float64) error {
	if err := d.write(d.values, wire.Bytes(values)); err != nil {
		return err
	}
	if d.layout.Weighted {
		if err := d.write(d.probabilities, wire.Bytes(probabilities)); err != nil {
			return err
		}
	}
	d.digest.Add(len(d.layout.Names), values, probabilities)
	if !d.Volatile {
		startWriteback(d.values)
	}
	return nil
}

// Sync makes the rows appended so far outlast a power cut.
func (d *Draft) Sync() error {
	if d.layout.Weighted {
		if err := d.sync(d.probabilities.Sync); err != nil {
			return err
		}
	}
	if err := d.sync(d.values.Sync); err != nil {
		return err
	}
	return d.sync(d.syncDir)
}

// Finish completes the file and moves it to its path. Until Tidy, Continue can take it back.
func (d *Draft) Finish() error {
	if d.layout.Weighted {
		err := d.do(func() error {
			if err := checkRoom(d.values, 8*int(d.digest.Rows)); err != nil {
				return err
			}
			_, err := io.Copy(d.values, io.NewSectionReader(d.probabilities, 0, 8*d.digest.Rows))
			return err
		})
		if err != nil {
			return err
		}
	}
	if err := d.write(d.values, trailer(d.layout, d.digest)); err != nil {
		return err
	}
	if err := d.sync(d.values.Sync); err != nil {
		return err
	}
	if err := d.do(func() error { return os.Rename(d.path+draftSuffix, d.path) }); err != nil {
		return err
	}
	return d.sync(d.syncDir)
}

// Close closes the draft's files, and leaves them on disk.
func (d *Draft) Close() error {
	var err error
	for _, file := range []*os.File{d.values, d.probabilities} {
		if file != nil {
			err = errors.Join(err, file.Close())
		}
	}
	return err
}

func (d *Draft) write(file *os.File, data []byte) error {
	return d.do(func() error {
		if err := checkRoom(file, len(data)); err != nil {
			return err
		}
		_, err := file.Write(data)
		return err
	})
}

func (d *Draft) sync(step func() error) error {
	if d.Volatile {
		return nil
	}
	return d.do(step)
}

func (d *Draft) syncDir() error { return SyncDir(filepath.Dir(d.path)) }

// do fails after the step as well as before, since a write that reports an error may have happened.
func (d *Draft) do(step func() error) error {
	if d.Fault == nil {
		return step()
	}
	if err := d.Fault(); err != nil {
		return err
	}
	if err := step(); err != nil {
		return err
	}
	return d.Fault()
}

// Tidy removes what is left of the draft for a path.
func Tidy(path string) error {
	return errors.Join(remove(path+draftSuffix), remove(path+probabilitiesSuffix))
}

// Remove removes a set file, finished or not.
func Remove(path string) error { return errors.Join(Tidy(path), remove(path)) }

func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// SyncDir makes the names in a folder outlast a power cut.
func SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
