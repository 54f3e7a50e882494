package record

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/fault"
)

// NotFound reports an id that is unknown, or is another owner's: the two look the same.
func NotFound(kind Kind, id string) error {
	return fault.New(codes.NotFound, "NOT_FOUND", "there is no %s %q", kind.Noun, id)
}

// WrongState reports a record that cannot do what is asked of it yet, or any more.
func WrongState(kind Kind, id, predicate string) error {
	return fault.New(codes.FailedPrecondition, "WRONG_STATE", "%s %s %s", kind.Noun, id, predicate)
}

// DiskFull reports whether a write failed for lack of space.
func DiskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG)
}

// Explain says what a failure of the database means to the caller, and keeps its cause, which can
// name hosts and paths, for the log. Other errors pass through.
func Explain(err error) error {
	failure, ok := errors.AsType[*database.Error](err)
	if _, explained := errors.AsType[*fault.Error](err); explained || !ok {
		return err
	}
	if failure.Full() {
		return because(fault.New(codes.ResourceExhausted, "DISK_FULL", "the disk of the server's database is full"), err)
	}
	return because(fault.New(codes.Unavailable, "DATABASE_UNAVAILABLE", "the server cannot use its database; try again later"), err)
}

// ExplainFiles is Explain for work on files or a bucket, to which it puts down any unknown failure.
func ExplainFiles(err error) error {
	err = Explain(err)
	_, explained := errors.AsType[*fault.Error](err)
	switch {
	case err == nil, explained, errors.Is(err, context.Canceled):
		return err
	case DiskFull(err):
		return because(fault.New(codes.ResourceExhausted, "DISK_FULL", "the server's disk is full"), err)
	}
	return because(fault.New(codes.Unavailable, "STORAGE_UNAVAILABLE", "the server cannot use its storage; try again later"), err)
}

func because(told, cause error) error { return fmt.Errorf("%w: %w", told, cause) }
