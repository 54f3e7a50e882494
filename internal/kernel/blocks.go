package kernel

import (
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Blocks cuts [0, n) into blocks of the given size, the last perhaps shorter,
// and calls work once for each, on all cores. A single block runs inline.
//
// The blocks depend on n and size alone, so a caller that keeps one partial
// result for each and combines them in order gets the same bits from any number
// of threads.
//
// A panic in work, or a memory fault on a mapped file, abandons the blocks not
// yet begun, and resurfaces on the caller once the others have returned.
func Blocks(n, size int, work func(block, from, to int)) {
	count := BlockCount(n, size)
	if count <= 1 {
		if count == 1 {
			defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
			work(0, 0, n)
		}
		return
	}

	t := teams.get()
	if t.help == nil {
		t.help = t.takeBlocks
	}
	t.n, t.size, t.work = n, size, work
	t.next.Store(0)
	members := min(count, runtime.GOMAXPROCS(0))
	t.running.Add(members)
	for range members - 1 {
		go t.help()
	}
	t.takeBlocks()
	t.running.Wait()

	failure := t.failure.Swap(nil)
	t.work = nil
	teams.put(t)
	if failure != nil {
		panic(*failure)
	}
}

// BlockCount returns the number of blocks that Blocks makes of n.
func BlockCount(n, size int) int { return (n + size - 1) / size }

// A team shares out the blocks of one call.
type team struct {
	n, size int
	work    func(block, from, to int)
	help    func() // takeBlocks, bound once so that starting it allocates nothing
	next    atomic.Int64
	failure atomic.Pointer[any]
	running sync.WaitGroup
}

var teams pool[team]

func (t *team) takeBlocks() {
	defer t.running.Done()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if value := recover(); value != nil {
			t.failure.CompareAndSwap(nil, new(value))
		}
	}()
	for t.failure.Load() == nil {
		block := int(t.next.Add(1) - 1)
		from := block * t.size
		if from >= t.n {
			return
		}
		t.work(block, from, min(from+t.size, t.n))
	}
}

// A pool recycles workspaces, so that a warm call allocates nothing.
type pool[T any] struct{ free sync.Pool }

func (p *pool[T]) get() *T {
	if item, ok := p.free.Get().(*T); ok {
		return item
	}
	return new(T)
}

func (p *pool[T]) put(item *T) { p.free.Put(item) }
