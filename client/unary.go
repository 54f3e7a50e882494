package client

import (
	"context"
	"errors"
	"io"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// inlineBytes is the most that goes inline. It leaves the rest of a request room
// within gRPC's default limit of 4 MiB.
const inlineBytes = 2 << 20

// withScenarios gives use a source that unary calls accept, for as many of them as
// it makes. Small scenarios go inline. Larger ones are stored on the server until
// use returns.
func (c *Client) withScenarios(ctx context.Context, scenarios Scenarios, use func(*pb.ScenarioSource) error) error {
	if scenarios.open == nil {
		return use(scenarios.source)
	}
	inline, whole, err := scenarios.inline()
	if err != nil {
		return err
	}
	if inline != nil {
		return use(&pb.ScenarioSource{Source: &pb.ScenarioSource_Inline{Inline: inline}})
	}
	set, err := c.UploadSet(ctx, whole, SetOptions{Temporary: true})
	if err != nil {
		return err
	}
	defer c.discardSet(ctx, set.Id)
	return use(Stored(set.Id).source)
}

// inline reads the rows into one message if they fit. If they do not, it returns
// scenarios that start again from the first row.
func (s Scenarios) inline() (*pb.InlineScenarios, Scenarios, error) {
	header := s.source.GetHeader()
	names := header.GetNames()
	if len(names) == 0 {
		return &pb.InlineScenarios{}, s, nil
	}
	room := inlineBytes
	for _, name := range names {
		room -= len(name) + 4
	}
	var values, probabilities []float64
	for next := s.open(); ; {
		block, weights, err := next()
		ended := errors.Is(err, io.EOF)
		if ended || err == nil {
			err = checkBlock(block, weights, len(names), len(values)/len(names))
		}
		if err != nil {
			return nil, s, err
		}
		rows := (len(values) + len(block)) / len(names)
		// An upload leaves it to the server to explain blocks that disagree about
		// probabilities, or a count of rows that is wrong.
		odd := len(probabilities)+len(weights) != 0 && len(probabilities)+len(weights) != rows ||
			ended && header.RowCount != 0 && header.RowCount != int64(rows)
		if room -= 8 * (len(block) + len(weights)); room < 0 || odd {
			return nil, Rows(names, int(header.RowCount), replay([][2][]float64{{values, probabilities}, {block, weights}}, ended, next)), nil
		}
		values, probabilities = append(values, block...), append(probabilities, weights...)
		if ended {
			chunk := &pb.ScenarioChunk{Float64Values: wire.Bytes(values), Float64Probabilities: wire.Bytes(probabilities)}
			return &pb.InlineScenarios{Names: names, Chunk: chunk}, s, nil
		}
	}
}

// replay yields blocks of values and probabilities that were read ahead, and then
// the rest, unless the reading had ended.
func replay(blocks [][2][]float64, ended bool, rest func() ([]float64, []float64, error)) func() ([]float64, []float64, error) {
	return func() ([]float64, []float64, error) {
		switch {
		case len(blocks) > 0:
			block := blocks[0]
			blocks = blocks[1:]
			return block[0], block[1], nil
		case ended:
			return nil, nil, io.EOF
		}
		return rest()
	}
}
