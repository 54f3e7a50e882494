package setservice

import (
	"context"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/chunk"
	"github.com/tailopt/tailopt/server/internal/record"
	"github.com/tailopt/tailopt/server/internal/setfile"
	"github.com/tailopt/tailopt/server/internal/sets"
	"github.com/tailopt/tailopt/server/internal/storage"
)

// Service implements ScenarioSetService.
type Service struct {
	pb.UnimplementedScenarioSetServiceServer
	Host    *call.Host
	Storage *storage.Storage
}

// withStore runs a handler on the store, and explains a failure of the database.
func withStore[Response any](s *Service, handle func(*sets.Store) (*Response, error)) (*Response, error) {
	store, _, err := s.Storage.Parts()
	if err != nil {
		return nil, err
	}
	response, err := handle(store)
	if err != nil {
		return nil, record.Explain(err)
	}
	return response, nil
}

// CreateScenarioSet makes an empty set.
func (s *Service) CreateScenarioSet(ctx context.Context, request *pb.CreateScenarioSetRequest) (*pb.CreateScenarioSetResponse, error) {
	return withStore(s, func(store *sets.Store) (*pb.CreateScenarioSetResponse, error) {
		// A repeat from a later client, which would keep singles or labels, is the same request.
		identity := proto.CloneOf(request)
		if identity.HasLabels = false; identity.Header != nil {
			identity.Header.SinglePrecision = false
		}
		set, err := s.create(ctx, store, identity, request.GetHeader(), request.GetHasProbabilities(), request.GetHasLabels())
		return &pb.CreateScenarioSetResponse{ScenarioSet: s.describe(set)}, err
	})
}

// creation is a request that makes a set.
type creation interface {
	proto.Message
	GetDisplayName() string
	GetRequestId() string
	GetTemporary() bool
}

func (s *Service) create(ctx context.Context, store *sets.Store, request creation, header *pb.ScenarioHeader, weighted, labelled bool) (sets.Set, error) {
	if _, err := chunk.NewDecoder(header, s.Host.Gate.Limits); err != nil {
		return sets.Set{}, err
	}
	content, err := proto.MarshalOptions{Deterministic: true}.Marshal(request)
	if err != nil {
		return sets.Set{}, err
	}
	return store.Create(ctx, sets.Spec{
		Origin: record.Origin{Owner: auth.Owner(ctx), DisplayName: request.GetDisplayName(), RequestID: request.GetRequestId(), Request: content},
		Layout: setfile.Layout{
			Names: header.GetNames(), Offsets: header.GetOffsets(), Sparse: header.GetSparse(), Single: header.GetSinglePrecision(),
			Weighted: weighted, Labelled: labelled,
		},
		Rows:      header.GetRowCount(),
		Temporary: request.GetTemporary(),
	})
}

// GetScenarioSet describes a set.
func (s *Service) GetScenarioSet(ctx context.Context, request *pb.GetScenarioSetRequest) (*pb.GetScenarioSetResponse, error) {
	return withStore(s, func(store *sets.Store) (*pb.GetScenarioSetResponse, error) {
		set, err := store.Get(ctx, auth.Owner(ctx), request.GetId())
		return &pb.GetScenarioSetResponse{ScenarioSet: s.describe(set)}, err
	})
}

// ListScenarioSets lists the caller's sets.
func (s *Service) ListScenarioSets(ctx context.Context, request *pb.ListScenarioSetsRequest) (*pb.ListScenarioSetsResponse, error) {
	return withStore(s, func(store *sets.Store) (*pb.ListScenarioSetsResponse, error) {
		page, next, err := store.List(ctx, auth.CallerOf(ctx), record.Page{Size: int(request.GetPageSize()), Token: request.GetPageToken()})
		response := &pb.ListScenarioSetsResponse{NextPageToken: next}
		for _, set := range page {
			response.ScenarioSets = append(response.ScenarioSets, s.describe(set))
		}
		return response, err
	})
}

// DeleteScenarioSet deletes a set.
func (s *Service) DeleteScenarioSet(ctx context.Context, request *pb.DeleteScenarioSetRequest) (*pb.DeleteScenarioSetResponse, error) {
	return withStore(s, func(store *sets.Store) (*pb.DeleteScenarioSetResponse, error) {
		return &pb.DeleteScenarioSetResponse{}, store.Delete(ctx, auth.Owner(ctx), request.GetId())
	})
}

func (s *Service) describe(set sets.Set) *pb.ScenarioSet {
	described := &pb.ScenarioSet{
		Id: set.ID, Owner: set.Owner, DisplayName: set.DisplayName, State: pb.ScenarioSetState_SCENARIO_SET_STATE_READY,
		Names: set.Names, ColumnCount: int32(set.Columns), RowCount: set.Digest.Rows, HasProbabilities: set.Weighted,
		Checksum: checksum(set.Digest), SizeBytes: set.Bytes, Temporary: set.Temporary,
		CreateTime: timestamppb.New(set.Created.Time()),
		Sparse:     set.Sparse, SinglePrecision: set.Single, Offsets: set.Offsets, HasLabels: set.Labelled, ValueCount: set.Digest.Entries,
	}
	if !set.Sparse {
		described.ValueCount = set.Digest.Rows * int64(set.Columns)
	}
	if !set.Ready {
		described.State = pb.ScenarioSetState_SCENARIO_SET_STATE_UPLOADING
		described.ExpireTime = timestamppb.New(set.Updated.Time().Add(s.Storage.UploadExpiry))
	}
	return described
}

func checksum(digest setfile.Digest) *pb.ScenarioChecksum {
	return &pb.ScenarioChecksum{
		ValuesCrc32: digest.Values, ProbabilitiesCrc32: digest.Probabilities,
		RowLengthsCrc32: digest.Lengths, ColumnsCrc32: digest.Columns, LabelsCrc32: digest.Labels,
	}
}
