package main

import (
	"cmp"
	"context"
	"net"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/report"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
)

// webFlags have serve open an HTTP port.
type webFlags struct{ address, url string }

func (f *webFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.address, "http-listen", "", "serve the page, and the API as JSON, over HTTP on `ADDR`")
	flags.StringVar(&f.url, "http-url", "", "the `URL` at which users reach that page, if through a proxy or by another name")
}

// listen returns nil if no port was asked for.
func (f *webFlags) listen(config *server.Config) (net.Listener, error) {
	config.Web = server.Web{URL: f.url, DrawReport: drawReport}
	switch {
	case f.address != "":
		return listen("--http-listen", f.address, *config)
	case f.url != "":
		return nil, usagef("--http-url needs --http-listen")
	}
	return nil, nil
}

// pageAddress writes where a listener's page is, for someone on the server's machine.
func pageAddress(address net.Addr, config server.Config) string {
	tcp, ok := address.(*net.TCPAddr)
	if !ok {
		return dialable(address)
	}
	host := tcp.String()
	if _, port, _ := net.SplitHostPort(host); tcp.IP.IsUnspecified() {
		host = "localhost:" + port
	}
	if config.TLS != nil {
		return "https://" + host + "/"
	}
	return "http://" + host + "/"
}

// pageLink returns where a job or a call can be watched, or "" if the server has no page.
func pageLink(ctx context.Context, c *client.Client, id string) string {
	// The work is under way, so a failure here must not look like its own.
	if info, _ := c.ServerInfo(ctx); info.GetPageUrl() != "" {
		return info.PageUrl + "#/" + id
	}
	return ""
}

// drawReport is --report for a server.
func drawReport(work server.FinishedWork) (string, error) {
	spec, events := work.Spec, work.Events
	record := report.Record{Version: version, Time: events[len(events)-1].Time.AsTime()}
	var from *source
	if work.Set != nil {
		from = &source{set: &storedSet{ScenarioSet: work.Set, fetch: work.Labels}}
		record.Input = from.set.facts()
	}
	var steps []*pb.Progress
	var points []*pb.FrontierPoint
	for _, event := range events {
		if p := event.GetSolve().GetProgress(); p != nil {
			steps = withStep(steps, p)
		}
		if point := event.GetFrontier().GetPoint(); point != nil {
			points = append(points, point)
		}
	}
	var page *report.Page
	switch last := events[len(events)-1]; {
	case last.GetSolve().GetResult() != nil:
		page = report.Solve(last.GetSolve().GetResult(), spec.GetSolve().GetProblem(), steps, from.label)
	case last.GetRegress().GetResult() != nil:
		page = report.Regression(last.GetRegress().GetResult(), spec.GetRegress().GetProblem())
	case last.GetStudy().GetResult() != nil:
		page = report.Study(last.GetStudy().GetResult())
	default:
		// A frontier that was cancelled between two attempts has only its points.
		result := cmp.Or(last.GetFrontier().GetResult(), &pb.FrontierResult{StoppedBy: pb.StopReason_STOP_REASON_REQUESTED})
		result.Points = points
		page = report.Frontier(result, spec.GetFrontier().GetProblem())
	}
	page.Sign(record)
	var html strings.Builder
	err := page.Write(&html)
	return html.String(), err
}
