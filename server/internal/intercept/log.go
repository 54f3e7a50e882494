package intercept

import (
	"context"
	"crypto/rand"
	"log/slog"
	"regexp"
	"time"

	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/logging"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"

	"github.com/tailopt/tailopt/server/internal/auth"
)

const requestIDHeader = "x-request-id"

var usableID = regexp.MustCompile(`^[\w.:-]{1,64}$`)

// RequestID gives each call an id, the caller's own if it sent a usable one. The
// id is in the call's response headers, and in its log line with the owner and
// the trace.
func RequestID() Interceptor {
	return around(func(ctx context.Context, _ string, next func(context.Context) error) error {
		id := rand.Text()
		if sent := metadata.ValueFromIncomingContext(ctx, requestIDHeader); len(sent) == 1 && usableID.MatchString(sent[0]) {
			id = sent[0]
		}
		_ = grpc.SetHeader(ctx, metadata.Pairs(requestIDHeader, id)) // fails only if the caller has left
		fields := logging.Fields{"request_id", id}
		if owner := auth.Owner(ctx); owner != "" {
			fields = append(fields, "owner", owner)
		}
		if span := trace.SpanContextFromContext(ctx); span.IsValid() {
			fields = append(fields, "trace_id", span.TraceID().String())
		}
		return next(logging.InjectFields(ctx, fields))
	})
}

// Log writes one line as each call ends. It logs no metadata and no messages,
// so neither tokens nor scenarios.
func Log(logger *slog.Logger) Interceptor {
	write := logging.LoggerFunc(func(ctx context.Context, level logging.Level, message string, fields ...any) {
		logger.Log(ctx, slog.Level(level), message, fields...)
	})
	options := []logging.Option{
		logging.WithLogOnEvents(logging.FinishCall),
		logging.WithLevels(level),
		logging.WithDurationField(func(d time.Duration) logging.Fields { return logging.Fields{"seconds", d.Seconds()} }),
		logging.WithDisableLoggingFields(logging.SystemTag[0], logging.ComponentFieldKey, logging.MethodTypeFieldKey),
	}
	return Interceptor{logging.UnaryServerInterceptor(write, options...), logging.StreamServerInterceptor(write, options...)}
}

func level(code codes.Code) logging.Level {
	switch code {
	case codes.Internal, codes.Unknown, codes.DataLoss:
		return logging.LevelError
	case codes.ResourceExhausted, codes.Unavailable:
		return logging.LevelWarn
	}
	return logging.LevelInfo
}
