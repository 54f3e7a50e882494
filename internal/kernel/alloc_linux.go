package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHugePages(memory []byte) {
	skip := int(-uintptr(unsafe.Pointer(&memory[0])) % hugePage)
	whole := (len(memory) - skip) / hugePage * hugePage
	_ = unix.Madvise(memory[skip:skip+whole], unix.MADV_HUGEPAGE) // Only a hint.
}
