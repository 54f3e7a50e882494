package client

import (
	"context"

	"google.golang.org/protobuf/proto"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Evaluate measures the risk of given positions. An envelope that was asked for
// is returned to its end.
//
// Like Describe and Backtest, it takes scenarios of any size, and ignores the
// request's own field for them. Those too large for one message are stored on the
// server for the length of the call.
func (c *Client) Evaluate(ctx context.Context, scenarios Scenarios, request *pb.EvaluateRequest) (*pb.EvaluateResponse, error) {
	stub, asked := pb.NewAnalyticsServiceClient(c.conn), editable(request)
	var whole *pb.EvaluateResponse
	err := c.withScenarios(ctx, scenarios, func(source *pb.ScenarioSource) error {
		for asked.Scenarios = source; ; {
			page, err := stub.Evaluate(ctx, asked)
			if err != nil {
				return err
			}
			if whole == nil {
				whole = page
			} else {
				whole.Envelope = append(whole.Envelope, page.Envelope...)
			}
			if asked.EnvelopeFirstRow += int64(len(page.Envelope)); len(page.Envelope) == 0 || asked.EnvelopeFirstRow >= page.RowCount {
				return nil
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return whole, nil
}

// Describe describes each instrument on its own, and joins the pages of the
// answer. The request may be nil.
func (c *Client) Describe(ctx context.Context, scenarios Scenarios, request *pb.DescribeRequest) (*pb.DescribeResponse, error) {
	stub, asked := pb.NewAnalyticsServiceClient(c.conn), editable(request)
	var whole *pb.DescribeResponse
	err := c.withScenarios(ctx, scenarios, func(source *pb.ScenarioSource) error {
		for asked.Scenarios = source; ; {
			page, err := stub.Describe(ctx, asked)
			if err != nil {
				return err
			}
			page.Columns, whole = append(whole.GetColumns(), page.Columns...), page
			if asked.PageToken = page.NextPageToken; asked.PageToken == "" {
				return nil
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return whole, nil
}

// Backtest scores forecasts of risk against what happened, one period a row.
func (c *Client) Backtest(ctx context.Context, periods Scenarios, request *pb.BacktestRequest) (response *pb.BacktestResponse, err error) {
	asked := editable(request)
	err = c.withScenarios(ctx, periods, func(source *pb.ScenarioSource) (err error) {
		asked.Scenarios = source
		response, err = pb.NewAnalyticsServiceClient(c.conn).Backtest(ctx, asked)
		return err
	})
	return response, err
}

// Study finds how many scenarios are enough, on the model whose scale matrix is
// the covariance of the given ones. The design may be nil, and its own field for
// scenarios is ignored. A study that is stopped returns the samples solved so far.
func (c *Client) Study(ctx context.Context, scenarios Scenarios, design *pb.StudyStart, with ...CallOption) (*pb.StudyResult, error) {
	start := editable(design)
	start.Scenarios = scenarios.source
	return longCall[pb.StudyResult](ctx, c, pb.NewAnalyticsServiceClient(c.conn).Study, start, scenarios, gather(with), nil)
}

// editable returns a copy of the caller's message, or an empty one for nil.
func editable[T any, M interface {
	*T
	proto.Message
}](message M) M {
	if message == nil {
		return new(T)
	}
	return proto.CloneOf(message)
}
