package server

import (
	"errors"
	"net"

	"google.golang.org/grpc/tap"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/reportservice"
	"github.com/tailopt/tailopt/server/internal/web"
)

// Web concerns the page that ServeWeb serves. Every field is optional.
type Web struct {
	// URL is where users reach the page, if that is not the listener's own address,
	// as behind a proxy. Links use it, and its host passes the check of Host.
	URL string
	// DrawReport returns a result as a self-contained HTML page. Without it,
	// GetReport is UNIMPLEMENTED and the page offers results only as JSON.
	DrawReport func(FinishedWork) (string, error)
}

// FinishedWork is a job or a call that has ended with a result.
type FinishedWork struct {
	Spec *pb.JobSpec
	// Events end in the result. They have no envelope chunks.
	Events []*pb.WatchJobResponse
	// Set is the stored set that was worked on, or nil if the caller has none such.
	Set *pb.ScenarioSet
	// Labels returns the labels of some rows of Set, or nil if they cannot be had.
	Labels func(rows []int64) []string
}

// ServeWeb is [Server.Serve] for HTTP. It serves the page, and the API as JSON,
// under the same TLS, authentication and limits as gRPC.
func (s *Server) ServeWeb(listener net.Listener) error {
	if err := s.config.CheckAddress(listener.Addr()); err != nil {
		return errors.Join(err, listener.Close())
	}
	return s.web.Serve(listener)
}

func (s *Server) newWeb(authenticate tap.ServerInHandle) (*web.Server, error) {
	return web.New(web.Config{
		API: s.grpc, Admit: authenticate, Authenticates: len(s.config.Tokens) > 0 || s.config.verifiesClients(),
		TLS: s.auth.TLS("h2", "http/1.1"), URL: s.config.Web.URL,
		MaxMessageBytes: s.host.Gate.MaxMessageBytes, IdleTimeout: s.host.Gate.IdleTimeout, Logger: s.config.Logger,
	})
}

func (s *Server) newReports(jobs pb.JobServiceServer, sets pb.ScenarioSetServiceServer) pb.ReportServiceServer {
	draw := s.config.Web.DrawReport
	if draw == nil {
		return pb.UnimplementedReportServiceServer{}
	}
	return reportservice.New(jobs, &s.calls, sets, func(work reportservice.Work) (string, error) { return draw(FinishedWork(work)) })
}
