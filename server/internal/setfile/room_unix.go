//go:build linux || darwin

package setfile

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// checkRoom refuses a write that would leave the disk nearly full. The database may be on the same
// disk, and without room for that not even a set could be deleted.
func checkRoom(file *os.File, bytes int) error {
	var disk unix.Statfs_t
	if unix.Fstatfs(int(file.Fd()), &disk) != nil || disk.Blocks == 0 {
		return nil // this file system does not tell
	}
	block := uint64(disk.Bsize)
	if reserve := min(64<<20, disk.Blocks*block/4); disk.Bavail*block < reserve+uint64(bytes) {
		return fmt.Errorf("keeping %d bytes free beside %s: %w", reserve, file.Name(), unix.ENOSPC)
	}
	return nil
}
