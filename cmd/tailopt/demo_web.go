package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"time"

	"golang.org/x/term"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
)

// Choosing a few hedges among so many keeps the bounds apart for long enough to
// watch. A limit that binds makes the lower bound rise steadily.
const (
	webDemoRows        = 32_000
	webDemoLimit       = 1000
	webDemoHedges      = 10
	webDemoUnderlyings = 6
	webDemoTimeLimit   = 2 * time.Minute
)

// demoWeb runs a few-names hedge as a job, and shows it on the server's page.
func (a *app) demoWeb(ctx context.Context) error {
	remote, err := a.remote()
	if err == nil {
		err = a.demoServer(true)
	}
	if err != nil {
		return err
	}
	c, err := a.connect()
	if err != nil {
		return err
	}
	if remote {
		if info, err := c.ServerInfo(ctx); err != nil || info.PageUrl == "" {
			return cmp.Or(err, usagef("the server at %s has no page; start it with --http-listen", a.connection.server))
		}
	}
	book := &pb.Simulation{RowCount: webDemoRows, Seed: 1, Model: &pb.Simulation_OptionBook{OptionBook: &pb.OptionBook{UnderlyingCount: webDemoUnderlyings}}}
	set, err := c.SimulateSet(ctx, book, client.SetOptions{DisplayName: "Option book", Temporary: remote})
	if err != nil {
		return err
	}
	start := &pb.SolveStart{
		Problem: &pb.Problem{
			Risk:         &pb.Risk{Measure: pb.Measure_MEASURE_EXPECTILE, Level: defaultLevel},
			Fixed:        map[string]float64{set.Names[0]: 1},
			Bounds:       &pb.Range{Min: new(float64(-webDemoLimit)), Max: new(float64(webDemoLimit))},
			MaxPositions: new(int32(webDemoHedges)),
		},
		Options: &pb.SolveOptions{TimeLimit: durationpb.New(webDemoTimeLimit), IncludeLossHistogram: true},
	}
	name := fmt.Sprintf("The best %d hedges of %d", webDemoHedges, set.ColumnCount-1)
	job, err := c.SubmitJob(ctx, client.Stored(set.Id), &pb.JobSpec{Kind: &pb.JobSpec_Solve{Solve: start}}, client.JobOptions{DisplayName: name})
	if err != nil {
		return err
	}
	options := a.follow()
	link := pageLink(ctx, c, job.Id)
	a.inform("Searching for the best %d of %d hedges of an option book.", webDemoHedges, set.ColumnCount-1)
	a.status.Print("Watch it at " + link)
	if !remote {
		a.openBrowser(link)
	}

	result, err := c.WaitJob(ctx, job.Id, options...)
	if err != nil {
		return err
	}
	if result.Solve != nil {
		err = a.print(result.Solve, func(page *terminal.Page) { summary.Brief(page, result.Solve, start.Problem) })
	}
	if err == nil && !remote {
		a.stayUntilInterrupted(ctx)
	}
	return err
}

func serveDemoPage(service *server.Server) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return fmt.Errorf("starting the page: %w", err)
	}
	go func() {
		_ = service.ServeWeb(listener) // a failure shows in the browser
	}()
	return nil
}

// openBrowser acts only for a person at a desktop's terminal. The link has been
// printed, so a failure does not matter.
func (a *app) openBrowser(link string) {
	if screen, ok := a.stderr.(*os.File); !ok || !term.IsTerminal(int(screen.Fd())) {
		return
	}
	opener := "open"
	if runtime.GOOS != "darwin" {
		if opener = "xdg-open"; os.Getenv("DISPLAY")+os.Getenv("WAYLAND_DISPLAY") == "" {
			return
		}
	}
	go func() { _ = exec.Command(opener, link).Run() }()
}

func (a *app) stayUntilInterrupted(ctx context.Context) {
	select {
	case <-a.stop:
		return
	default:
	}
	a.inform("The page has the report. Press Ctrl-C to close it.")
	select {
	case <-a.stop:
	case <-ctx.Done():
	}
}
