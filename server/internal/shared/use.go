package shared

import (
	"errors"
	"os"
	"slices"

	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/chunk"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/limit"
	"github.com/tailopt/tailopt/server/internal/mapped"
)

// Use calls read with the scenarios that a request places in a file, which may be nil. They are
// valid until read returns. If they changed meanwhile Use says so instead, and what read computed
// must be thrown away.
func Use(file *os.File, where *pb.SharedScenarios, limits limit.Limits, lease *limit.Lease, read func(*scenario.Matrix) error) error {
	header := where.GetHeader()
	switch {
	case file == nil:
		return fault.New(codes.FailedPrecondition, "NO_SHARED_FILE", "this server was handed no file to share; send the rows in chunks")
	case header.GetSparse():
		return fault.Invalid("scenarios.shared.header.sparse", "shared scenarios are dense; send sparse ones in chunks")
	case header.GetRowCount() < 1:
		return fault.Invalid("scenarios.shared.header.row_count", "must be at least 1")
	}
	decoder, err := chunk.NewDecoder(header, limits)
	if err != nil {
		return err
	}
	view, err := mapped.Map(file)
	if err != nil {
		return err
	}
	defer view.Unmap() //nolint:errcheck // read only, so nothing can be lost

	err = view.Guard(func() error {
		block, err := locate(view.Bytes, where, decoder.Announced())
		if err != nil {
			return err
		}
		if err := lease.Grow(decoder.Announced() + 16*int64(len(block.Probabilities))); err != nil {
			return err
		}
		return watch(decoder.Layout(), block, read)
	})
	if errors.Is(err, mapped.ErrChanged) || errors.Is(err, mapped.ErrUnreadable) {
		return fault.New(codes.Aborted, "SCENARIOS_CHANGED", "there is no answer, because %v", err)
	}
	return err
}

// locate returns the numbers that a request places in data, of which the values take so many bytes.
func locate(data []byte, where *pb.SharedScenarios, valueBytes int64) (block scenario.Block, err error) {
	part := func(field string, offset, size int64) []byte {
		switch {
		case offset < 0 || offset%8 != 0:
			err = fault.Invalid("scenarios.shared."+field, "is %d, and must be a multiple of 8 that is not negative", offset)
		case size > int64(len(data))-offset:
			err = fault.Invalid("scenarios.shared."+field, "the %d bytes from %d on are not all in the file, which has %d", size, offset, len(data))
		default:
			return data[offset:][:size]
		}
		return nil
	}
	if values := part("values_start", where.GetValuesStart(), valueBytes); where.GetHeader().GetSinglePrecision() {
		block.Singles = wire.Numbers[float32](values)
	} else {
		block.Values = wire.Float64s(values)
	}
	if where.ProbabilitiesStart != nil {
		block.Probabilities = wire.Float64s(part("probabilities_start", where.GetProbabilitiesStart(), 8*where.GetHeader().GetRowCount()))
	}
	return block, err
}

// watch calls read, and then summarises the rows again. A write through a mapping need not show in
// a file's time, but it does in the bits of its column's mean or deviation, unless it is lost in
// their rounding or only moves values within the column.
func watch(layout scenario.Layout, block scenario.Block, read func(*scenario.Matrix) error) error {
	before, err := layout.Matrix(block)
	if err != nil {
		return err
	}
	if err := read(before); err != nil {
		return err
	}
	after, err := layout.Matrix(block)
	if err != nil || !slices.Equal(after.Means(), before.Means()) || !slices.Equal(after.Deviations(), before.Deviations()) {
		return mapped.ErrChanged
	}
	return nil
}
