package setfile

import (
	"context"
	"errors"
	"hash/crc32"
	"io/fs"
	"os"
	"runtime/debug"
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
		return f.verify(ctx)
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (c Contents) verify(ctx context.Context) error {
	const block = 64 << 20
	var sum uint32
	for rest := wire.Bytes(c.Values); len(rest) > 0; rest = rest[min(block, len(rest)):] {
		if err := ctx.Err(); err != nil {
			return err
		}
		sum = crc32.Update(sum, crc32.IEEETable, rest[:min(block, len(rest))])
	}
	if sum != c.Digest.Values {
		return damaged("the values do not match their checksum")
	}
	if crc32.ChecksumIEEE(wire.Bytes(c.Probabilities)) != c.Digest.Probabilities {
		return damaged("the probabilities do not match their checksum")
	}
	return nil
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
