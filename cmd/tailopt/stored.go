package main

import (
	"context"
	"iter"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
)

type serverAction func(ctx context.Context, c *client.Client, args []string) error

// serverCommand returns a command about what a server keeps.
func (a *app) serverCommand(use, short string, args cobra.PositionalArgs, action serverAction) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		c, err := a.lastingServer(cmd.Parent().Name() + " " + cmd.Name())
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
