package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// detachFlags turn a long command into a job.
type detachFlags struct {
	detached bool
	options  client.JobOptions
}

// register adds the flags, and their checks ahead of the command's work.
func (d *detachFlags) register(a *app, cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&d.detached, "detach", false, "submit a job to --server and print it; follow it with jobs watch")
	flags.StringVar(&d.options.DisplayName, "name", "", "with --detach: a `NAME` for the job in lists")
	flags.StringVar(&d.options.RequestID, "request-id", "", "with --detach: a `KEY` with which a repeat of the command gives the same job")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := d.check(a, cmd); err != nil {
			return err
		}
		return run(cmd, args)
	}
}

func (d *detachFlags) check(a *app, cmd *cobra.Command) error {
	if !d.detached {
		if d.options != (client.JobOptions{}) {
			return usagef("--name and --request-id need --detach")
		}
		return nil
	}
	if err := conflict(cmd, "there is no result yet; give it to jobs watch", "detach", "output", "report"); err != nil {
		return err
	}
	if err := conflict(cmd, "there is no result to write it from", "detach", "envelope"); err != nil {
		return err
	}
	_, err := a.lastingServer("--detach")
	return err
}

// submit queues a command's work, and prints the job.
func (a *app) submit(ctx context.Context, d *detachFlags, scenarios client.Scenarios, spec *pb.JobSpec) error {
	c, err := a.connect()
	if err != nil {
		return err
	}
	job, err := c.SubmitJob(ctx, scenarios, spec, d.options)
	if err != nil {
		return err
	}
	link := pageLink(ctx, c, job.Id)
	if a.json && link != "" {
		a.inform("Watch it at %s", link)
	}
	return a.print(job, func(page *terminal.Page) {
		summary.Job(page, job)
		page.Paragraph("Follow it with: tailopt jobs watch %s", job.Id)
		if link != "" {
			page.Paragraph("Or watch it at: %s", link)
		}
	})
}
