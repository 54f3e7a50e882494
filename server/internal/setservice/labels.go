package setservice

import (
	"context"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/sets"
)

// maxLabels keeps a response within gRPC's default limit of 4 MiB.
const maxLabels = 10_000

// GetScenarioLabels names some rows of a set.
func (s *Service) GetScenarioLabels(ctx context.Context, request *pb.GetScenarioLabelsRequest) (*pb.GetScenarioLabelsResponse, error) {
	if rows := len(request.GetRows()); rows > maxLabels {
		return nil, fault.Invalid("rows", "%d are more than the %d that one call may ask for", rows, maxLabels)
	}
	return withStore(s, func(store *sets.Store) (*pb.GetScenarioLabelsResponse, error) {
		labels, err := store.Labels(ctx, auth.Owner(ctx), request.GetId(), request.GetRows())
		return &pb.GetScenarioLabelsResponse{Labels: labels}, err
	})
}
