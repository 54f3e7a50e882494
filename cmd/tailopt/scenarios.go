package main

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func newScenariosCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "scenarios",
		Short: "Store scenario sets on a server",
		Long:  "A set is uploaded once. Its id then stands for FILE in any command.",
		Example: `  tailopt scenarios upload prices.csv --prices
  tailopt optimize set-0193c1a7e2f07d35b1c4a09e6f5d8b21 --measure cvar`,
	}
	cmd.AddCommand(
		newUploadCommand(a),
		newSimulateSetCommand(a),
		newListSetsCommand(a),
		a.serverCommand("get ID", "Describe a set", cobra.ExactArgs(1), func(ctx context.Context, c *client.Client, args []string) error {
			return a.printSet(c.GetSet(ctx, args[0]))
		}),
		a.deleteCommand("Delete sets that no unfinished job needs", (*client.Client).DeleteSet),
	)
	return cmd
}

func registerSetOptions(cmd *cobra.Command, options *client.SetOptions) {
	cmd.Flags().StringVar(&options.DisplayName, "name", "", "a `NAME` for the set in lists")
	cmd.Flags().StringVar(&options.RequestID, "request-id", "", "a `KEY` with which a repeat of the command goes on with the same set")
}

func newUploadCommand(a *app) *cobra.Command {
	var input inputFlags
	var options client.SetOptions
	cmd := a.serverCommand("upload FILE", "Upload a file as a set", cobra.ExactArgs(1), func(ctx context.Context, c *client.Client, args []string) error {
		source, err := a.open(ctx, args[0], &input, input.options(table.Storage))
		if err != nil {
			return err
		}
		if source.reader == nil {
			return usagef("%s is stored already", args[0])
		}
		if options.DisplayName == "" && args[0] != "-" {
			options.DisplayName = terminal.Safe(filepath.Base(args[0]))
		}
		return a.printSet(c.UploadSet(ctx, source.scenarios, options))
	})
	cmd.Long = `Upload FILE, or - for standard input, and verify it by checksum. If the server goes
away, upload waits for it and goes on. To go on after this command itself has been
interrupted, give --request-id both times.`
	registerSetOptions(cmd, &options)
	input.register(cmd)
	return cmd
}

func newSimulateSetCommand(a *app) *cobra.Command {
	var model modelFlags
	var options client.SetOptions
	cmd := a.serverCommand("simulate", "Simulate a set on the server", cobra.NoArgs, func(ctx context.Context, c *client.Client, _ []string) error {
		// Building the model here too gives errors that name the flags.
		if _, err := model.simulator(); err != nil {
			return err
		}
		a.inform("simulating %s scenarios", terminal.Count(model.rows))
		return a.printSet(c.SimulateSet(ctx, model.simulation(), options))
	})
	registerSetOptions(cmd, &options)
	model.register(cmd)
	return cmd
}

func newListSetsCommand(a *app) *cobra.Command {
	var most int
	cmd := a.serverCommand("list", "List sets, newest first", cobra.NoArgs, func(ctx context.Context, c *client.Client, _ []string) error {
		sets, err := collect(c.ListSets(ctx), most)
		if err != nil {
			return err
		}
		return a.print(&pb.ListScenarioSetsResponse{ScenarioSets: sets}, func(page *terminal.Page) { summary.Sets(page, sets) })
	})
	cmd.Flags().Var(countFlag(&most), "limit", "list only the newest N")
	return cmd
}

func (a *app) printSet(set *pb.ScenarioSet, err error) error {
	if err != nil {
		return err
	}
	return a.print(set, func(page *terminal.Page) { summary.Set(page, set) })
}
