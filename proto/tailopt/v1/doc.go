// Package tailoptv1 is the gRPC API of tailopt: its messages, clients and
// service interfaces, generated from the .proto files beside it.
//
// Most Go programs call the API through the client package, which chunks
// scenarios and handles progress and stopping.
package tailoptv1
