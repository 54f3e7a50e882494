package client

import (
	"context"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// patience is how long an upload or a watch waits for a server to come back.
const patience = 2 * time.Minute

// outage paces the repeats of a call that lost its server. Its zero value is a
// call that is getting on.
type outage struct {
	since time.Time
	pause time.Duration
}

// outlast waits, and returns nil if a call that ended with err should be repeated.
func (o *outage) outlast(ctx context.Context, c *Client, err error) error {
	if o.since.IsZero() {
		*o = outage{since: time.Now(), pause: 25 * time.Millisecond}
	}
	if status.Code(err) != codes.Unavailable || time.Since(o.since) > patience {
		return err
	}
	// gRPC's own pauses between dials grow to minutes.
	c.conn.conn.ResetConnectBackoff()
	o.pause = min(2*o.pause, time.Second)
	select {
	case <-time.After(o.pause):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
