package callservice

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
)

// What is kept of calls that have ended.
const (
	retention      = 10 * time.Minute
	maxEndedEach   = 20
	maxEndedBytes  = 32 << 20
	bytesAnyRecord = 1 << 10
)

// registry holds the calls that are running, and those that ended lately.
type registry struct {
	mu      sync.Mutex
	entries map[string]*entry
	// ended is in the order of ending.
	ended []remains
}

type remains struct {
	*entry
	bytes  int
	expiry time.Time
}

func (r *registry) add(e *entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.entries == nil {
		r.entries = map[string]*entry{}
	}
	r.entries[e.id] = e
}

// retire keeps a call that has ended for a while, if it has a result to show.
func (r *registry) retire(e *entry, bytes int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e.spec == nil {
		delete(r.entries, e.id)
		return
	}
	r.ended = append(r.ended, remains{e, bytesAnyRecord + bytes, time.Now().Add(retention)})
	r.sweep()
}

// sweep forgets the calls that have expired, and then the oldest of any owner who
// has too many. If the rest are too large, the owner who holds most loses first.
func (r *registry) sweep() {
	now := time.Now()
	counts, bytes, total := map[string]int{}, map[string]int{}, 0
	for i, old := range slices.Backward(r.ended) {
		if counts[old.owner]++; counts[old.owner] > maxEndedEach || now.After(old.expiry) {
			r.forget(i)
			continue
		}
		bytes[old.owner] += old.bytes
		total += old.bytes
	}
	for total > maxEndedBytes {
		most := slices.Max(slices.Collect(maps.Values(bytes)))
		i := slices.IndexFunc(r.ended, func(old remains) bool { return bytes[old.owner] == most })
		bytes[r.ended[i].owner] -= r.ended[i].bytes
		total -= r.ended[i].bytes
		r.forget(i)
	}
}

func (r *registry) forget(i int) {
	delete(r.entries, r.ended[i].id)
	r.ended = slices.Delete(r.ended, i, i+1)
}

// find returns nil for an id that is not known.
func (r *registry) find(id string) *entry {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.sweep()
	return r.entries[id]
}

// all returns every entry, newest first.
func (r *registry) all() []*entry {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.sweep()
	return slices.SortedFunc(maps.Values(r.entries), func(a, b *entry) int { return strings.Compare(b.id, a.id) })
}
