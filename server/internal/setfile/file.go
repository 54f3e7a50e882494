package setfile

import (
	"cmp"
	"context"
	"errors"
	"hash/crc32"
	"io/fs"
	"os"
	"runtime/debug"
	"slices"
	"unsafe"

	"github.com/edsrzf/mmap-go"

	"github.com/tailopt/tailopt/internal/wire"
)

// File is a verified set, mapped read-only. Its numbers must be read inside Guard.
type File struct {
	Contents
	file    *os.File
	opened  fs.FileInfo
	mapping mmap.MMap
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
	if f.opened, err = f.file.Stat(); err != nil {
		return nil, err
	}
	if f.opened.Size() > 0 {
		if f.mapping, err = mmap.Map(f.file, mmap.RDONLY, 0); err != nil {
			return nil, err
		}
	}
	err = f.Guard(func() (err error) {
		if f.Contents, err = decode(f.mapping); err != nil {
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
// not be read meanwhile. Reading a mapped page that is gone raises a signal, which would otherwise
// end the process.
func (f *File) Guard(read func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		cause := recover()
		fault, isFault := cause.(interface{ Addr() uintptr })
		switch {
		case f.Changed():
			err = damaged("the file was changed while in use")
		case isFault && f.maps(fault.Addr()):
			err = damaged("the disk could not read the file")
		case cause != nil:
			panic(cause)
		}
	}()
	return read()
}

// Changed reports whether the file has been written to since it was opened.
func (f *File) Changed() bool {
	now, err := f.file.Stat()
	return err != nil || now.Size() != f.opened.Size() || !now.ModTime().Equal(f.opened.ModTime())
}

// At reports whether path still names this file.
func (f *File) At(path string) bool {
	now, err := os.Stat(path)
	return err == nil && os.SameFile(now, f.opened)
}

// Close unmaps the file.
func (f *File) Close() error {
	var err error
	if f.mapping != nil {
		err = f.mapping.Unmap()
	}
	return errors.Join(err, f.file.Close())
}

func (f *File) maps(address uintptr) bool {
	return address-uintptr(unsafe.Pointer(unsafe.SliceData(f.mapping))) < uintptr(len(f.mapping))
}
