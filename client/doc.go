// Package client calls a tailopt server from Go.
//
// It cuts scenarios into chunks, hands progress to the caller, asks a solve to
// stop with its best answer, and puts streamed results back together. Requests
// and results are the API's own messages.
//
// Errors from the server carry a gRPC status. One about bad input is also a
// [scenario.InputError], which names the field, row and column.
package client
