package client

import (
	"context"
	"errors"
	"io"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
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
	inline, whole, err := scenarios.inline(min(c.roomForRows(ctx), inlineBytes))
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

// inline reads the rows into one message if they fit in room bytes. If they do not,
// it returns scenarios that start again from the first row. Neither has labels.
func (s Scenarios) inline(room int) (*pb.InlineScenarios, Scenarios, error) {
	layout, announced := s.layout, int(s.source.GetHeader().GetRowCount())
	if len(layout.Names) == 0 {
		return &pb.InlineScenarios{}, s, nil
	}
	room -= 8 * len(layout.Offsets)
	for _, name := range layout.Names {
		room -= len(name) + 4
	}
	labelled := s.open()
	next := func() (scenario.Block, error) {
		block, err := labelled()
		block.Labels = nil
		return block, err
	}
	for joined := (scenario.Block{}); ; {
		block, err := next()
		ended := errors.Is(err, io.EOF)
		if ended || err == nil {
			err = layout.CheckShape(layout.Rows(joined), block)
		}
		if err != nil {
			return nil, s, err
		}
		if ended {
			next = nil
		}
		rows, weights := layout.Rows(joined)+layout.Rows(block), len(joined.Probabilities)+len(block.Probabilities)
		// An upload takes blocks of both precisions. It leaves it to the server to explain
		// blocks that disagree about probabilities, or a count of rows that is wrong.
		odd := len(joined.Values)+len(block.Values) > 0 && len(joined.Singles)+len(block.Singles) > 0 ||
			weights != 0 && weights != rows || ended && announced != 0 && announced != rows
		if room -= messageBytes(block); room < 0 || odd {
			return nil, Blocks(layout, announced, replay([]scenario.Block{joined, block}, next)), nil
		}
		if joined = appendBlock(joined, block); ended {
			return &pb.InlineScenarios{Names: layout.Names, Offsets: layout.Offsets, Chunk: piece{Block: joined}.chunk()}, s, nil
		}
	}
}
