// Package callservice implements CallService.
//
// An interceptor notes each call that computes, and what the call sends to its
// caller, so the services know nothing of it. Watchers read that record, and a
// slow one delays nothing. The record is in memory, and bounded for each call, each
// owner and the server.
package callservice
