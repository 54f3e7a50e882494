package setfile

import (
	"cmp"
	"context"
	"errors"
	"hash/crc32"
	"os"
	"slices"

	"github.com/tailopt/tailopt/internal/wire"
	"github.com/tailopt/tailopt/server/internal/mapped"
)

// File is a verified set, mapped read-only. Its numbers must be read inside Guard.
type File struct {
	Contents
	file *os.File
	view *mapped.View
	// marks has the place of every so many labels in their section.
	marks []int
}

// Open maps a file and verifies every byte of it.
func Open(ctx context.Context, path string) (_ *File, err error) {
	f := new(File)
	if f.file, err = os.Open(path); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = f.Close()
		}
	}()
	if f.view, err = mapped.Map(f.file); err != nil {
		return nil, err
	}
	err = f.Guard(func() (err error) {
		if f.Contents, err = decode(f.view.Bytes); err != nil {
			return err
		}
		if err := f.verify(ctx); err != nil {
			return err
		}
		return f.markLabels()
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (c Contents) verify(ctx context.Context) error {
	d := c.Digest
	for _, section := range []struct {
		name      string
		got, want uint32
	}{
		{"values", checksum(ctx, checksum(ctx, 0, c.Values), c.Singles), d.Values},
		{"probabilities", checksum(ctx, 0, c.Probabilities), d.Probabilities},
		{"rows' lengths", checksum(ctx, 0, c.Lengths), d.Lengths},
		{"columns", checksum(ctx, 0, c.Columns), d.Columns},
		{"labels", crc32.ChecksumIEEE(c.labels), d.Labels},
	} {
		if section.got != section.want {
			return cmp.Or(ctx.Err(), damaged("the %s do not match their checksum", section.name))
		}
	}
	return nil
}

// checksum is wire.Checksum, but gives up when ctx ends.
func checksum[T wire.Number](ctx context.Context, sum uint32, numbers []T) uint32 {
	for part := range slices.Chunk(numbers, 8<<20) {
		if ctx.Err() != nil {
			break
		}
		sum = wire.Checksum(sum, part)
	}
	return sum
}

// Guard calls read, and returns a *DamageError instead of its outcome if the file changed or could
// not be read meanwhile.
func (f *File) Guard(read func() error) error {
	err := f.view.Guard(read)
	if errors.Is(err, mapped.ErrChanged) || errors.Is(err, mapped.ErrUnreadable) {
		return damaged("%v", err)
	}
	return err
}

// Changed reports whether the file has been written to since it was opened.
func (f *File) Changed() bool { return f.view.Changed() }

// At reports whether path still names this file.
func (f *File) At(path string) bool {
	now, err := os.Stat(path)
	return err == nil && os.SameFile(now, f.view.Info)
}

// Close unmaps the file.
func (f *File) Close() error {
	var err error
	if f.view != nil {
		err = f.view.Unmap()
	}
	return errors.Join(err, f.file.Close())
}
