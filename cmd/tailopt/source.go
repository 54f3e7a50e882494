package main

import (
	"context"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"sync"
	"sync/atomic"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
)

// source is the scenarios of a command.
type source struct {
	scenarios client.Scenarios
	names     []string
	// reader is nil unless they come from a file. A call that has been stopped
	// may leave a read in flight, which holds reading.
	reader  *table.Reader
	reading sync.Mutex
	sent    atomic.Int64
}

// open streams a file, or standard input for "-", and shows how far the upload
// has come. The file is closed at exit.
func (a *app) open(ctx context.Context, path string, options table.Options) (*source, error) {
	if namesSet(path) {
		return a.openStored(ctx, path, options)
	}
	options.Stdin, options.Note = a.stdin, a.note
	// Chosen columns are used as they are.
	options.SuspectPrices = options.SuspectPrices && len(options.Columns) == 0
	reader, err := table.Open(path, options)
	if err != nil {
		return nil, err
	}
	s := &source{names: reader.Names(), reader: reader}
	a.output.from = s
	s.scenarios = client.Rows(s.names, 0, func() (values, probabilities []float64, err error) {
		s.reading.Lock()
		defer s.reading.Unlock()
		block, err := reader.Next()
		if err == nil {
			done, total := reader.Progress()
			a.showUpload(s.sent.Add(int64(len(block.Values)/len(s.names))), len(s.names), float64(done), float64(total))
		}
		return block.Values, block.Probabilities, err
	})
	a.atExit(func() error {
		if !s.reading.TryLock() {
			return nil
		}
		defer s.reading.Unlock()
		return reader.Close()
	})
	return s, nil
}

// label returns the date or label of a scenario, or "" if it has none.
func (s *source) label(row int64) string {
	if s == nil || s.reader == nil || !s.reading.TryLock() {
		return ""
	}
	defer s.reading.Unlock()
	return s.reader.Label(int(row))
}

// showUpload shows how far an upload has come. The total is zero if not known.
func (a *app) showUpload(rows int64, columns int, done, total float64) {
	if a.quiet {
		return
	}
	line := fmt.Sprintf("sending %s × %s", terminal.Count(rows), terminal.Count(columns))
	if total > 0 {
		line += fmt.Sprintf("  %3.0f%%", 100*min(done/total, 1))
		if a.status.Live() {
			line += " " + terminal.Bar(done/total, 24)
		}
	}
	a.status.Update(line)
}

var setID = regexp.MustCompile(`^set-[0-9a-f]+$`)

// namesSet reports whether a command's FILE is the id of a stored set.
func namesSet(path string) bool {
	_, err := os.Stat(path)
	return err != nil && setID.MatchString(path)
}

// openStored is open for a stored set. Chosen columns get the set's spelling.
func (a *app) openStored(ctx context.Context, id string, options table.Options) (*source, error) {
	wanted := options.Columns
	options.Columns, options.SuspectPrices = nil, false
	if !reflect.ValueOf(options).IsZero() {
		return nil, usagef("%s is a stored set, so flags that say how to read a file do not apply; give them to scenarios upload", id)
	}
	c, err := a.lastingServer("a stored set")
	if err != nil {
		return nil, err
	}
	set, err := c.GetSet(ctx, id)
	if err != nil {
		return nil, err
	}
	if len(wanted) == 0 {
		return &source{scenarios: client.Stored(id), names: set.Names}, nil
	}
	columns, names := label.NewIndex("column", set.Names), make([]string, len(wanted))
	for j, name := range wanted {
		if names[j], err = columns.Resolve(name); err != nil {
			return nil, usagef("%s: %v", id, err)
		}
	}
	return &source{scenarios: client.Stored(id), names: names}, nil
}
