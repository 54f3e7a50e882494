package main

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/problemfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// source is the scenarios of a command.
type source struct {
	scenarios client.Scenarios
	names     []string
	// set is nil unless they are stored.
	set *storedSet
	// prices is set if they are the returns of a file's prices.
	prices bool
	// reader is nil unless they come from a file. A call that has been stopped
	// may leave a read in flight, which holds reading.
	reader  *table.Reader
	reading sync.Mutex
	sent    atomic.Int64
}

// open streams a file, or standard input for "-", and shows how far the upload
// has come. The file is closed at exit.
func (a *app) open(ctx context.Context, path string, in *inputFlags, options table.Options) (*source, error) {
	if err := in.check(path); err != nil {
		return nil, err
	}
	if namesSet(path) {
		return a.openStored(ctx, path, in, options)
	}
	options.Stdin, options.Note, options.Checksum = a.stdin, a.noteOnData, a.output.report != ""
	// Columns that are chosen as variables are used as they are.
	options.SuspectPrices = options.SuspectPrices && (len(options.Columns) == 0 || options.Use <= table.Storage)
	reader, err := table.Open(path, options)
	if err != nil {
		return nil, err
	}
	s := &source{names: reader.Names(), reader: reader, prices: options.Prices}
	a.output.from = s
	a.atExit(func() error {
		if !s.reading.TryLock() {
			return nil
		}
		defer s.reading.Unlock()
		return reader.Close()
	})
	layout := scenario.Layout{Names: s.names, Sparse: reader.Sparse()}
	if layout.Offsets, err = a.offsets(in, s.names, options.Use); err != nil {
		return nil, err
	}
	if a.mapInPlace(s, layout) {
		return s, nil
	}
	s.scenarios = client.Blocks(layout, reader.Rows(), func() (scenario.Block, error) {
		s.reading.Lock()
		defer s.reading.Unlock()
		block, err := reader.Next()
		if err == nil {
			done, total := reader.Progress()
			sent := s.sent.Add(int64(layout.Rows(block)))
			if reader.Rows() > 0 {
				done, total = sent, int64(reader.Rows())
			}
			a.showUpload(sent, len(s.names), float64(done), float64(total))
		}
		for i, text := range block.Labels {
			block.Labels[i] = storable(text)
		}
		return block, err
	})
	return s, nil
}

// mapInPlace has a server that is yet to start in this process map a source's file, if
// that holds the scenarios just as they are.
func (a *app) mapInPlace(s *source, layout scenario.Layout) bool {
	if remote, err := a.remote(); remote || err != nil || a.connection.client != nil || a.connection.sharedFile != nil {
		return false
	}
	array, ok := s.reader.InPlace()
	if ok {
		header := &pb.ScenarioHeader{Names: layout.Names, Offsets: layout.Offsets, RowCount: int64(array.Rows), SinglePrecision: array.Single}
		a.connection.sharedFile, s.scenarios = array.File, client.Shared(&pb.SharedScenarios{Header: header, ValuesStart: array.Start})
	}
	return ok
}

// offsets returns the gains of --offsets by column, or nil.
func (a *app) offsets(in *inputFlags, names []string, use table.Use) ([]float64, error) {
	if in.offsets == "" {
		return nil, nil
	}
	if in.chosen.Losses && use == table.Variables {
		return nil, usagef("--offsets are gains, and conflict with --losses in a command that takes columns as they are")
	}
	gains, err := problemfile.Offsets(in.offsets, names, a.fileOptions(in))
	offsets := make([]float64, len(names))
	for j, name := range names {
		if offsets[j] = gains[name]; in.chosen.Losses && use == table.Summary {
			offsets[j] = -gains[name]
		}
	}
	if err == nil {
		a.output.addNote(fmt.Sprintf("%s: adds a gain to %d of the %d instruments in every scenario", in.offsets, len(gains), len(names)))
	}
	return offsets, err
}

// cells says what the values are, which decides what a file of positions must give.
func (s *source) cells() (cells problemfile.Cells) {
	if s.prices {
		cells.LatestPrices = s.reader.LatestPrices
	}
	cells.LikeReturns = s.reader != nil && s.reader.LikeReturns()
	return cells
}

// positions reads a file of positions in the instruments.
func (s *source) positions(path string, options problemfile.Options) (map[string]float64, error) {
	holdings, err := problemfile.ReadHoldings(path, s.names, options)
	if err != nil {
		return nil, err
	}
	return holdings.Positions(s.cells())
}

// label returns the date or label of a scenario, or "" if it has none.
func (s *source) label(row int64) string {
	if s != nil && s.set != nil {
		return s.set.label(row)
	}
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
