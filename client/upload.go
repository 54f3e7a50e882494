package client

import (
	"cmp"
	"context"
	"errors"
	"hash/crc32"
	"io"
	"iter"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/internal/wire"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// replayBytes is the most that an upload copies from a source that cannot be read
// twice, before it has the server acknowledge what was sent.
const replayBytes = 64 << 20

// UploadSet stores scenarios on the server, and verifies them by checksum. If the
// server goes away it waits up to two minutes, and goes on from the last saved row.
//
// With a RequestID, an upload that fails leaves its rows on the server. A repeat
// then sends only the rest, having checked that the others are the same.
func (c *Client) UploadSet(ctx context.Context, scenarios Scenarios, options SetOptions) (*pb.ScenarioSet, error) {
	header := scenarios.source.GetHeader()
	if header == nil {
		return nil, &scenario.InputError{Field: "scenarios", Reason: "there are no rows to upload"}
	}
	next, stop := iter.Pull2(scenarios.pieces(c.roomForRows(ctx), true))
	defer stop()
	u := &upload{client: c, next: next, copies: !scenarios.lasting, layout: scenarios.layout, sum: new(pb.ScenarioChecksum)}
	if err := u.read(); err != nil {
		return nil, err
	}
	created, err := c.sets().CreateScenarioSet(ctx, &pb.CreateScenarioSetRequest{
		Header: header, HasProbabilities: len(u.unsaved) > 0 && len(u.unsaved[0].Probabilities) > 0,
		HasLabels:   len(u.unsaved) > 0 && len(u.unsaved[0].Labels) > 0,
		DisplayName: options.DisplayName, RequestId: options.RequestID, Temporary: options.Temporary,
	})
	if err != nil {
		return nil, err
	}
	u.set, u.announced = created.GetScenarioSet(), header.RowCount
	if !u.set.HasLabels && len(u.unsaved) > 0 { // a repeat finds the set as it was first created
		u.unsaved[0].Labels, u.sum.LabelsCrc32 = nil, 0
	}
	if err := u.complete(ctx); err != nil {
		if options.RequestID == "" {
			c.discardSet(ctx, u.set.Id)
		}
		return nil, err
	}
	return u.set, nil
}

// discardSet deletes a set that nobody will ask for. If that fails, the set expires.
func (c *Client) discardSet(ctx context.Context, id string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	_ = c.DeleteSet(ctx, id)
}

// upload is the sending of one set, over as many streams as that takes.
type upload struct {
	client *Client
	// set is the server's last word on the set.
	set *pb.ScenarioSet

	next      func() (piece, error, bool)
	copies    bool
	layout    scenario.Layout
	announced int64
	// rows and sum cover what has been read from the source, and ended says that this is all.
	rows  int64
	sum   *pb.ScenarioChecksum
	ended bool
	// unsaved has the pieces that the server has not acknowledged.
	unsaved []piece
}

func (u *upload) complete(ctx context.Context) error {
	if err := u.skipSaved(); err != nil {
		return err
	}
	var lost outage
	for u.set.State != pb.ScenarioSetState_SCENARIO_SET_STATE_READY {
		set, err := u.stream(ctx)
		for err != nil {
			if err := lost.outlast(ctx, u.client, err); err != nil {
				return err
			}
			set, err = u.client.GetSet(ctx, u.set.Id)
		}
		if set.RowCount > u.set.RowCount {
			lost = outage{}
		}
		u.set = set
		u.unsaved = slices.DeleteFunc(u.unsaved, func(p piece) bool { return p.end <= set.RowCount })
	}
	return u.verify()
}

// skipSaved passes over the rows that an earlier upload saved, and checks that they are these.
func (u *upload) skipSaved() error {
	saved := new(pb.ScenarioChecksum)
	for len(u.unsaved) > 0 && u.unsaved[0].first < u.set.RowCount {
		p := u.unsaved[0]
		rows, _ := u.layout.Cut(p.Block, int(min(p.end, u.set.RowCount)-p.first))
		extendChecksum(saved, rows)
		if p.end > u.set.RowCount {
			break
		}
		u.unsaved = u.unsaved[1:]
		if err := u.read(); err != nil {
			return err
		}
	}
	if u.rows < u.set.RowCount || !proto.Equal(saved, u.set.Checksum) {
		return u.mismatch()
	}
	return nil
}

// verify holds a finished set, whoever finished it, against the whole source.
func (u *upload) verify() error {
	for !u.ended && u.rows <= u.set.RowCount {
		u.unsaved = nil
		if err := u.read(); err != nil {
			return err
		}
	}
	if u.rows != u.set.RowCount || !proto.Equal(u.sum, u.set.Checksum) {
		return u.mismatch()
	}
	return nil
}

func (u *upload) mismatch() error {
	return &scenario.InputError{Field: "request_id", Reason: "belongs to " + u.set.Id + ", which holds other scenarios than these"}
}

// stream sends the unsaved chunks and then new ones, until the source ends or the copies are too many.
func (u *upload) stream(ctx context.Context) (*pb.ScenarioSet, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := u.client.sets().UploadScenarios(ctx)
	if err != nil {
		return nil, err
	}
	err = stream.Send(&pb.UploadScenariosRequest{Kind: &pb.UploadScenariosRequest_ScenarioSetId{ScenarioSetId: u.set.Id}})
	for sent, size := 0, 0; err == nil && (!u.copies || size < replayBytes); sent++ {
		if sent == len(u.unsaved) {
			if err := u.read(); err != nil {
				return nil, err
			}
		}
		if sent == len(u.unsaved) {
			finish := &pb.UploadFinish{RowCount: cmp.Or(u.announced, u.rows), Checksum: u.sum}
			err = stream.Send(&pb.UploadScenariosRequest{Kind: &pb.UploadScenariosRequest_Finish{Finish: finish}})
			break
		}
		err = stream.Send(&pb.UploadScenariosRequest{Kind: &pb.UploadScenariosRequest_Chunk{Chunk: u.unsaved[sent].chunk()}})
		size += messageBytes(u.unsaved[sent].Block)
	}
	// At io.EOF the server has ended the call, and its answer says why.
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, explain(err)
	}
	response, err := stream.CloseAndRecv()
	return response.GetScenarioSet(), err
}

// read adds the source's next piece, if it has one, to the unsaved.
func (u *upload) read() error {
	p, err, ok := u.next()
	if u.ended = !ok || err != nil; u.ended {
		return err
	}
	if u.set != nil && !u.set.HasLabels {
		p.Labels = nil
	}
	if u.copies {
		p.Block = appendBlock(scenario.Block{}, p.Block)
	}
	extendChecksum(u.sum, p.Block)
	u.rows, u.unsaved = p.end, append(u.unsaved, p)
	return nil
}

func extendChecksum(sum *pb.ScenarioChecksum, b scenario.Block) {
	sum.ValuesCrc32 = wire.Checksum(wire.Checksum(sum.ValuesCrc32, b.Values), b.Singles)
	sum.ProbabilitiesCrc32 = wire.Checksum(sum.ProbabilitiesCrc32, b.Probabilities)
	sum.RowLengthsCrc32 = wire.Checksum(sum.RowLengthsCrc32, b.Lengths)
	sum.ColumnsCrc32 = wire.Checksum(sum.ColumnsCrc32, b.Columns)
	sum.LabelsCrc32 = crc32.Update(sum.LabelsCrc32, crc32.IEEETable, wire.Texts(b.Labels))
}
