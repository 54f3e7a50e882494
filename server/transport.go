package server

import (
	"time"

	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"go.opentelemetry.io/otel/propagation"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	"github.com/tailopt/tailopt/server/internal/chunk"
)

// transport returns the options that concern connections rather than calls.
func (s *Server) transport() []grpc.ServerOption {
	options := []grpc.ServerOption{
		grpc.ForceServerCodecV2(chunk.Codec()),
		grpc.MaxRecvMsgSize(s.host.Gate.MaxMessageBytes),
		grpc.MaxConcurrentStreams(1024),
		grpc.MaxHeaderListSize(64 << 10),
		grpc.ConnectionTimeout(20 * time.Second),
		// A few chunks in flight keep an upload at full speed from its first byte,
		// and bound what a stream can buffer outside the memory limit.
		grpc.StaticStreamWindowSize(4 << 20),
		grpc.StaticConnWindowSize(16 << 20),
		grpc.ReadBufferSize(256 << 10),
		// Pings find a caller that vanished without a word, and so free its solve.
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: 30 * time.Second, Timeout: 30 * time.Second, MaxConnectionIdle: 30 * time.Minute}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
	}
	if config := s.auth.TLS(); config != nil {
		options = append(options, grpc.Creds(remoteOnly{credentials.NewTLS(config)}))
	}
	if s.config.Traces != nil {
		options = append(options, grpc.StatsHandler(otelgrpc.NewServerHandler(
			otelgrpc.WithTracerProvider(s.config.Traces),
			otelgrpc.WithPropagators(propagation.TraceContext{}),
		)))
	}
	return options
}
