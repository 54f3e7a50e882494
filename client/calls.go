package client

import (
	"context"
	"errors"
	"io"
	"iter"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func (c *Client) calls() pb.CallServiceClient { return pb.NewCallServiceClient(c.conn) }

// ListCalls returns the owner's calls that are computing on the server, from any
// connection, newest first. With ended, it adds those that ended lately.
func (c *Client) ListCalls(ctx context.Context, ended bool) ([]*pb.Call, error) {
	response, err := c.calls().ListCalls(ctx, &pb.ListCallsRequest{IncludeEnded: ended})
	return response.GetCalls(), err
}

// GetCall describes a call, with its spec and latest progress.
func (c *Client) GetCall(ctx context.Context, id string) (*pb.Call, error) {
	response, err := c.calls().GetCall(ctx, &pb.GetCallRequest{Id: id, IncludeSpec: true})
	return response.GetCall(), err
}

// CancelCall tells a call to give its caller the best answer so far. It does not wait.
func (c *Client) CancelCall(ctx context.Context, id string) (*pb.Call, error) {
	response, err := c.calls().CancelCall(ctx, &pb.CancelCallRequest{Id: id})
	return response.GetCall(), err
}

// WaitCall is [Client.WaitJob] for a call that another connection has made. The
// result has no envelope weights. A call ends with its server, so WaitCall does not
// wait for one that has gone away.
func (c *Client) WaitCall(ctx context.Context, id string, with ...CallOption) (*JobResult, error) {
	watch := func(ctx context.Context) iter.Seq2[*pb.WatchJobResponse, error] {
		return func(yield func(*pb.WatchJobResponse, error) bool) {
			stream, err := c.calls().WatchCall(ctx, &pb.WatchCallRequest{Id: id})
			for err == nil {
				var response *pb.WatchCallResponse
				if response, err = stream.Recv(); err == nil && !yield(response.Event, nil) {
					return
				}
			}
			if !errors.Is(err, io.EOF) {
				yield(nil, err)
			}
		}
	}
	return await(ctx, gather(with), watch, func(ctx context.Context) error {
		_, err := c.CancelCall(ctx, id)
		return err
	})
}

// Report returns the result of a job or a call as a self-contained HTML page.
func (c *Client) Report(ctx context.Context, id string) (string, error) {
	response, err := pb.NewReportServiceClient(c.conn).GetReport(ctx, &pb.GetReportRequest{Id: id})
	return response.GetHtml(), err
}
