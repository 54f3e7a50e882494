package intercept

import (
	"context"

	middleware "github.com/grpc-ecosystem/go-grpc-middleware/v2"
	"google.golang.org/grpc"
)

// Interceptor is one interceptor in the two forms that gRPC needs.
type Interceptor struct {
	Unary  grpc.UnaryServerInterceptor
	Stream grpc.StreamServerInterceptor
}

// Chain installs interceptors, outermost first.
func Chain(interceptors ...Interceptor) (options []grpc.ServerOption) {
	for _, i := range interceptors {
		options = append(options, grpc.ChainUnaryInterceptor(i.Unary), grpc.ChainStreamInterceptor(i.Stream))
	}
	return options
}

// around makes an Interceptor of a function that needs no sight of the messages.
func around(f func(ctx context.Context, method string, next func(context.Context) error) error) Interceptor {
	return Interceptor{
		Unary: func(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (response any, err error) {
			err = f(ctx, info.FullMethod, func(ctx context.Context) error {
				response, err = handler(ctx, request)
				return err
			})
			return response, err
		},
		Stream: func(service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
			return f(stream.Context(), info.FullMethod, func(ctx context.Context) error {
				return handler(service, &middleware.WrappedServerStream{ServerStream: stream, WrappedContext: ctx})
			})
		},
	}
}
