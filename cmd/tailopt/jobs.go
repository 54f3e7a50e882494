package main

import (
	"context"
	"iter"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/emptypb"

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

type serverAction func(ctx context.Context, c *client.Client, args []string) error

// serverCommand returns a command about what a server keeps.
func (a *app) serverCommand(use, short string, args cobra.PositionalArgs, action serverAction) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		c, err := a.lastingServer(cmd.Context(), cmd.Parent().Name()+" "+cmd.Name())
		if err != nil {
			return err
		}
		return action(cmd.Context(), c, args)
	}}
}

func (a *app) deleteCommand(short string, remove func(*client.Client, context.Context, string) error) *cobra.Command {
	return a.serverCommand("delete ID...", short, cobra.MinimumNArgs(1), func(ctx context.Context, c *client.Client, ids []string) error {
		for _, id := range ids {
			if err := remove(c, ctx, id); err != nil {
				return err
			}
			a.inform("deleted %s", id)
		}
		return a.print(&emptypb.Empty{}, func(*terminal.Page) {})
	})
}

// collect returns the first items of a list, or all of them for zero.
func collect[T any](list iter.Seq2[T, error], most int) (items []T, err error) {
	for item, err := range list {
		if err != nil {
			return nil, err
		}
		if items = append(items, item); len(items) == most {
			break
		}
	}
	return items, nil
}
