package client

import (
	"context"
	"fmt"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Regress fits a regression to rows of observations. The options may be nil. A fit
// that is stopped is a result, not an error. A problem with Responses gets the answer
// for each in the result's Responses.
func (c *Client) Regress(ctx context.Context, rows Scenarios, problem *pb.RegressionProblem, options *pb.RegressionOptions, with ...CallOption) (*pb.RegressResult, error) {
	start := &pb.RegressStart{Scenarios: rows.source, Problem: problem, Options: options}
	var batches responseBatches
	result, err := longCall[pb.RegressResult](ctx, c, pb.NewRegressionServiceClient(c.conn).Regress, start, rows, gather(with), batches.add)
	if err != nil {
		return nil, err
	}
	result.Responses = batches
	return result, nil
}

// responseBatches gathers the answers that stream ahead of the result of a regression
// of several responses.
type responseBatches []*pb.RegressResult

func (b *responseBatches) add(r *pb.RegressResponse) error {
	batch := r.GetBatch()
	if batch == nil {
		return nil
	}
	if batch.First < 0 || int(batch.First) > len(*b) {
		return fmt.Errorf("the server sent the answer for response %d in place of response %d", batch.First, len(*b))
	}
	*b = append((*b)[:batch.First], batch.Results...)
	return nil
}

// Predict applies the model of a regression's result to rows, and joins the pages
// of the answer. Like [Client.Evaluate] it takes any number of rows, and ignores the
// request's own field for them.
func (c *Client) Predict(ctx context.Context, rows Scenarios, request *pb.PredictRequest) (*pb.PredictResponse, error) {
	stub, asked := pb.NewRegressionServiceClient(c.conn), editable(request)
	var whole *pb.PredictResponse
	err := c.withScenarios(ctx, rows, func(source *pb.ScenarioSource) (err error) {
		asked.Scenarios = source
		if whole, err = stub.Predict(ctx, asked); err != nil {
			return err
		}
		for whole.NextPageToken != "" {
			asked.PageToken = whole.NextPageToken
			page, err := stub.Predict(ctx, asked)
			if err != nil {
				return err
			}
			if len(page.Predictions) != len(whole.Predictions) {
				return fmt.Errorf("the server sent a page of %d predictions after one of %d", len(page.Predictions), len(whole.Predictions))
			}
			for k, p := range whole.Predictions {
				p.Values = append(p.Values, page.Predictions[k].Values...)
			}
			whole.NextPageToken = page.NextPageToken
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return whole, nil
}
