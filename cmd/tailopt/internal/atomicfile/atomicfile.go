package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"

	"github.com/tailopt/tailopt/scenario"
)

// Write puts what write produces at path. It follows a symbolic link, and writes
// straight to a pipe or a device, which cannot be replaced.
func Write(path string, write func(io.Writer) error) error {
	if isStream(path) {
		stream, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return unwritable(path, err)
		}
		return errors.Join(buffered(stream, write), stream.Close())
	}
	pending, err := begin(path)
	if err != nil {
		return err
	}
	defer func() { _ = pending.Cleanup() }()
	if err = buffered(pending, write); err == nil {
		err = pending.CloseAtomicallyReplace()
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("writing %s: %w", path, failure.Err)
	}
	return err
}

// Check reports, before the work is done, that its result could not be written.
func Check(path string) error {
	if isStream(path) {
		return nil
	}
	pending, err := begin(path)
	if err != nil {
		return err
	}
	return pending.Cleanup()
}

func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func begin(path string) (*renameio.PendingFile, error) {
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	if info, err := os.Stat(target); err == nil && info.IsDir() {
		return nil, unwritable(path, errors.New("it is a folder"))
	}
	pending, err := renameio.NewPendingFile(target, renameio.WithTempDir(filepath.Dir(target)),
		renameio.WithPermissions(0o666), renameio.WithExistingPermissions())
	if err != nil {
		return nil, unwritable(path, err)
	}
	return pending, nil
}

func unwritable(path string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	return &scenario.InputError{Field: path, Reason: "cannot be written: " + err.Error()}
}

func buffered(w io.Writer, write func(io.Writer) error) error {
	buffer := bufio.NewWriter(w)
	if err := write(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}
