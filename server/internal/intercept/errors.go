package intercept

import (
	"context"

	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/logging"
	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/recovery"
	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// MapErrors turns each error into its status, and logs whatever part of the
// cause the status keeps from the caller.
func MapErrors() Interceptor {
	return around(func(ctx context.Context, _ string, next func(context.Context) error) error {
		err := next(ctx)
		status := fault.Status(err)
		if err != nil && err.Error() != status.Message() && status.Code() != codes.InvalidArgument && status.Code() != codes.Canceled {
			logging.AddFields(ctx, logging.Fields{"cause", err.Error()})
		}
		return status.Err()
	})
}

// Recover turns a handler's panic into an error.
func Recover() Interceptor {
	option := recovery.WithRecoveryHandler(fault.Panic)
	return Interceptor{recovery.UnaryServerInterceptor(option), recovery.StreamServerInterceptor(option)}
}
