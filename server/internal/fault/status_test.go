package fault

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/highs"
)

func TestEachKindOfErrorHasItsCodeAndHidesItsCause(t *testing.T) {
	const private = "/srv/data/secret"
	for _, test := range []struct {
		err    error
		code   codes.Code
		reason string
	}{
		{nil, codes.OK, ""},
		{Invalid("risk.level", "is 2"), codes.InvalidArgument, "INVALID_INPUT"},
		{Exhausted("max_rows", "too many"), codes.ResourceExhausted, "LIMIT_EXCEEDED"},
		{fmt.Errorf("%w: %s", New(codes.DataLoss, "CORRUPT", "the set is damaged"), private), codes.DataLoss, "CORRUPT"},
		{fmt.Errorf("%w: %s", highs.ErrMissing, private), codes.FailedPrecondition, "HIGHS_MISSING"},
		{fmt.Errorf("%s: %w", private, context.Canceled), codes.Canceled, ""},
		{context.DeadlineExceeded, codes.DeadlineExceeded, ""},
		{status.Error(codes.NotFound, "unknown service"), codes.NotFound, ""},
		{fmt.Errorf("bucket: %w", status.Error(codes.NotFound, private)), codes.Internal, "INTERNAL"},
		{errors.New("open " + private), codes.Internal, "INTERNAL"},
		{Panic(private), codes.Internal, "INTERNAL"},
	} {
		got, reason := Status(test.err), ""
		for _, detail := range got.Details() {
			if info, ok := detail.(*errdetails.ErrorInfo); ok {
				reason = info.Reason
			}
		}
		if got.Code() != test.code || reason != test.reason || strings.Contains(got.Message(), private) {
			t.Errorf("%v became %v with reason %q; want %v, %q", test.err, got, reason, test.code, test.reason)
		}
	}
}

func TestAStatusFitsDefaultTrailersWhateverItQuotes(t *testing.T) {
	long := strings.Repeat("€", 50_000) + "\xff"
	got := Status(&scenario.InputError{Field: long, Row: new(3), Column: long, Reason: long + " is not an instrument"})
	size := len(url.PathEscape(got.Message())) + proto.Size(got.Proto())*4/3
	if size > 7<<10 || len(got.Details()) != 2 || !strings.HasSuffix(got.Message(), "is not an instrument") {
		t.Errorf("%d bytes of trailers, %d details, message %q", size, len(got.Details()), got.Message())
	}
}
