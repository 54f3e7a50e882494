package setfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tailopt/tailopt/internal/wire"
	"github.com/tailopt/tailopt/scenario"
)

// The files of a Draft are named for the finished one, with an ending for each section. The first
// becomes the finished file; the others wait in files of their own until it has all the values.
var suffixes = [sectionCount]string{draftSuffix, ".probabilities", ".lengths", ".columns", ".labels"}

const draftSuffix = ".draft"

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
	// files has one for each section that the layout has.
	files [sectionCount]*os.File
	// widened is room for singles that a set of doubles is given.
	widened []float64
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
	for section, kept := range layout.sizes(from) {
		if section == valueSection && from.Rows > 0 {
			kept += headerSize
		}
		if layout.has(section) {
			if d.files[section], err = openAt(path+suffixes[section], kept); err != nil {
				return nil, err
			}
		}
	}
	if from.Rows == 0 {
		if _, err := d.files[valueSection].Write(header(layout)); err != nil {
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

// Append adds whole rows, which have just what the layout says. A set of doubles takes singles too.
func (d *Draft) Append(b scenario.Block) error {
	values := wire.Bytes(b.Values)
	switch {
	case d.layout.Single:
		values = wire.Bytes(b.Singles)
	case len(b.Singles) > 0:
		d.widened = wire.AppendFloat32s(d.widened[:0], wire.Bytes(b.Singles))
		values = wire.Bytes(d.widened)
	}
	for section, data := range [sectionCount][]byte{values, wire.Bytes(b.Probabilities), wire.Bytes(b.Lengths), wire.Bytes(b.Columns), wire.Texts(b.Labels)} {
		if file := d.files[section]; file != nil {
			if err := d.write(file, data); err != nil {
				return err
			}
		}
	}
	d.digest.Add(d.layout, b)
	if !d.Volatile {
		startWriteback(d.files[valueSection])
	}
	return nil
}

// Sync makes the rows appended so far outlast a power cut.
func (d *Draft) Sync() error {
	for _, file := range d.files {
		if file != nil {
			if err := d.sync(file.Sync); err != nil {
				return err
			}
		}
	}
	return d.sync(d.syncDir)
}

// Finish completes the file and moves it to its path. Until Tidy, Continue can take it back.
func (d *Draft) Finish() error {
	whole, sizes := d.files[valueSection], d.layout.sizes(d.digest)
	if zeros := padding(sizes[valueSection]); len(zeros) > 0 {
		if err := d.write(whole, zeros); err != nil {
			return err
		}
	}
	for section, file := range d.files {
		if section == valueSection || file == nil {
			continue
		}
		err := d.do(func() error {
			if err := checkRoom(whole, int(sizes[section])); err != nil {
				return err
			}
			_, err := io.Copy(whole, io.NewSectionReader(file, 0, sizes[section]))
			return err
		})
		if err != nil {
			return err
		}
	}
	if err := d.write(whole, trailer(d.layout, d.digest)); err != nil {
		return err
	}
	if err := d.sync(whole.Sync); err != nil {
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
	for _, file := range d.files {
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
func Tidy(path string) (err error) {
	for _, suffix := range suffixes {
		err = errors.Join(err, remove(path+suffix))
	}
	return err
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
