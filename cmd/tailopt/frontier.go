package main

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/report"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// timeForNames is the time limit for each point of a sweep of names, unless one is given.
const timeForNames = 10 * time.Second

type frontierFlags struct {
	solveFlags
	points          int32
	returns, levels []float64
	names           []int32
	job             detachFlags
}

func newFrontierCommand(a *app) *cobra.Command {
	var f frontierFlags
	cmd := &cobra.Command{
		Use:   "frontier FILE",
		Short: "Trace return against risk, or risk against level or number of names",
		Long: `Solve the problem that optimize would, at each of several floors on the return,
levels, or numbers of names. Each point starts from the one before, and is printed
as soon as it is solved. Ctrl-C stops with the points so far.

The numbers of names share the time limit, which is 10 s for each unless it is given.
--time-limit 0 waits for every proof.`,
		Example: `  tailopt frontier prices.csv --prices --measure cvar --level 0.95 --points 10
  tailopt frontier pnl.csv --book BOOK --levels 0.9,0.95,0.99
  tailopt frontier pnl.csv --book BOOK --names 1,2,3,4,5,6`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.frontier(cmd.Context(), args[0], &f) },
	}
	cmd.Flags().Int32Var(&f.points, "points", 20, "`N` return floors, from the least risky portfolio's to the highest")
	cmd.Flags().Float64SliceVar(&f.returns, "returns", nil, "these return floors, as a `LIST` with commas")
	cmd.Flags().Float64SliceVar(&f.levels, "levels", nil, "these levels of the risk, as a `LIST` with commas")
	cmd.Flags().Int32SliceVar(&f.names, "names", nil, "at most so many names or hedges, as a `LIST` with commas")
	f.register(cmd)
	a.output.registerWithReport(cmd)
	f.job.register(a, cmd)
	return cmd
}

func (f *frontierFlags) sweep() (*pb.Sweep, error) {
	const why = "a frontier has one sweep"
	for _, err := range []error{
		conflict(f.cmd, why, "points", "returns", "levels", "names"),
		conflict(f.cmd, why, "returns", "levels", "names"),
		conflict(f.cmd, why, "levels", "names"),
		conflict(f.cmd, "the sweep sets the level", "levels", "level"),
	} {
		if err != nil {
			return nil, err
		}
	}
	if !f.cmd.Flags().Changed("time-limit") {
		f.timeLimit = time.Duration(len(f.names)) * timeForNames
	}
	if len(f.returns)+len(f.levels)+len(f.names) > 0 {
		return &pb.Sweep{Returns: f.returns, Levels: f.levels, MaxPositions: f.names}, nil
	}
	return &pb.Sweep{Points: f.points}, nil
}

func (a *app) frontier(ctx context.Context, path string, f *frontierFlags) error {
	sweep, err := f.sweep()
	if err != nil {
		return err
	}
	t, err := a.prepare(ctx, path, &f.solveFlags)
	if err != nil {
		return err
	}
	if f.job.detached {
		start := &pb.FrontierStart{Problem: t.problem, Options: t.options, Sweep: sweep}
		return t.locate(a.submit(ctx, &f.job, t.scenarios, &pb.JobSpec{Kind: &pb.JobSpec_Frontier{Frontier: start}}))
	}
	c, err := a.connect()
	if err != nil {
		return err
	}
	view := a.newFrontierView(t.problem)
	result, err := c.Frontier(ctx, t.scenarios, t.problem, sweep, t.options, append(a.follow(), client.OnPoint(view.point))...)
	if err != nil {
		return t.locate(err)
	}
	return view.finish(result)
}

// frontierView prints a frontier point by point.
type frontierView struct {
	*app
	page    *terminal.Page
	table   *summary.Frontier
	problem *pb.Problem
}

// newFrontierView takes the problem, which may be nil, for its title.
func (a *app) newFrontierView(problem *pb.Problem) *frontierView {
	page := terminal.NewPage(a.stdout)
	return &frontierView{app: a, page: page, table: summary.NewFrontier(page, problem), problem: problem}
}

func (v *frontierView) point(point *pb.FrontierPoint) {
	if !v.json {
		v.status.Clear()
		v.table.Point(point)
	}
}

// finish prints the rest, and returns the outcome of the worst point.
func (v *frontierView) finish(result *pb.FrontierResult) error {
	err := v.deliver(result,
		func(*terminal.Page) { v.table.Finish(result) },
		func() *report.Page { return report.Frontier(result, v.problem) })
	if err != nil {
		return err
	}
	if err := v.page.Err(); err != nil {
		return err
	}
	if result.StoppedBy != pb.StopReason_STOP_REASON_UNSPECIFIED {
		return exitStopped
	}
	var worst error
	for _, point := range result.Points {
		if err := outcome(point.GetResult().GetStatus()); err != nil && !errors.Is(worst, exitStopped) {
			worst = err
		}
	}
	return worst
}
