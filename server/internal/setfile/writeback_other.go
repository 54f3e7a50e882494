//go:build !linux

package setfile

import "os"

func startWriteback(*os.File) {}
