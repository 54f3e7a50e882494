package chunk

import (
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/limit"
)

// Assembler gathers the chunks of one upload into a matrix. It takes memory
// from its lease as rows arrive, never on the header's word.
type Assembler struct {
	decoder *Decoder
	builder *scenario.Builder
	lease   *limit.Lease
}

// NewAssembler checks a header. The caller must Close the Assembler.
func NewAssembler(header *pb.ScenarioHeader, limits limit.Limits, lease *limit.Lease) (*Assembler, error) {
	decoder, err := NewDecoder(header, limits)
	if err != nil {
		return nil, err
	}
	builder, err := scenario.NewBuilder(decoder.names, int(decoder.declared))
	if err != nil {
		return nil, err
	}
	return &Assembler{decoder: decoder, builder: builder, lease: lease}, nil
}

// Add checks the next chunk and copies its rows.
func (a *Assembler) Add(chunk *pb.ScenarioChunk) error {
	values, probabilities, err := a.decoder.Decode(chunk)
	if err != nil {
		return err
	}
	if err := a.lease.Grow(8 * int64(len(values)+len(probabilities))); err != nil {
		return err
	}
	return a.builder.Append(values, probabilities)
}

// Rows counts the rows so far.
func (a *Assembler) Rows() int64 { return a.decoder.Rows }

// Matrix returns the whole set. It must not be used after Close.
func (a *Assembler) Matrix() (*scenario.Matrix, error) {
	if err := a.decoder.Finish(); err != nil {
		return nil, err
	}
	return a.builder.Matrix()
}

// Close returns the rows' memory to the system.
func (a *Assembler) Close() error { return a.builder.Close() }
