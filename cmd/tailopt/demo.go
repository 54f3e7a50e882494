package main

import (
	"context"
	"fmt"
	"io"
	"net"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// The size and the cap are those of Kuzmenko, Malandii and Uryasev (2023),
// section 10.1. The book is simulated.
const (
	demoRows        = 45_000
	initialValueCap = 100
	// At 0.5 the expectile is the mean loss, which free positions can lower without end.
	demoPositionLimit = 2000
)

func newDemoCommand(a *app) *cobra.Command {
	var study, web bool
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Hedge a simulated option book on a real server",
		Long: `Start a server on loopback, stream 45,000 scenarios of an option book and 120
hedging instruments to it, and show the bounds closing on the hedge of least
expectile. With --server, use that server.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if web {
				return a.demoWeb(cmd.Context())
			}
			return a.demo(cmd.Context(), study)
		},
	}
	cmd.Flags().BoolVar(&study, "levels", false, "hedge under a cap on the initial value, at 23 levels from 0.5 to 0.9999")
	cmd.Flags().BoolVar(&web, "web", false, "search for the best few hedges, and show the bounds closing in a browser")
	cmd.MarkFlagsMutuallyExclusive("levels", "web")
	return cmd
}

func (a *app) demo(ctx context.Context, study bool) error {
	book, err := scenario.OptionBook{Seed: 1}.Simulator()
	if err != nil {
		return err
	}
	if err := a.demoServer(false); err != nil {
		return err
	}
	c, err := a.connect()
	if err != nil {
		return err
	}
	a.inform("Streaming %s scenarios of an option book and %d hedging instruments.", terminal.Count(demoRows), len(book.Names())-1)
	problem := &pb.Problem{
		Objective: pb.Objective_OBJECTIVE_MIN_RISK,
		Risk:      &pb.Risk{Measure: pb.Measure_MEASURE_EXPECTILE, Level: defaultLevel},
		Fixed:     map[string]float64{book.Names()[0]: 1},
	}
	if study {
		return a.demoLevels(ctx, c, book, problem)
	}

	// The default method needs so few masters that there is little to watch, so the
	// paper's goes first. Each step stays on the screen.
	var result *pb.SolveResult
	stop := a.stopOnInterrupt()
	for _, run := range []struct {
		title   string
		options *pb.SolveOptions
	}{
		{"By scenario aggregation (Jakobsons 2016):", &pb.SolveOptions{Method: pb.Method_METHOD_AGGREGATION, Engine: pb.Engine_ENGINE_DENSE}},
		{"By the default method:", nil},
	} {
		a.inform("")
		a.inform("%s", run.title)
		var last *pb.Progress
		result, err = c.Solve(ctx, a.draw(book), problem, run.options, client.StopOn(stop), client.OnProgress(func(p *pb.Progress) {
			if boundsMoved(last, p) {
				a.status.Clear()
				a.inform("%s", progressLine(p))
			}
			last = p
		}))
		if err != nil {
			return err
		}
		a.status.Clear()
		if result.Status != pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
			break
		}
	}
	a.inform("")
	if err := a.print(result, func(page *terminal.Page) { summary.Brief(page, result, problem) }); err != nil {
		return err
	}
	return outcome(result.Status)
}

// demoServer starts a server on loopback, unless one is named.
func (a *app) demoServer(withPage bool) error {
	if remote, err := a.remote(); remote || err != nil {
		return err
	}
	service, err := a.privateServer()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return fmt.Errorf("starting a server: %w", err)
	}
	if withPage {
		if err := serveDemoPage(service); err != nil {
			return err
		}
	}
	go func() {
		_ = service.Serve(listener) // a failure shows in the call
	}()
	a.connection.server = listener.Addr().String()
	if a.connection.client, err = client.Dial(a.connection.server, client.Config{}); err != nil {
		return err
	}
	a.atExit(a.connection.client.Close)
	a.inform("Started a server at %s.", a.connection.server)
	return nil
}

// draw streams the book's scenarios as they are simulated.
func (a *app) draw(book *scenario.Simulator) client.Scenarios {
	const blockRows = 1000
	columns, sent := len(book.Names()), 0
	block := make([]float64, blockRows*columns)
	return client.Rows(book.Names(), demoRows, func() (values, probabilities []float64, err error) {
		if sent == demoRows {
			return nil, nil, io.EOF
		}
		values = block[:min(blockRows, demoRows-sent)*columns]
		book.Fill(values, sent)
		sent += len(values) / columns
		a.showUpload(int64(sent), columns, float64(sent), demoRows)
		return values, nil, nil
	})
}

func (a *app) demoLevels(ctx context.Context, c *client.Client, book *scenario.Simulator, problem *pb.Problem) error {
	value := &pb.LinearLimit{Name: "initial value", Terms: map[string]float64{}, Max: new(float64(initialValueCap))}
	for j, name := range book.Names() {
		value.Terms[name] = book.InitialValues()[j]
	}
	problem.Linear = []*pb.LinearLimit{value}
	problem.Bounds = &pb.Range{Min: new(float64(-demoPositionLimit)), Max: new(float64(demoPositionLimit))}
	sweep := new(pb.Sweep)
	for fortieths := 20; fortieths < 40; fortieths++ {
		sweep.Levels = append(sweep.Levels, float64(fortieths)/40)
	}
	sweep.Levels = append(sweep.Levels, 0.99, 0.999, 0.9999)

	a.inform("The hedged book may be worth at most %d today, and each position is within ±%s.",
		initialValueCap, terminal.Count(demoPositionLimit))
	view := a.newFrontierView(problem)
	result, err := c.Frontier(ctx, a.draw(book), problem, sweep, nil, append(a.follow(), client.OnPoint(view.point))...)
	if err != nil {
		return err
	}
	return view.finish(result)
}
