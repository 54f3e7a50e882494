package table

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
)

// Provenance says what was read, and what became of it.
type Provenance struct {
	Name  string
	Bytes int64
	// SHA256 is of the file as it is stored. For a folder it is of the lines that
	// sha256sum prints for its Parts, in their order.
	SHA256 string
	Parts  int
	// Rows counts the rows of data in the file. Pivoted is the number of scenarios
	// that those of a long or transposed table made, and is otherwise zero.
	Rows, Pivoted int
	Dropped       []Drop
	Scenarios     int
	// From and To are the earliest and latest dates, if Dated is set, and otherwise
	// the first and last labels.
	From, To string
	Dated    bool
}

// Drop counts the rows or scenarios that were left out for one reason.
type Drop struct {
	Count  int
	Reason string
}

const (
	summaryRow  = "summaries of other rows"
	missingCell = "a missing cell"
	beforeLast  = "before the window of --last"
)

// tally counts rows on their way through the stages.
type tally struct {
	rows, pivoted, used int
	dropped             []Drop
}

func (t *tally) read(rows, unwanted int) {
	t.rows += rows
	t.drop(unwanted, "not chosen by --where")
}

func (t *tally) pivot(scenarios int) { t.pivoted = scenarios }

func (t *tally) drop(n int, reason string) {
	if n <= 0 {
		return
	}
	if i := slices.IndexFunc(t.dropped, func(d Drop) bool { return d.Reason == reason }); i >= 0 {
		t.dropped[i].Count += n
	} else {
		t.dropped = append(t.dropped, Drop{n, reason})
	}
}

// Provenance describes a file that Next has read to the end. It reads the file
// once more, for the checksum.
func (r *Reader) Provenance() (Provenance, error) {
	in := r.in
	p := Provenance{Name: in.name, Bytes: in.size, Rows: in.tally.rows, Pivoted: in.tally.pivoted, Dropped: in.tally.dropped, Scenarios: in.tally.used}
	var err error
	switch digest := sha256.New(); {
	case in.folder != nil:
		for _, part := range in.folder.Parts {
			sum, err := checksum(filepath.Join(in.name, part))
			if err != nil {
				return p, in.unreadable(err)
			}
			fmt.Fprintf(digest, "%x  %s\n", sum, part)
		}
		p.SHA256, p.Parts = hex.EncodeToString(digest.Sum(nil)), len(in.folder.Parts)
	case in.file != nil:
		_, err = io.Copy(digest, io.NewSectionReader(in.file, 0, in.size))
		p.SHA256 = hex.EncodeToString(digest.Sum(nil))
	case in.digest != nil:
		_, err = io.Copy(io.Discard, in.stream)
		p.SHA256, p.Bytes = hex.EncodeToString(in.digest.Sum(nil)), in.read.Load()
	}
	if err != nil {
		return p, in.unreadable(err)
	}
	p.From, p.To, p.Dated = Span(r.labels.rows, r.Label, r.layout.Dates)
	return p, nil
}

func checksum(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	digest := sha256.New()
	_, err = io.Copy(digest, file)
	return digest.Sum(nil), err
}

// Span returns the earliest and latest of some labels that are dates, or else the
// first and last. Where the order of day and month is open, it takes the reading
// under which the dates turn back least.
func Span(rows int, label func(row int) string, order *cell.Order) (from, to string, dated bool) {
	type reading struct {
		from, to                 string
		earliest, latest, last   int64
		valid, forward, backward int
	}
	var readings [cell.Orders]reading
	for row := 0; row < rows && (row < sampleRecords || readings != [cell.Orders]reading{}); row++ {
		text := label(row)
		date := cell.ParseDate(text)
		for k := range readings {
			r, time := &readings[k], date.Time[k]
			if !date.Valid[k] || order != nil && *order != cell.Order(k) {
				continue
			}
			if r.valid++; r.valid == 1 || time < r.earliest {
				r.earliest, r.from = time, text
			}
			if r.valid == 1 || time > r.latest {
				r.latest, r.to = time, text
			}
			if r.valid > 1 && time > r.last {
				r.forward++
			} else if r.valid > 1 {
				r.backward++
			}
			r.last = time
		}
	}
	best := slices.MaxFunc(readings[:], func(a, b reading) int {
		return cmp.Or(a.valid-b.valid, max(a.forward, a.backward)-max(b.forward, b.backward))
	})
	if 2*best.valid <= rows {
		return label(0), label(rows - 1), false
	}
	return best.from, best.to, true
}
