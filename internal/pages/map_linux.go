package pages

import "golang.org/x/sys/unix"

// remap returns size bytes that begin with those of old, which may be nil and is
// then no longer valid. The kernel moves pages; nothing is copied.
func remap(old []byte, _, size int) ([]byte, error) {
	if old != nil {
		return unix.Mremap(old, size, unix.MREMAP_MAYMOVE)
	}
	mapping, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE)
	if err == nil {
		_ = unix.Madvise(mapping, unix.MADV_HUGEPAGE) // Only a hint.
	}
	return mapping, err
}

func unmap(mapping []byte) error { return unix.Munmap(mapping) }

// offer lets the kernel take a mapping's pages back whenever memory is short, until
// they are next written. It reports whether the kernel can.
func offer(mapping []byte) bool { return unix.Madvise(mapping, unix.MADV_FREE) == nil }
