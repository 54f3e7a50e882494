package intercept

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/tap"

	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/fault"
)

// Authenticate puts the caller of each call in its context, or refuses the call.
// No method is exempt.
//
// It acts on the call's headers, ahead of every interceptor. gRPC buffers and
// decodes a unary request before interceptors see it, and a stranger must not be
// able to spend the server's memory that way.
func Authenticate(authenticator *auth.Authenticator, logger *slog.Logger, registry prometheus.Registerer) tap.ServerInHandle {
	refusals := prometheus.NewCounter(prometheus.CounterOpts{
		Name: "tailopt_unauthenticated_total", Help: "Calls refused for want of a good token or certificate.",
	})
	registry.MustRegister(refusals)
	return func(ctx context.Context, call *tap.Info) (context.Context, error) {
		caller, err := authenticator.Authenticate(ctx)
		if err == nil {
			return auth.WithCaller(ctx, caller), nil
		}
		refusals.Inc()
		if from, ok := peer.FromContext(ctx); ok {
			logger.Warn("refused call", "method", fmt.Sprintf("%.100s", call.FullMethodName), "peer.address", from.Addr.String(), "cause", err.Error())
		}
		return ctx, fault.Status(err).Err()
	}
}
