package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/analytics"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/callservice"
	"github.com/tailopt/tailopt/server/internal/intercept"
	"github.com/tailopt/tailopt/server/internal/limit"
	"github.com/tailopt/tailopt/server/internal/regress"
	"github.com/tailopt/tailopt/server/internal/solve"
	"github.com/tailopt/tailopt/server/internal/storage"
	"github.com/tailopt/tailopt/server/internal/web"
)

const (
	// stopGrace is how long stopped calls have to send their best answers.
	stopGrace = 5 * time.Second
	// closeGrace is how long connections have to take their last bytes.
	closeGrace = 2 * time.Second
)

// Server serves the tailopt API.
type Server struct {
	config   Config
	auth     *auth.Authenticator
	host     *call.Host
	storage  *storage.Storage
	drain    *intercept.Drain
	health   *health.Server
	grpc     *grpc.Server
	metrics  *prometheus.Registry
	monitor  *http.Server
	web      *web.Server
	calls    callservice.Service
	local    localListener
	shutdown sync.Once
}

// New returns a server that is not listening yet. The caller must Shutdown it.
func New(config Config) (*Server, error) {
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	limits := limit.Limits(config.Limits)
	if err := limits.Check(); err != nil {
		return nil, err
	}
	if config.SharedFile != nil && (len(config.Tokens) > 0 || config.verifiesClients()) {
		return nil, errors.New("a shared file is open to every caller, so a server that tells owners apart cannot have one")
	}
	authenticator, err := auth.New(config.credentials())
	if err != nil {
		return nil, err
	}
	s := &Server{config: config, auth: authenticator, drain: intercept.NewDrain(), health: health.NewServer(), metrics: prometheus.NewRegistry()}
	s.host = &call.Host{Gate: limit.NewGate(limits), SharedFile: config.SharedFile}
	s.monitor = s.newMonitor()
	authenticate := intercept.Authenticate(s.auth, config.Logger, s.metrics)
	options := append(s.transport(), grpc.InTapHandle(authenticate))
	s.grpc = grpc.NewServer(append(options, intercept.Chain(
		intercept.RequestID(),
		intercept.Metrics(s.metrics, s.host.Gate),
		intercept.Log(config.Logger),
		intercept.MapErrors(),
		intercept.Recover(),
		s.drain.Interceptor(),
		intercept.Validate(),
		s.calls.Interceptor(),
	)...)...)
	if s.web, err = s.newWeb(authenticate); err != nil {
		return nil, err
	}
	if err := s.startStorage(); err != nil {
		return nil, err
	}
	s.register()
	return s, nil
}

func (s *Server) register() {
	pb.RegisterSolverServiceServer(s.grpc, &solve.Service{
		Host: s.host, Version: s.config.Version, MaxDiskBytes: s.storage.MaxDiskBytes, MaxOwnerDiskBytes: s.storage.MaxOwnerDiskBytes,
		PageURL: s.web.URL,
	})
	pb.RegisterAnalyticsServiceServer(s.grpc, &analytics.Service{Host: s.host})
	pb.RegisterRegressionServiceServer(s.grpc, &regress.Service{Host: s.host})
	pb.RegisterCallServiceServer(s.grpc, &s.calls)

	for name := range s.grpc.GetServiceInfo() {
		s.health.SetServingStatus(name, healthpb.HealthCheckResponse_SERVING)
	}
	healthpb.RegisterHealthServer(s.grpc, s.health)
	reflection.Register(s.grpc)
}

// Serve accepts connections until Shutdown, and then returns nil. It closes the
// listener, and refuses one that fails [Config.CheckAddress].
func (s *Server) Serve(listener net.Listener) error {
	if err := s.config.CheckAddress(listener.Addr()); err != nil {
		return errors.Join(err, listener.Close())
	}
	if err := s.grpc.Serve(listener); err != nil && !errors.Is(err, grpc.ErrServerStopped) {
		return fmt.Errorf("serving %s: %w", listener.Addr(), err)
	}
	return nil
}

// Reload replaces the server's TLS, Tokens and AdminTokens with those of config,
// on all its listeners, and ignores the other fields. Calls in flight go on. It
// cannot turn TLS, client certificates or Tokens on or off. After an error the
// old ones are still in force.
func (s *Server) Reload(config Config) error {
	return s.auth.Replace(config.credentials())
}

// Shutdown drains the server and stops it. Health turns to NOT_SERVING and new
// calls are refused. Calls in flight may finish until ctx ends; solves that are
// still running then return their best answers so far.
func (s *Server) Shutdown(ctx context.Context) {
	s.shutdown.Do(func() {
		s.health.Shutdown()
		idle := s.drain.Begin()
		s.storage.Drain()
		defer s.storage.Close()
		select {
		case <-idle:
		case <-ctx.Done():
		}
		s.drain.Stop()
		select {
		case <-idle:
		case <-time.After(stopGrace):
		}
		closing, cancel := context.WithTimeout(context.Background(), closeGrace)
		defer cancel()
		defer context.AfterFunc(closing, s.grpc.Stop)()
		s.web.Shutdown(closing)
		s.grpc.GracefulStop()
		_ = s.monitor.Close() // its only errors are those of closing listeners
	})
}
