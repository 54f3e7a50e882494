package table

import (
	"encoding/gob"
	"io"
	"sort"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/spill"
)

// spool keeps batches to be read back in any order.
type spool struct {
	spill.Buffer
	entries []spoolEntry
	rows    int
}

type spoolEntry struct {
	offset   int64
	firstRow int
}

func (s *spool) add(b *batch) error {
	s.entries = append(s.entries, spoolEntry{offset: s.Size(), firstRow: s.rows})
	s.rows += b.rows()
	return gob.NewEncoder(&s.Buffer).Encode(b)
}

func (s *spool) batch(k int) (*batch, error) {
	offset := s.entries[k].offset
	b := new(batch)
	return b, gob.NewDecoder(io.NewSectionReader(s.Content(), offset, s.Size()-offset)).Decode(b)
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
