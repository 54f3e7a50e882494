package client

import (
	"context"
	"math"
	"time"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// limitLife is how long the server's limit on messages is remembered. The server
// may be started again with another.
const limitLife = time.Minute

type messageLimit struct {
	bytes  int
	learnt time.Time
}

// roomForRows returns the most bytes of scenarios that one message may hold: half
// the server's limit, which leaves the rest of a request room. If the server does
// not say, there is no limit, and the call that follows reports what is wrong.
func (c *Client) roomForRows(ctx context.Context) int {
	if known := c.limit.Load(); known != nil && time.Since(known.learnt) < limitLife {
		return known.bytes / 2
	}
	info, _ := pb.NewSolverServiceClient(c.conn).GetServerInfo(ctx, &pb.GetServerInfoRequest{LimitsOnly: true})
	bytes := int(info.GetLimits().GetMaxMessageBytes())
	if bytes == 0 {
		return math.MaxInt
	}
	c.limit.Store(&messageLimit{bytes, time.Now()})
	return bytes / 2
}
