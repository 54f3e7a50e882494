//go:build !linux && !darwin

package setfile

import "os"

func checkRoom(*os.File, int) error { return nil }
