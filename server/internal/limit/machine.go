package limit

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// machineMemory returns the memory of the machine, or of the container if that
// is less.
func machineMemory() int64 {
	least := uint64(math.MaxInt64)
	for _, provider := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if bytes, err := provider(); err == nil && bytes > 0 {
			least = min(least, bytes)
		}
	}
	return int64(least)
}
