//go:build !linux && !darwin

package libhighs

import "errors"

func bind(string, map[string]any) error {
	return errors.New("HiGHS can be loaded on Linux and macOS only")
}

func callbackAddress() uintptr { return 0 }
