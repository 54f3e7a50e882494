package main

import (
	"fmt"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// follow returns the options of a long call: its progress shows, and goes to any
// others who want it, and Ctrl-C asks for the best answer so far.
func (a *app) follow(others ...func(*pb.Progress)) []client.CallOption {
	show := a.progressShower()
	return []client.CallOption{
		client.StopOn(a.stopOnInterrupt()),
		client.OnProgress(func(p *pb.Progress) {
			show(p)
			for _, other := range others {
				other(p)
			}
		}),
	}
}

// maxLoggedSteps is how many steps of a solve each get a line in a log. Later
// ones, and those of a call in parts, show every few seconds.
const maxLoggedSteps = 30

func (a *app) progressShower() func(*pb.Progress) {
	var last *pb.Progress
	steps := 0
	return func(p *pb.Progress) {
		switch {
		case a.quiet || p.Phase == pb.Phase_PHASE_RECEIVING:
		case boundsMoved(last, p) && p.PartCount == 0 && steps < maxLoggedSteps:
			steps++
			a.status.Step(progressLine(p))
		default:
			a.status.Update(progressLine(p))
		}
		a.output.record(p)
		last = p
	}
}

func boundsMoved(before, after *pb.Progress) bool {
	return before.GetLowerBound() != after.GetLowerBound() || before.GetUpperBound() != after.GetUpperBound()
}

// progressLine has what matters most at the left, where a narrow screen keeps it.
func progressLine(p *pb.Progress) string {
	line := fmt.Sprintf("%5.1fs", p.ElapsedSeconds)
	if p.PartCount > 0 {
		line += fmt.Sprintf("  %d/%d", p.Part+1, p.PartCount)
	}
	if p.LowerBound != nil || p.UpperBound != nil {
		line += "  " + summary.Bounds(p.LowerBound, p.UpperBound)
	}
	if p.Phase == pb.Phase_PHASE_BRANCHING {
		line += "  nodes " + terminal.Count(p.Nodes)
	} else if p.PartitionSize > 0 {
		line += "  cells " + terminal.Count(p.PartitionSize)
	}
	return line + "  " + keyword.Of(p.Phase)
}

// note tells the user something that they should not miss.
func (a *app) note(text string) { a.status.Print("note: " + text) }

// inform tells the user what is going on.
func (a *app) inform(format string, args ...any) {
	if !a.quiet {
		a.status.Print(fmt.Sprintf(format, args...))
	}
}
