package fault

import (
	"context"
	"errors"
	"strconv"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/protoadapt"

	"github.com/tailopt/tailopt/internal/libhighs"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

const domain = "tailopt"

// A status travels in trailers, which most clients cap at 8 KiB. The message is
// in them three times, once percent-encoded, so text that quotes a caller's
// input must be cut.
const (
	maxMessageBytes = 800
	maxNameBytes    = 200
)

// Status returns what the caller is told about err. An error of no known kind
// may hold paths or addresses, so it becomes a bare INTERNAL, and only the log
// has its text.
func Status(err error) *status.Status {
	if err == nil {
		return nil
	}
	if known, ok := errors.AsType[*Error](err); ok {
		return describe(known)
	}
	if input, ok := errors.AsType[*scenario.InputError](err); ok {
		return describeInput(input)
	}
	for _, unusable := range []error{libhighs.ErrFaulty, libhighs.ErrMissing} {
		if errors.Is(err, unusable) {
			return describe(&Error{Code: codes.FailedPrecondition, Reason: "HIGHS_MISSING", Message: unusable.Error()})
		}
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return status.New(status.FromContextError(err).Code(), "the call was cancelled or ran out of time")
	}
	// Only an unwrapped status is gRPC's own word about this call. A wrapped one
	// comes from a service that the server depends on.
	if own, ok := err.(interface{ GRPCStatus() *status.Status }); ok {
		return own.GRPCStatus()
	}
	return describe(&Error{Code: codes.Internal, Reason: "INTERNAL", Message: "internal error; the server's log has the cause"})
}

// JobError is Status as a message, for an error that is told after its call.
func JobError(err error) *pb.JobError {
	status := Status(err)
	told := &pb.JobError{Code: int32(status.Code()), Message: status.Message()}
	for _, detail := range status.Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok {
			told.Reason, told.Metadata = info.Reason, info.Metadata
		}
	}
	return told
}

func describeInput(input *scenario.InputError) *status.Status {
	field := clip(input.Field, maxNameBytes)
	metadata := map[string]string{"field": field}
	if input.Row != nil {
		metadata["row"] = strconv.Itoa(*input.Row)
	}
	if input.Column != "" {
		metadata["column"] = clip(input.Column, maxNameBytes)
	}
	short := scenario.InputError{Field: field, Row: input.Row, Column: metadata["column"], Reason: clip(input.Reason, maxMessageBytes)}
	return describe(
		&Error{Code: codes.InvalidArgument, Reason: "INVALID_INPUT", Message: short.Error(), Metadata: metadata},
		&errdetails.BadRequest{FieldViolations: []*errdetails.BadRequest_FieldViolation{{Field: field, Description: short.Reason}}},
	)
}

func describe(e *Error, more ...protoadapt.MessageV1) *status.Status {
	plain := status.New(e.Code, clip(e.Message, maxMessageBytes))
	info := &errdetails.ErrorInfo{Domain: domain, Reason: e.Reason, Metadata: e.Metadata}
	detailed, err := plain.WithDetails(append([]protoadapt.MessageV1{info}, more...)...)
	if err != nil {
		return plain
	}
	return detailed
}

// clip shortens text in the middle, since a message names its subject first and
// its cause last.
func clip(text string, limit int) string {
	if len(text) > limit {
		text = text[:limit/2] + "…" + text[len(text)-limit/2:]
	}
	return strings.ToValidUTF8(text, "")
}
