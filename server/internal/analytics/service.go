package analytics

import (
	"context"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/call"
)

// Service implements AnalyticsService.
type Service struct {
	pb.UnimplementedAnalyticsServiceServer
	Host *call.Host
}

// Evaluate measures the risk of given positions.
func (s *Service) Evaluate(ctx context.Context, request *pb.EvaluateRequest) (*pb.EvaluateResponse, error) {
	return call.Unary(ctx, s.Host, evaluateTask(request))
}

// Describe describes each instrument on its own.
func (s *Service) Describe(ctx context.Context, request *pb.DescribeRequest) (*pb.DescribeResponse, error) {
	return call.Unary(ctx, s.Host, describeTask(request))
}

// Backtest scores forecasts of risk.
func (s *Service) Backtest(ctx context.Context, request *pb.BacktestRequest) (*pb.BacktestResponse, error) {
	return call.Unary(ctx, s.Host, backtestTask(request))
}

// Study finds how many scenarios are enough.
func (s *Service) Study(stream pb.AnalyticsService_StudyServer) error {
	return call.Stream(s.Host, stream, StudyTask)
}

// valueOr returns an optional field, or its default if it is absent.
func valueOr[T any](field *T, absent T) T {
	if field == nil {
		return absent
	}
	return *field
}
