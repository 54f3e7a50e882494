package main

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tailopt/tailopt/client"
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
