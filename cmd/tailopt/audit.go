package main

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/report"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
)

// audit is what a report must record of a run, beside its result.
type audit struct {
	args    []string
	started time.Time

	mu    sync.Mutex
	notes []string
}

func (d *audit) addNote(text string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.notes = append(d.notes, text)
}

// noteOnData tells the user how an input was read, and keeps that for the report.
func (a *app) noteOnData(text string) {
	a.output.addNote(text)
	a.note(text)
}

// signature returns what a report says of where its figures come from.
func (o *outputFlags) signature() (r report.Record, err error) {
	r = report.Record{Version: version, Time: o.started, Command: commandLine(o.args)}
	switch s := o.from; {
	case s == nil:
	case s.set != nil:
		r.Input = s.set.facts()
	// A call that was stopped may have left a read in flight.
	case s.reading.TryLock():
		defer s.reading.Unlock()
		p, err := s.reader.Provenance()
		if err != nil {
			return r, err
		}
		r.Input = fileFacts(p, len(s.names))
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	r.Notes = o.notes
	return r, nil
}

// commandLine spells the arguments for a shell, without any token: a report gets passed around.
func commandLine(args []string) string {
	words := []string{"tailopt"}
	for i, arg := range args {
		if strings.HasPrefix(arg, "--token=") {
			arg = "--token=HIDDEN"
		} else if i > 0 && args[i-1] == "--token" {
			arg = "HIDDEN"
		}
		words = append(words, doubt.Shell(arg))
	}
	return strings.Join(words, " ")
}

func fileFacts(p table.Provenance, instruments int) [][2]string {
	name := fmt.Sprintf("%s (%s bytes)", p.Name, terminal.Count(p.Bytes))
	if p.Parts > 0 {
		name = fmt.Sprintf("%s (%s bytes in %s parts)", p.Name, terminal.Count(p.Bytes), terminal.Count(p.Parts))
	}
	facts := append([][2]string{{"File", name}, {"SHA-256", p.SHA256}}, spanFacts(p.From, p.To, p.Dated)...)
	read := terminal.Count(p.Rows)
	if p.Pivoted > 0 {
		read += ", pivoted into " + terminal.Count(p.Pivoted) + " scenarios"
	}
	dropped := []string{"none"}
	for i, d := range p.Dropped {
		dropped = append(dropped[:i], fmt.Sprintf("%s (%s)", terminal.Count(d.Count), d.Reason))
	}
	return append(facts, [2]string{"Rows read", read}, [2]string{"Rows dropped", strings.Join(dropped, "; ")},
		[2]string{"Scenarios used", terminal.Count(p.Scenarios)}, [2]string{"Instruments", terminal.Count(instruments)})
}

func spanFacts(from, to string, dated bool) [][2]string {
	switch {
	case dated:
		return [][2]string{{"Dates", from + " to " + to}}
	case from != "" && to != "":
		return [][2]string{{"Labels", from + " to " + to}}
	}
	return [][2]string{{"Dates", "none are given"}}
}

func (s *storedSet) facts() [][2]string {
	facts := [][2]string{
		{"Stored set", strings.TrimSpace(s.DisplayName + " " + s.Id)},
		{"Checksum", fmt.Sprintf("CRC-32 of the values %08x, of the probabilities %08x", s.GetChecksum().GetValuesCrc32(), s.GetChecksum().GetProbabilitiesCrc32())},
	}
	facts = append(facts, spanFacts(table.Span(int(s.RowCount), func(row int) string { return s.label(int64(row)) }, nil))...)
	return append(facts, [2]string{"Rows dropped", "none here; any that its upload dropped are not known"},
		[2]string{"Scenarios used", terminal.Count(s.RowCount)}, [2]string{"Instruments", terminal.Count(len(s.Names))})
}
