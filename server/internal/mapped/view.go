package mapped

import (
	"errors"
	"io/fs"
	"os"
	"runtime/debug"
	"unsafe"

	"github.com/edsrzf/mmap-go"
)

// The errors of Guard.
var (
	ErrChanged    = errors.New("the file was changed while in use")
	ErrUnreadable = errors.New("the disk could not read the file")
)

// View is a file, mapped read-only.
type View struct {
	// Bytes must be read inside Guard.
	Bytes []byte
	// Info describes the file as it was when it was mapped.
	Info fs.FileInfo
	file *os.File
}

// Map maps all of a file, which must stay open until Unmap.
func Map(file *os.File) (*View, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	v := &View{Info: info, file: file}
	if info.Size() > 0 {
		if v.Bytes, err = mmap.MapRegion(file, int(info.Size()), mmap.RDONLY, 0, 0); err != nil {
			return nil, err
		}
	}
	return v, nil
}

// Guard calls read, and returns ErrChanged or ErrUnreadable instead of its outcome if either came
// true meanwhile. Reading a mapped page that is gone raises a signal, which would otherwise end the
// process.
func (v *View) Guard(read func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		cause := recover()
		fault, isFault := cause.(interface{ Addr() uintptr })
		switch {
		case v.Changed():
			err = ErrChanged
		case isFault && fault.Addr()-uintptr(unsafe.Pointer(unsafe.SliceData(v.Bytes))) < uintptr(len(v.Bytes)):
			err = ErrUnreadable
		case cause != nil:
			panic(cause)
		}
	}()
	return read()
}

// Changed reports whether the file's size or time shows a write since it was mapped.
func (v *View) Changed() bool {
	now, err := v.file.Stat()
	return err != nil || now.Size() != v.Info.Size() || !now.ModTime().Equal(v.Info.ModTime())
}

// Unmap ends the view, and leaves the file open.
func (v *View) Unmap() error {
	if v.Bytes == nil {
		return nil
	}
	return (*mmap.MMap)(&v.Bytes).Unmap()
}
