// Package call runs the work of a call, whatever that work is.
//
// A service describes its work as a [Task]. [Stream] and [Unary] fetch the
// task's scenarios from wherever the request says, admit it against the
// server's limits and run it. Stream also carries progress, heartbeats and stop
// requests. A job runs the same Task with a [Reporter] of its own.
package call
