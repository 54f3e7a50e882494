// Package server is tailopt's gRPC server.
//
// [New] makes one; [Server.Serve] puts it on a listener and [Server.Connect]
// reaches it from the same process. The tailopt command does no more than that.
package server
