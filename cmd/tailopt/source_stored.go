package main

import (
	"context"
	"os"
	"reflect"
	"regexp"
	"strings"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

var setID = regexp.MustCompile(`^set-[0-9a-f]+$`)

// namesSet reports whether a command's FILE is the id of a stored set.
func namesSet(path string) bool {
	_, err := os.Stat(path)
	return err != nil && setID.MatchString(path)
}

// openStored is open for a stored set. Chosen columns get the set's spelling.
func (a *app) openStored(ctx context.Context, id string, in *inputFlags, options table.Options) (*source, error) {
	given := in.chosen
	if options.Use > table.Storage { // the request itself has these
		given.Columns, given.Losses = nil, false
	}
	if !reflect.ValueOf(given).IsZero() || in.offsets != "" {
		return nil, usagef("%s is a stored set, so flags that say how to read a file do not apply; give them to scenarios upload", id)
	}
	c, err := a.lastingServer("a stored set")
	if err != nil {
		return nil, err
	}
	s, err := a.storedSource(ctx, c, id)
	if err != nil {
		return nil, err
	}
	if options.Periods && s.set.newestFirst() {
		return nil, usagef("%s runs from %s back to %s, but drawdowns need the oldest row first; upload the file again with --last %d, which puts dated rows in order",
			id, s.set.label(0), s.set.label(s.set.RowCount-1), s.set.RowCount)
	}
	if options.Held != nil {
		_, err = options.Held(s.names)
	}
	if len(options.Columns) == 0 {
		return s, err
	}
	columns := label.NewIndex("column", s.names)
	s.names = make([]string, len(options.Columns))
	for j, name := range options.Columns {
		if s.names[j], err = columns.Resolve(name); err != nil {
			return nil, usagef("%s: %v", id, err)
		}
	}
	return s, nil
}

func (a *app) storedSource(ctx context.Context, c *client.Client, id string) (*source, error) {
	set, err := c.GetSet(ctx, id)
	if err != nil {
		return nil, err
	}
	stored := &storedSet{ScenarioSet: set}
	stored.fetch = func(rows []int64) []string {
		labels, err := c.SetLabels(ctx, id, rows)
		if err != nil {
			set.HasLabels = false
			a.note("the labels of " + id + " could not be fetched, so rows go by their numbers: " + err.Error())
		}
		return labels
	}
	a.output.from = &source{scenarios: client.Stored(id), names: set.Names, set: stored}
	return a.output.from, nil
}

// recallSet finds the set of a job or a call, for its labels and its report. It may have been deleted since.
func (a *app) recallSet(ctx context.Context, c *client.Client, spec *pb.JobSpec) {
	for _, from := range []*pb.ScenarioSource{spec.GetSolve().GetScenarios(), spec.GetFrontier().GetScenarios(), spec.GetRegress().GetScenarios()} {
		if id := from.GetScenarioSetId(); id != "" {
			_, _ = a.storedSource(ctx, c, id)
		}
	}
}

// storedSet is a set on a server, with the page of its labels that was fetched last.
type storedSet struct {
	*pb.ScenarioSet
	fetch func(rows []int64) []string
	first int64
	page  []string
}

const labelPage = 2000

func (s *storedSet) label(row int64) string {
	if !s.HasLabels || row < 0 || row >= s.RowCount {
		return ""
	}
	if row < s.first || row >= s.first+int64(len(s.page)) {
		s.first = row - row%labelPage
		rows := make([]int64, min(labelPage, s.RowCount-s.first))
		for i := range rows {
			rows[i] = s.first + int64(i)
		}
		if s.page = s.fetch(rows); len(s.page) != len(rows) {
			return ""
		}
	}
	return s.page[row-s.first]
}

// newestFirst reports that the labels are dates, of which the first is after the last however they are read.
func (s *storedSet) newestFirst() (falls bool) {
	first, last := cell.ParseDate(s.label(0)), cell.ParseDate(s.label(s.RowCount-1))
	for order := range cell.Orders {
		if first.Valid[order] && last.Valid[order] {
			if falls = first.Time[order] > last.Time[order]; !falls {
				return false
			}
		}
	}
	return falls
}

// maxLabelBytes is the most that a stored set keeps of a label.
const maxLabelBytes = 256

// storable cuts a label to what a stored set takes.
func storable(text string) string {
	if len(text) <= maxLabelBytes && !strings.Contains(text, "\x00") {
		return text
	}
	return strings.ToValidUTF8(strings.ReplaceAll(text[:min(len(text), maxLabelBytes)], "\x00", ""), "")
}
