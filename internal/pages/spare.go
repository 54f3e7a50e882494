package pages

import (
	"sync"
	"time"
)

// spareLife is how long a spare mapping waits for its next use.
const spareLife = 30 * time.Second

// spare is the mapping that is kept from a freed region. The system clears each
// fresh page that it gives out, which costs more than filling it.
var spare struct {
	sync.Mutex
	mapping []byte
	// used is how much of the mapping is in memory, and allowed how much may be.
	used, allowed int64
	expiry        *time.Timer
}

// AllowSpare sets the most memory that the process keeps for reuse, which is at
// first none. What is kept beyond that is freed at once.
func AllowSpare(bytes int64) {
	spare.Lock()
	defer spare.Unlock()
	if spare.allowed = bytes; spare.used > bytes {
		dropSpare()
	}
}

// retire frees a mapping, or keeps it in the place of a smaller spare.
func retire(mapping []byte, used int64) error {
	spare.Lock()
	defer spare.Unlock()
	if used <= spare.used || used > spare.allowed || !offer(mapping) {
		return unmap(mapping)
	}
	dropSpare()
	spare.mapping, spare.used = mapping, used
	if spare.expiry == nil {
		spare.expiry = time.AfterFunc(spareLife, func() {
			spare.Lock()
			defer spare.Unlock()
			dropSpare()
		})
	}
	spare.expiry.Reset(spareLife)
	return nil
}

// reuse returns the spare mapping, of no particular content, for a region that will
// fill at least half as much as it did. Otherwise it returns nil.
func reuse(bytes int64) (mapping []byte) {
	spare.Lock()
	defer spare.Unlock()
	if bytes >= spare.used/2 {
		mapping, spare.mapping, spare.used = spare.mapping, nil, 0
	}
	return mapping
}

// dropSpare needs the lock.
func dropSpare() {
	if spare.mapping != nil {
		_ = unmap(spare.mapping) // It fails only for what is not a mapping.
	}
	spare.mapping, spare.used = nil, 0
}
