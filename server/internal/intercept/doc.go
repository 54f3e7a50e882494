// Package intercept holds the server's own gRPC interceptors. The server lists
// them in order, beside those of go-grpc-middleware.
package intercept
