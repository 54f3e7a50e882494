package client

import (
	"context"
	"strconv"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/scenario"
)

// statusError reads as the server's own words, and unwraps to the Go error that
// its status stands for, if there is one.
type statusError struct {
	status *status.Status
	cause  error
}

func (e *statusError) Error() string              { return e.status.Message() }
func (e *statusError) GRPCStatus() *status.Status { return e.status }
func (e *statusError) Unwrap() error              { return e.cause }

func explain(err error) error {
	s, ok := status.FromError(err)
	if err == nil || !ok {
		return err
	}
	explained := &statusError{status: s}
	switch s.Code() {
	case codes.InvalidArgument:
		explained.cause = inputError(s)
	case codes.Canceled:
		explained.cause = context.Canceled
	case codes.DeadlineExceeded:
		explained.cause = context.DeadlineExceeded
	}
	return explained
}

func inputError(s *status.Status) *scenario.InputError {
	input := &scenario.InputError{Reason: s.Message()}
	for _, detail := range s.Details() {
		switch detail := detail.(type) {
		case *errdetails.ErrorInfo:
			input.Column = detail.Metadata["column"]
			if row, err := strconv.Atoi(detail.Metadata["row"]); err == nil {
				input.Row = &row
			}
		case *errdetails.BadRequest:
			for _, violation := range detail.FieldViolations {
				input.Field, input.Reason = violation.Field, violation.Description
			}
		}
	}
	return input
}
