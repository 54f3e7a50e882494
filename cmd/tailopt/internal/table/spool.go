package table

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"io"
	"os"
	"sort"
)

// spillBytes is how much a spill holds in memory.
const spillBytes = 16 << 20

// spill is a buffer that moves to a temporary file when it grows large.
type spill struct {
	memory []byte
	file   *os.File
	size   int64
}

func (s *spill) Write(p []byte) (int, error) {
	if s.file == nil && len(s.memory)+len(p) <= spillBytes {
		s.memory = append(s.memory, p...)
	} else if err := s.writeFile(p); err != nil {
		return 0, fmt.Errorf("keeping rows in a temporary file (TMPDIR chooses the folder): %w", err)
	}
	s.size += int64(len(p))
	return len(p), nil
}

func (s *spill) writeFile(p []byte) (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "tailopt-"); err != nil {
			return err
		}
		// Unlinked at once, the file goes with the process however that ends.
		if err := os.Remove(s.file.Name()); err != nil {
			return err
		}
		if _, err := s.file.Write(s.memory); err != nil {
			return err
		}
		s.memory = nil
	}
	_, err = s.file.Write(p)
	return err
}

// content returns what has been written so far.
func (s *spill) content() *io.SectionReader {
	if s.file != nil {
		return io.NewSectionReader(s.file, 0, s.size)
	}
	return io.NewSectionReader(bytes.NewReader(s.memory), 0, s.size)
}

func (s *spill) Close() error {
	if s.file == nil {
		return nil
	}
	return s.file.Close()
}

// spool keeps batches to be read back in any order.
type spool struct {
	spill
	entries []spoolEntry
	rows    int
}

type spoolEntry struct {
	offset   int64
	firstRow int
}

func (s *spool) add(b *batch) error {
	s.entries = append(s.entries, spoolEntry{offset: s.size, firstRow: s.rows})
	s.rows += b.rows()
	return gob.NewEncoder(&s.spill).Encode(b)
}

func (s *spool) batch(k int) (*batch, error) {
	offset := s.entries[k].offset
	b := new(batch)
	return b, gob.NewDecoder(io.NewSectionReader(s.content(), offset, s.size-offset)).Decode(b)
}

// locate returns the batch that holds a row, and the row's place in it.
func (s *spool) locate(row int) (k, i int) {
	k = sort.Search(len(s.entries), func(k int) bool { return s.entries[k].firstRow > row }) - 1
	return k, row - s.entries[k].firstRow
}

// replay emits the rows in the order in which they were added, or the opposite.
func (s *spool) replay(reversed bool, emit func(*batch) error) error {
	for k := range s.entries {
		if reversed {
			k = len(s.entries) - 1 - k
		}
		b, err := s.batch(k)
		if err != nil {
			return err
		}
		if reversed {
			b.reverse()
		}
		if err := emit(b); err != nil {
			return err
		}
	}
	return nil
}
