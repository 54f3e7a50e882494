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

func newCallsCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "calls",
		Short: "Follow and stop the calls that are running on a server",
		Long: `A call is work whose caller is waiting for it: a command without --detach, or a
program's solve. A server remembers it for up to ten minutes after its end.`,
	}
	show := func(ask func(*client.Client, context.Context, string) (*pb.Call, error)) serverAction {
		return func(ctx context.Context, c *client.Client, args []string) error {
			call, err := ask(c, ctx, args[0])
			if err != nil {
				return err
			}
			return a.printCall(call)
		}
	}
	watch := a.serverCommand("watch ID", "Follow a call, and print its result", cobra.ExactArgs(1), a.watchCall)
	a.output.registerWithReport(watch)
	cmd.AddCommand(
		watch,
		newListCallsCommand(a),
		a.serverCommand("get ID", "Describe a call and its progress", cobra.ExactArgs(1), show((*client.Client).GetCall)),
		a.serverCommand("cancel ID", "End a call; its caller gets the best answer so far", cobra.ExactArgs(1), show((*client.Client).CancelCall)),
	)
	return cmd
}

func newListCallsCommand(a *app) *cobra.Command {
	var ended bool
	cmd := a.serverCommand("list", "List running calls, newest first", cobra.NoArgs, func(ctx context.Context, c *client.Client, _ []string) error {
		calls, err := c.ListCalls(ctx, ended)
		if err != nil {
			return err
		}
		return a.print(&pb.ListCallsResponse{Calls: calls}, func(page *terminal.Page) { summary.Calls(page, calls) })
	})
	cmd.Flags().BoolVar(&ended, "ended", false, "list the calls that ended lately too")
	return cmd
}

func (a *app) printCall(call *pb.Call) error {
	return a.print(call, func(page *terminal.Page) { summary.Call(page, call) })
}

func (a *app) watchCall(ctx context.Context, c *client.Client, args []string) error {
	call, err := c.GetCall(ctx, args[0])
	if err != nil {
		return err
	}
	if call.Spec == nil {
		return usagef("%s is a call of %s, whose answer goes only to its caller", call.Id, call.Method)
	}
	a.recallSet(ctx, c, call.Spec)
	printed, err := a.await(call.Spec, func(options ...client.CallOption) (*client.JobResult, error) {
		return c.WaitCall(ctx, call.Id, options...)
	})
	if printed || err != nil {
		return err
	}
	if call, err = c.GetCall(ctx, call.Id); err != nil {
		return err
	}
	return cmp.Or(a.printCall(call), error(exitStopped))
}
