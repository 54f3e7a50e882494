package main

import (
	"context"
	"errors"
	"fmt"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// exitStatus is how the process ends. As an error, it ends a command that has
// already said all there is to say.
type exitStatus int

const (
	exitDone exitStatus = iota
	exitFault
	exitBadInput
	exitNoOptimum // infeasible or unbounded
	exitStopped   // or imprecise
)

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// usagef reports bad input on the command line.
func usagef(format string, args ...any) error {
	return &scenario.InputError{Reason: fmt.Sprintf(format, args...)}
}

// outcome is what a command returns once it has printed a result of this status.
func outcome(s pb.SolveStatus) error {
	switch s {
	case pb.SolveStatus_SOLVE_STATUS_OPTIMAL:
		return nil
	case pb.SolveStatus_SOLVE_STATUS_INFEASIBLE, pb.SolveStatus_SOLVE_STATUS_UNBOUNDED:
		return exitNoOptimum
	case pb.SolveStatus_SOLVE_STATUS_FEASIBLE, pb.SolveStatus_SOLVE_STATUS_NO_SOLUTION, pb.SolveStatus_SOLVE_STATUS_IMPRECISE:
	}
	return exitStopped
}

// exit explains a command's error, and returns the status that it calls for.
func (a *app) exit(err error) exitStatus {
	if err == nil {
		return exitDone
	}
	if s, reported := errors.AsType[exitStatus](err); reported {
		return s
	}
	s, message := exitFault, err.Error()
	_, badInput := errors.AsType[*scenario.InputError](err)
	switch code := status.Code(err); {
	case badInput, code == codes.NotFound, code == codes.AlreadyExists, code == codes.OutOfRange:
		s = exitBadInput
	case errors.Is(err, context.Canceled):
		s, message = exitStopped, "interrupted"
	case code == codes.Unavailable && a.connection.server != "":
		message = fmt.Sprintf("the server at %s is not available (is it running, and do both sides agree on TLS?): %s", a.connection.server, message)
	case code == codes.Unauthenticated:
		message += "; a token goes in TAILOPT_TOKEN or --token-file"
	}
	a.status.Print("tailopt: " + message)
	return s
}
