package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/report"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

type describeFlags struct {
	input   inputFlags
	request pb.DescribeRequest
}

func newDescribeCommand(a *app) *cobra.Command {
	var f describeFlags
	cmd := &cobra.Command{
		Use:   "describe FILE",
		Short: "Summarise each column's spread and tail",
		Long: `Describe each column of FILE, or - for standard input: its mean, variance,
semivariance and mean absolute semideviation, Lilliefors' test of normality, the
quantiles and expectiles in the tail of its loss, and the points of QQ and EE plots.`,
		Example: `  tailopt describe prices.csv --prices
  tailopt describe claims.csv --losses --levels 0.9,0.99,0.999`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.describe(cmd.Context(), args[0], &f) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Float64SliceVar(&f.request.Levels, "levels", nil, "the confidences `L,…` of the tail tables (default 0.9, 0.91, …, 0.99)")
	f.request.PlotPoints = flags.Int32("plot-points", 100, "`N` points in each QQ and EE plot")
	f.input.register(cmd)
	a.output.registerWithReport(cmd)
	return cmd
}

func (a *app) describe(ctx context.Context, path string, f *describeFlags) error {
	options := f.input.options(table.Summary)
	f.request.ValuesAreLosses = f.input.chosen.Losses
	from, err := a.open(ctx, path, &f.input, options)
	if err != nil {
		return err
	}
	if len(options.Columns) > 0 {
		f.request.Columns = from.names
	}
	c, err := a.connect()
	if err != nil {
		return err
	}
	response, err := c.Describe(ctx, from.scenarios, &f.request)
	if err != nil {
		return asFlag(err, map[string]string{"columns": "--columns", "levels": "--levels", "plot_points": "--plot-points"})
	}
	return a.deliver(response,
		func(page *terminal.Page) { summary.Description(page, response) },
		func() *report.Page { return report.Description(response, f.request.ValuesAreLosses) })
}
