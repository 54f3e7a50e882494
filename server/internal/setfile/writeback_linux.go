package setfile

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback has the disk work while more rows arrive, so that the next sync finds little to do.
func startWriteback(file *os.File) {
	_ = unix.SyncFileRange(int(file.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE) // only a hint
}
