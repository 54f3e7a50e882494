package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func newWatchCommand(a *app) *cobra.Command {
	cmd := a.serverCommand("watch ID", "Follow a job, and print its result", cobra.ExactArgs(1),
		func(ctx context.Context, c *client.Client, args []string) error { return a.watch(ctx, c, args[0]) })
	cmd.Long = `Follow a job, and print its result as its command would have, with the same exit
status. If the server goes away, watch waits for it and goes on. Ctrl-C leaves the
job running; jobs cancel ends it.`
	a.output.registerWithReport(cmd)
	return cmd
}

func (a *app) watch(ctx context.Context, c *client.Client, id string) error {
	job, err := c.GetJob(ctx, id)
	if err != nil {
		return err
	}
	if job.State == pb.JobState_JOB_STATE_QUEUED {
		a.inform("waiting in the queue")
	}
	a.recallSet(ctx, c, job.GetSpec())
	printed, err := a.await(job.GetSpec(), func(options ...client.CallOption) (*client.JobResult, error) { return c.WaitJob(ctx, id, options...) })
	if printed || err != nil {
		return err
	}
	// A job that is cancelled before it has a result can only be described.
	if job, err = c.GetJob(ctx, id); err != nil {
		return err
	}
	return cmp.Or(a.print(job, func(page *terminal.Page) { summary.Job(page, job) }), error(exitStopped))
}

// await shows the progress of a job or a call, and prints its result if it has one.
func (a *app) await(spec *pb.JobSpec, wait func(...client.CallOption) (*client.JobResult, error)) (printed bool, err error) {
	options := []client.CallOption{client.OnProgress(a.progressShower())}
	var frontier *frontierView
	if start := spec.GetFrontier(); start != nil {
		frontier = a.newFrontierView(start.Problem)
		options = append(options, client.OnPoint(frontier.point))
	}
	result, err := wait(options...)
	switch {
	case err != nil:
		return false, err
	case result.Solve != nil:
		return true, a.printSolve(result.Solve, spec.GetSolve().GetProblem(), a.output.from)
	case result.Frontier != nil:
		return true, frontier.finish(result.Frontier)
	case result.Regress != nil:
		return true, a.printRegression(result.Regress, spec.GetRegress().GetProblem(), a.output.from)
	case result.Study != nil:
		return true, a.printStudy(result.Study)
	}
	return false, nil
}
