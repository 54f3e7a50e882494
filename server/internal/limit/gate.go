package limit

import (
	"cmp"
	"context"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// Gate shares a server's memory and turns to compute among its calls and jobs.
//
// Work takes its memory first and its turn second. So whoever has a turn waits
// for nothing, and no two can wait for each other.
type Gate struct {
	Limits
	turns *semaphore.Weighted

	mu    sync.Mutex
	usage Usage
	freed chan struct{} // closed and replaced whenever memory is returned
}

// Usage is what a Gate has given out.
type Usage struct {
	MemoryBytes     int64
	Running, Queued int
}

// NewGate returns a gate that enforces the limits, with defaults for those that
// are zero.
func NewGate(limits Limits) *Gate {
	limits = limits.WithDefaults()
	return &Gate{Limits: limits, turns: semaphore.NewWeighted(int64(limits.MaxSolves)), freed: make(chan struct{})}
}

// Usage returns what is held now.
func (g *Gate) Usage() Usage {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.usage
}

// Lease is the memory and the turn that one call holds. It is for one goroutine
// at a time.
type Lease struct {
	gate    *Gate
	bytes   int64
	running bool
}

// Lease returns a lease that holds nothing yet.
func (g *Gate) Lease() *Lease { return &Lease{gate: g} }

// Await returns a lease on memory and a turn, however long they take to come
// free. It is for jobs, which have a queue of their own.
func (g *Gate) Await(ctx context.Context, bytes int64) (*Lease, error) {
	if err := g.CheckMemory(bytes); err != nil {
		return nil, err
	}
	lease := g.Lease()
	for {
		g.mu.Lock()
		freed := g.freed
		g.mu.Unlock()
		if lease.Grow(bytes) == nil {
			break
		}
		select {
		case <-freed:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	if g.turns.Acquire(ctx, 1) != nil {
		lease.Release()
		return nil, context.Cause(ctx)
	}
	lease.begin()
	return lease, nil
}

// Grow takes more memory, or fails at once. A negative amount is an estimate
// that has overflowed.
func (l *Lease) Grow(bytes int64) error {
	g := l.gate
	if err := cmp.Or(g.CheckMemory(bytes), g.CheckMemory(l.bytes+bytes)); err != nil {
		return err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if bytes > g.MaxMemoryBytes-g.usage.MemoryBytes {
		return fault.Exhausted("max_memory_bytes", "the call needs %s of memory, and other calls hold %s of the %s allowed; try again later",
			size(l.bytes+bytes), size(g.usage.MemoryBytes-l.bytes), size(g.MaxMemoryBytes))
	}
	g.usage.MemoryBytes += bytes
	l.bytes += bytes
	return nil
}

// Start takes a turn to compute. If none is free it calls queued and waits in
// line, or fails at once if the line is full.
func (l *Lease) Start(ctx context.Context, queued func()) error {
	g := l.gate
	if !g.turns.TryAcquire(1) {
		if !g.join() {
			return fault.Exhausted("max_queue", "%d solves are running and %d more are waiting; try again later", g.MaxSolves, g.MaxQueue)
		}
		defer g.leave()
		queued()
		if g.turns.Acquire(ctx, 1) != nil {
			return context.Cause(ctx)
		}
	}
	l.begin()
	return nil
}

// Finish returns the turn, and all the memory but keep bytes.
func (l *Lease) Finish(keep int64) {
	g := l.gate
	g.mu.Lock()
	defer g.mu.Unlock()
	if l.running {
		l.running = false
		g.usage.Running--
		g.turns.Release(1)
	}
	if keep < l.bytes {
		g.usage.MemoryBytes -= l.bytes - keep
		l.bytes = keep
		close(g.freed)
		g.freed = make(chan struct{})
	}
}

// Release returns all that the lease holds.
func (l *Lease) Release() { l.Finish(0) }

func (l *Lease) begin() {
	l.gate.mu.Lock()
	defer l.gate.mu.Unlock()
	l.running = true
	l.gate.usage.Running++
}

func (g *Gate) join() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.usage.Queued >= g.MaxQueue {
		return false
	}
	g.usage.Queued++
	return true
}

func (g *Gate) leave() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.usage.Queued--
}
