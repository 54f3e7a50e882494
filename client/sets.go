package client

import (
	"context"
	"iter"
	"slices"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// SetOptions describes a new scenario set. Every field is optional.
type SetOptions struct {
	// DisplayName is a name for lists.
	DisplayName string
	// RequestID makes the call safe to repeat, from another process too: the repeat
	// goes on with the same set from wherever that stands.
	RequestID string
	// Temporary has the server delete the set once its jobs have ended.
	Temporary bool
}

func (c *Client) sets() pb.ScenarioSetServiceClient { return pb.NewScenarioSetServiceClient(c.conn) }

// SimulateSet has the server draw a set and store it.
func (c *Client) SimulateSet(ctx context.Context, simulation *pb.Simulation, options SetOptions) (*pb.ScenarioSet, error) {
	response, err := c.sets().SimulateScenarioSet(ctx, &pb.SimulateScenarioSetRequest{
		Simulation: simulation, DisplayName: options.DisplayName, RequestId: options.RequestID, Temporary: options.Temporary,
	})
	return response.GetScenarioSet(), err
}

// GetSet describes a stored set.
func (c *Client) GetSet(ctx context.Context, id string) (*pb.ScenarioSet, error) {
	response, err := c.sets().GetScenarioSet(ctx, &pb.GetScenarioSetRequest{Id: id})
	return response.GetScenarioSet(), err
}

// labelsPerCall is the most that the server gives at a time.
const labelsPerCall = 10_000

// SetLabels returns the labels of some rows of a stored set that has labels, such
// as the rows that a result names.
func (c *Client) SetLabels(ctx context.Context, id string, rows []int64) ([]string, error) {
	labels := make([]string, 0, len(rows))
	for some := range slices.Chunk(rows, labelsPerCall) {
		response, err := c.sets().GetScenarioLabels(ctx, &pb.GetScenarioLabelsRequest{Id: id, Rows: some})
		if err != nil {
			return nil, err
		}
		labels = append(labels, response.GetLabels()...)
	}
	return labels, nil
}

// ListSets yields the caller's sets, newest first and without their names.
func (c *Client) ListSets(ctx context.Context) iter.Seq2[*pb.ScenarioSet, error] {
	return allPages(func(token string) ([]*pb.ScenarioSet, string, error) {
		page, err := c.sets().ListScenarioSets(ctx, &pb.ListScenarioSetsRequest{PageToken: token})
		return page.GetScenarioSets(), page.GetNextPageToken(), err
	})
}

// DeleteSet deletes a stored set. It fails while a job on the set is unfinished.
func (c *Client) DeleteSet(ctx context.Context, id string) error {
	_, err := c.sets().DeleteScenarioSet(ctx, &pb.DeleteScenarioSetRequest{Id: id})
	return err
}

func allPages[T any](fetch func(token string) (page []*T, next string, err error)) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		for token := ""; ; {
			page, next, err := fetch(token)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, item := range page {
				if !yield(item, nil) {
					return
				}
			}
			if token = next; next == "" {
				return
			}
		}
	}
}
