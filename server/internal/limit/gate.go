package limit

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/tailopt/tailopt/internal/pages"
	"github.com/tailopt/tailopt/server/internal/fault"
)

// Gate shares a server's memory and turns to compute among its calls and jobs.
//
// Work takes its memory first and its turn second. So whoever has a turn waits
// for nothing, and no two can wait for each other.
type Gate struct {
	Limits

	mu    sync.Mutex
	usage Usage
	freed chan struct{} // closed and replaced whenever memory is returned
	rota  *Rota
	// By owner: the bytes held, the leases that wait for a turn, and how many of
	// those are calls'.
	memory  map[string]int64
	waiting map[string][]*Lease
	queued  map[string]int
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
	return &Gate{
		Limits: limits, freed: make(chan struct{}), rota: NewRota(limits.MaxSolves, limits.MaxOwnerSolves),
		memory: map[string]int64{}, waiting: map[string][]*Lease{}, queued: map[string]int{},
	}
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
	owner   string
	bytes   int64
	running bool
	granted chan struct{} // closed when running is set
}

// Lease returns a lease that holds nothing yet.
func (g *Gate) Lease(owner string) *Lease { return &Lease{gate: g, owner: owner} }

// Await returns a lease on memory and a turn, however long they take to come
// free. It is for jobs, which have a queue of their own.
func (g *Gate) Await(ctx context.Context, owner string, bytes int64) (*Lease, error) {
	if err := g.CheckMemory(bytes); err != nil {
		return nil, err
	}
	lease := g.Lease(owner)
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
	g.mu.Lock()
	g.join(lease)
	g.mu.Unlock()
	if err := lease.awaitTurn(ctx); err != nil {
		lease.Release()
		return nil, err
	}
	return lease, nil
}

// GrowFor takes the workspace for scenarios that the lease already pays for.
func (l *Lease) GrowFor(rows, columns int, workspace func(rows, columns int) int64) error {
	if err := l.gate.CheckWork(rows, columns, l.bytes, workspace); err != nil {
		return err
	}
	return l.Grow(workspace(rows, columns))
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
	if held := g.memory[l.owner]; bytes > g.MaxOwnerMemoryBytes-held {
		return fault.Exhausted("max_owner_memory_bytes", "the call needs %s of memory, and your other calls hold %s of the %s allowed to one owner; try again later",
			size(l.bytes+bytes), size(held-l.bytes), size(g.MaxOwnerMemoryBytes))
	}
	if bytes > 0 {
		g.memory[l.owner] += bytes
	}
	g.count(bytes)
	l.bytes += bytes
	return nil
}

// Start takes a turn to compute. If none is free it calls queued and waits in
// line, or fails at once if the line is full.
func (l *Lease) Start(ctx context.Context, queued func()) error {
	g := l.gate
	if waits, err := g.joinAsCall(l); !waits {
		return err
	}
	defer func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.usage.Queued--
		subtract(g.queued, l.owner, 1)
	}()
	queued()
	return l.awaitTurn(ctx)
}

// Finish returns the turn, and all the memory but keep bytes.
func (l *Lease) Finish(keep int64) {
	g := l.gate
	g.mu.Lock()
	defer g.mu.Unlock()
	if l.running {
		l.running = false
		g.usage.Running--
		g.rota.Return(l.owner)
		g.grant()
	}
	if keep < l.bytes {
		g.count(keep - l.bytes)
		subtract(g.memory, l.owner, l.bytes-keep)
		l.bytes = keep
		close(g.freed)
		g.freed = make(chan struct{})
	}
}

// count changes the memory in use, under the gate's lock. What is left may hold
// the buffer of a past upload, kept warm for the next.
func (g *Gate) count(bytes int64) {
	g.usage.MemoryBytes += bytes
	pages.AllowSpare(g.MaxMemoryBytes - g.usage.MemoryBytes)
}

// Release returns all that the lease holds.
func (l *Lease) Release() { l.Finish(0) }

// awaitTurn waits in line. A turn that comes as ctx ends goes back with the lease.
func (l *Lease) awaitTurn(ctx context.Context) error {
	select {
	case <-l.granted:
	case <-ctx.Done():
		l.gate.mu.Lock()
		defer l.gate.mu.Unlock()
		l.gate.leave(l)
	}
	return context.Cause(ctx)
}

func (g *Gate) joinAsCall(l *Lease) (waits bool, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.join(l); l.running {
		return false, nil
	}
	if err := CheckQueue("calls", g.MaxQueue, g.queued, l.owner); err != nil {
		g.leave(l)
		return false, err
	}
	g.usage.Queued++
	g.queued[l.owner]++
	return true, nil
}

// join, leave and grant need the gate's lock.
func (g *Gate) join(l *Lease) {
	l.granted = make(chan struct{})
	g.waiting[l.owner] = append(g.waiting[l.owner], l)
	g.grant()
}

func (g *Gate) leave(l *Lease) {
	g.waiting[l.owner] = slices.DeleteFunc(g.waiting[l.owner], func(other *Lease) bool { return other == l })
	if len(g.waiting[l.owner]) == 0 {
		delete(g.waiting, l.owner)
	}
}

// grant hands out every turn that can be taken now.
func (g *Gate) grant() {
	for {
		owner, ok := g.rota.Next(slices.Collect(maps.Keys(g.waiting)))
		if !ok {
			return
		}
		first := g.waiting[owner][0]
		g.leave(first)
		g.rota.Take(owner)
		g.usage.Running++
		first.running = true
		close(first.granted)
	}
}
