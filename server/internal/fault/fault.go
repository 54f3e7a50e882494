package fault

import (
	"fmt"
	"runtime/debug"

	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/scenario"
)

// Error is a failure whose message is meant for the caller.
type Error struct {
	Code codes.Code
	// Reason is the constant in ErrorInfo that programs match, in UPPER_SNAKE_CASE.
	Reason   string
	Message  string
	Metadata map[string]string
}

func (e *Error) Error() string { return e.Message }

// ErrShutdown refuses a call, or stops a running one, because the server is
// shutting down.
var ErrShutdown = New(codes.Unavailable, "SHUTTING_DOWN", "the server is shutting down")

// New returns an Error with a formatted message.
func New(code codes.Code, reason, format string, args ...any) error {
	return &Error{Code: code, Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// Invalid reports bad input in a field.
func Invalid(field, format string, args ...any) error {
	return &scenario.InputError{Field: field, Reason: fmt.Sprintf(format, args...)}
}

// Exhausted reports that a request is past a limit, named as in ServerLimits.
func Exhausted(limit, format string, args ...any) error {
	return &Error{
		Code:     codes.ResourceExhausted,
		Reason:   "LIMIT_EXCEEDED",
		Message:  fmt.Sprintf(format, args...) + " (limit " + limit + ")",
		Metadata: map[string]string{"limit": limit},
	}
}

// Panic describes a recovered panic for the log. Call it from the deferred
// function, while the stack still shows the cause.
func Panic(value any) error {
	return fmt.Errorf("panic: %v\n%s", value, debug.Stack())
}
