package solve

import (
	"context"
	"math"
	"runtime"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/tailopt/tailopt/internal/kernel"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/solver/highs"
)

// Service implements SolverService.
type Service struct {
	pb.UnimplementedSolverServiceServer
	Host *call.Host
	// The rest are only reported.
	Version                         string
	MaxDiskBytes, MaxOwnerDiskBytes int64
	// PageURL returns where a caller finds the server's page, or "".
	PageURL func(context.Context) string
}

// Solve solves one problem.
func (s *Service) Solve(stream pb.SolverService_SolveServer) error {
	return call.Stream(s.Host, stream, SolveTask)
}

// Frontier solves a problem at each point of a sweep.
func (s *Service) Frontier(stream pb.SolverService_FrontierServer) error {
	return call.Stream(s.Host, stream, FrontierTask)
}

// GetServerInfo describes the server.
func (s *Service) GetServerInfo(ctx context.Context, request *pb.GetServerInfoRequest) (*pb.GetServerInfoResponse, error) {
	limits := s.Host.Gate.Limits
	narrow := func(n int) int32 { return int32(min(n, math.MaxInt32)) }
	info := &pb.GetServerInfoResponse{
		Version: s.Version,
		Kernels: kernel.Name(),
		Cores:   narrow(runtime.GOMAXPROCS(0)),
		Limits: &pb.ServerLimits{
			MaxRows:         int64(limits.MaxRows),
			MaxColumns:      narrow(limits.MaxColumns),
			MaxSetBytes:     limits.MaxSetBytes,
			MaxMemoryBytes:  limits.MaxMemoryBytes,
			MaxDiskBytes:    s.MaxDiskBytes,
			MaxSolves:       narrow(limits.MaxSolves),
			MaxQueue:        narrow(limits.MaxQueue),
			MaxMessageBytes: narrow(limits.MaxMessageBytes),
			IdleTimeout:     durationpb.New(limits.IdleTimeout),

			MaxOwnerSolves:      narrow(limits.MaxOwnerSolves),
			MaxOwnerMemoryBytes: limits.MaxOwnerMemoryBytes,
			MaxOwnerDiskBytes:   s.MaxOwnerDiskBytes,
		},
	}
	if limits.MaxSolveTime > 0 {
		info.Limits.MaxSolveTime = durationpb.New(limits.MaxSolveTime)
	}
	info.PageUrl, info.Owner, info.Administrator = s.PageURL(ctx), auth.Owner(ctx), auth.IsAdministrator(ctx)
	if request.GetLimitsOnly() {
		return info, nil
	}
	if _, version, err := highs.Library(); err == nil {
		info.HighsVersion = version
	}
	return info, nil
}
