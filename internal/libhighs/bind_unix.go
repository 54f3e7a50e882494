//go:build linux || darwin

package libhighs

import (
	"fmt"
	"sync"

	"github.com/ebitengine/purego"
)

// bind loads a shared library and points each function variable at its symbol.
func bind(path string, symbols map[string]any) error {
	handle, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return err
	}
	for name, function := range symbols {
		address, err := purego.Dlsym(handle, name)
		if err != nil {
			_ = purego.Dlclose(handle) // the missing symbol is the error worth reporting
			return fmt.Errorf("%s is not a recent HiGHS: it has no %s", path, name)
		}
		purego.RegisterFunc(function, address)
	}
	return nil
}

// callbackAddress is shared by all sessions, since callbacks are never freed.
var callbackAddress = sync.OnceValue(func() uintptr { return purego.NewCallback(callback) })
