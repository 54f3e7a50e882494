package setservice

import (
	"context"
	"errors"
	"io"

	"google.golang.org/grpc/codes"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/chunk"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/setfile"
	"github.com/tailopt/tailopt/server/internal/sets"
)

type requests = call.Inbox[pb.UploadScenariosRequest]

// UploadScenarios adds rows to a set.
func (s *Service) UploadScenarios(stream pb.ScenarioSetService_UploadScenariosServer) error {
	ctx := stream.Context()
	in := call.Listen(ctx, s.Host, stream.Recv)
	first, err := in.Next(ctx)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if _, named := first.GetKind().(*pb.UploadScenariosRequest_ScenarioSetId); !named {
		return fault.Invalid("scenario_set_id", "must be the first message of the call")
	}
	response, err := withStore(s, func(store *sets.Store) (*pb.UploadScenariosResponse, error) {
		upload, err := store.Upload(ctx, auth.Owner(ctx), first.GetScenarioSetId())
		if err != nil {
			return nil, err
		}
		defer upload.Close()
		finish, err := s.receive(ctx, in, upload)
		if err == nil && finish != nil {
			err = upload.Finish(ctx, func(digest setfile.Digest) error { return compare(digest, finish) })
		}
		if !upload.Set().Ready {
			// However the call ended, the good rows are kept for the next.
			if saving := upload.Save(context.WithoutCancel(ctx)); err == nil {
				err = saving
			}
		}
		return &pb.UploadScenariosResponse{ScenarioSet: s.describe(upload.Set())}, err
	})
	if err != nil {
		return err
	}
	return stream.SendAndClose(response)
}

// receive appends chunks until the caller asks to finish, or closes the stream without asking.
func (s *Service) receive(ctx context.Context, in *requests, upload *sets.Upload) (*pb.UploadFinish, error) {
	set := upload.Set()
	decoder, err := chunk.NewDecoder(&pb.ScenarioHeader{Names: set.Names, Sparse: set.Sparse, SinglePrecision: set.Single}, s.Host.Gate.Limits)
	if err != nil {
		return nil, err
	}
	decoder.Weighted = set.Weighted
	for resuming := true; ; resuming = false {
		request, err := in.Next(ctx)
		switch {
		case errors.Is(err, io.EOF):
			return nil, nil
		case err != nil:
			return nil, err
		case request.GetFinish() != nil:
			return request.GetFinish(), nil
		case request.GetChunk() == nil:
			return nil, fault.Invalid("kind", "after the set's id, each message holds a chunk or finish")
		}
		rows := request.GetChunk()
		if resuming {
			// Of sparse rows that come again, the entries count again.
			decoder.Rows, decoder.Entries = min(max(rows.GetFirstRow(), 0), set.Digest.Rows), set.Digest.Entries
		}
		block, err := decoder.Decode(rows)
		if err == nil {
			err = upload.Append(ctx, rows.GetFirstRow(), block)
		}
		if err != nil {
			return nil, err
		}
		chunk.Recycle(rows)
		if rows.GetLast() {
			return &pb.UploadFinish{}, nil
		}
	}
}

func compare(digest setfile.Digest, want *pb.UploadFinish) error {
	mismatch := func(format string, args ...any) error {
		return fault.New(codes.DataLoss, "CHECKSUM_MISMATCH", format, args...)
	}
	if rows := want.GetRowCount(); rows != 0 && rows != digest.Rows {
		return mismatch("the set has %d rows, not the %d expected", digest.Rows, rows)
	}
	got, sum := checksum(digest), want.GetChecksum()
	if sum == nil {
		return nil
	}
	for _, part := range []struct {
		name      string
		got, want uint32
	}{
		{"values", got.ValuesCrc32, sum.ValuesCrc32},
		{"probabilities", got.ProbabilitiesCrc32, sum.ProbabilitiesCrc32},
		{"row lengths", got.RowLengthsCrc32, sum.RowLengthsCrc32},
		{"columns", got.ColumnsCrc32, sum.ColumnsCrc32},
		{"labels", got.LabelsCrc32, sum.LabelsCrc32},
	} {
		if part.got != part.want {
			return mismatch("the set's %s have the checksum %08x, not the %08x expected; delete it and upload it again", part.name, part.got, part.want)
		}
	}
	return nil
}
