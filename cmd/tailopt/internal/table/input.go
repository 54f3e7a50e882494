package table

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/columnar"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/spill"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/textfile"
)

// input is an open file, unpacked if it was gzip.
type input struct {
	*origin
	stream  *bufio.Reader
	plain   *os.File  // set if the content can be read in place
	file    *os.File  // set if it is a regular one, packed or not
	array   *npyArray // set if plain holds just one, in the form that a server reads in place
	folder  *columnar.Folder
	digest  hash.Hash // of what a pipe has given, if the options ask for it
	size    int64     // of the file as stored; zero if unknown
	read    atomic.Int64
	closers []io.Closer
}

func openInput(path string, options Options) (*input, error) {
	in := &input{origin: &origin{Options: options, name: path, unit: "line", tally: new(tally)}}
	source := options.Stdin
	if path == "-" && source != nil {
		in.name = "standard input"
	} else {
		file, err := os.Open(path)
		if err != nil {
			return nil, in.unreadable(err)
		}
		source, in.closers = file, []io.Closer{file}
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			in.plain, in.file, in.size = file, file, info.Size()
		} else if err == nil && info.IsDir() {
			if in.folder, err = columnar.OpenFolder(path); err != nil {
				return nil, errors.Join(in.errorf("%v", err), in.Close())
			}
			in.folder.Watch = func(part io.ReaderAt) io.ReaderAt { return countedAt{part, &in.read} }
			source, in.size = bytes.NewReader(nil), in.folder.Size
		}
	}
	if in.Checksum && in.file == nil && in.folder == nil {
		in.digest = sha256.New()
		source = io.TeeReader(source, in.digest)
	}
	stream, packed, err := textfile.Unpack(counted{source, &in.read})
	if err != nil {
		return nil, errors.Join(in.unreadable(err), in.Close())
	}
	if in.stream = stream; packed {
		in.plain = nil
	}
	return in, nil
}

func (in *input) Close() (err error) {
	for i := len(in.closers) - 1; i >= 0; i-- {
		err = errors.Join(err, in.closers[i].Close())
	}
	in.closers = nil
	return err
}

// unreadable reports a failure to read the user's file, which is theirs to fix.
func (o *origin) unreadable(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	return o.errorf("%v", err)
}

// The first bytes of the binary formats.
const (
	npyMagic = "\x93NUMPY"
	zipMagic = "PK\x03\x04"
	oleMagic = "\xd0\xcf\x11\xe0"
)

func (in *input) startsWith(magic string) bool {
	head, _ := in.stream.Peek(len(magic))
	return bytes.Equal(head, []byte(magic))
}

// seekable returns the content for a format that is not read front to back. A
// pipe or an archive is first copied aside, up to one byte past the limit.
func (in *input) seekable(limit int64) (*io.SectionReader, error) {
	if in.plain != nil {
		return io.NewSectionReader(countedAt{in.plain, &in.read}, 0, in.size), nil
	}
	aside := new(spill.Buffer)
	in.closers = append(in.closers, aside)
	if _, err := io.Copy(aside, io.LimitReader(in.stream, limit+1)); err != nil {
		return nil, in.errorf("%v", err)
	}
	return aside.Content(), nil
}

type counted struct {
	io.Reader
	total *atomic.Int64
}

func (c counted) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.total.Add(int64(n))
	return n, err
}

type countedAt struct {
	io.ReaderAt
	total *atomic.Int64
}

func (c countedAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := c.ReaderAt.ReadAt(p, offset)
	c.total.Add(int64(n))
	return n, err
}
