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
	// held is the form that the builder holds the rows in.
	held scenario.Layout
}

// NewAssembler checks a header. The caller must Close the Assembler.
func NewAssembler(header *pb.ScenarioHeader, limits limit.Limits, lease *limit.Lease) (*Assembler, error) {
	decoder, err := NewDecoder(header, limits)
	if err != nil {
		return nil, err
	}
	// Values are held as singles until a double arrives.
	held := decoder.layout
	held.Single = true
	builder, err := held.Builder(int(decoder.declared))
	if err != nil {
		return nil, err
	}
	return &Assembler{decoder: decoder, builder: builder, lease: lease, held: held}, nil
}

// Announced is that of the Decoder.
func (a *Assembler) Announced() int64 { return a.decoder.Announced() }

// Add checks the next chunk and copies its rows.
func (a *Assembler) Add(chunk *pb.ScenarioChunk) error {
	d := a.decoder
	before := valueBytes(a.held, d.Rows, d.Entries)
	block, err := d.Decode(chunk)
	if err != nil {
		return err
	}
	if a.held.Single && len(block.Values) > 0 {
		// For a moment the singles so far are held beside their doubles.
		a.held.Single, before = false, 0
	}
	if err := a.lease.Grow(valueBytes(a.held, d.Rows, d.Entries) - before + 8*int64(len(block.Probabilities))); err != nil {
		return err
	}
	return a.builder.AppendBlock(block)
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
