// Package web serves the API as JSON over HTTP, and the page that is a client of it.
//
// It holds no data and decides nothing about owners. Each HTTP connection is relayed
// to the gRPC server on a connection in memory that bears the caller's address and
// certificate, so a request meets the same authentication, limits and logs as any call.
package web
