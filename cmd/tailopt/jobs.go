package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func newJobsCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "jobs",
		Short: "Follow and manage the jobs on a server",
		Long: `A job is the work of optimize, frontier, regress or study, submitted with --detach.
It outlives the command, its connection and a crash of the server.`,
	}
	showJob := func(call func(*client.Client, context.Context, string) (*pb.Job, error)) serverAction {
		return func(ctx context.Context, c *client.Client, args []string) error {
			job, err := call(c, ctx, args[0])
			if err != nil {
				return err
			}
			return a.print(job, func(page *terminal.Page) { summary.Job(page, job) })
		}
	}
	cmd.AddCommand(
		newWatchCommand(a),
		newListJobsCommand(a),
		a.serverCommand("get ID", "Describe a job and its progress", cobra.ExactArgs(1), showJob((*client.Client).GetJob)),
		a.serverCommand("cancel ID", "End a job with its best answer so far", cobra.ExactArgs(1), showJob((*client.Client).CancelJob)),
		a.deleteCommand("Delete jobs that have ended", (*client.Client).DeleteJob),
	)
	return cmd
}

func newListJobsCommand(a *app) *cobra.Command {
	var state pb.JobState
	var most int
	cmd := a.serverCommand("list", "List jobs, newest first", cobra.NoArgs, func(ctx context.Context, c *client.Client, _ []string) error {
		jobs, err := collect(c.ListJobs(ctx, state), most)
		if err != nil {
			return err
		}
		return a.print(&pb.ListJobsResponse{Jobs: jobs}, func(page *terminal.Page) { summary.Jobs(page, jobs) })
	})
	enumFlag(cmd, &state, "state", "", "list only the jobs in this state")
	cmd.Flags().Var(countFlag(&most), "limit", "list only the newest N")
	return cmd
}
