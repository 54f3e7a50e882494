package libhighs

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"unsafe"
)

// ErrMissing reports that no usable HiGHS library was found.
var ErrMissing = errors.New("the HiGHS library is not available: run `pip install highsbox` and set " +
	pathVariable + " to its folder highsbox/highs_dist/lib, or put " + fileName() + " beside the tailopt binary")

// ErrFaulty reports a HiGHS library that is refused for its version. It comes with
// [ErrMissing]. Release 1.14.0 is the only one of its series, and 1.15.0 has the cure.
var ErrFaulty = errors.New("HiGHS " + faultyVersion + " is not used, because a bug in its presolve marks wrong answers as optimal: " +
	"run `pip install --upgrade highsbox` and set " + pathVariable + " to its folder highsbox/highs_dist/lib")

const faultyVersion = "1.14.0"

const pathVariable = "TAILOPT_HIGHS"

// Library loads HiGHS, once, and says which one it is. It looks at the file or
// folder in TAILOPT_HIGHS if that is set, and otherwise beside the running binary
// and then on the system's path. Its error wraps [ErrMissing].
func Library() (path, version string, err error) {
	lib, err := load()
	if err != nil {
		return "", "", err
	}
	return lib.path, lib.version(), nil
}

var load = sync.OnceValues(func() (*library, error) {
	return find(os.Getenv(pathVariable), binaryFolder())
})

// library holds the functions of highs_c_api.h that we call.
type library struct {
	path string

	version   func() string
	sizeofInt func(highs uintptr) int32
	create    func() uintptr
	destroy   func(highs uintptr)

	setBool   func(highs uintptr, option string, value int32) int32
	setInt    func(highs uintptr, option string, value int32) int32
	setDouble func(highs uintptr, option string, value float64) int32
	setString func(highs uintptr, option, value string) int32

	passLP func(highs uintptr, columns, rows, entries, format, sense int32, offset float64,
		cost, columnLower, columnUpper, rowLower, rowUpper []float64, start, index []int32, value []float64) int32
	setIntegrality func(highs uintptr, from, to int32, kinds []int32) int32
	setCost        func(highs uintptr, column int32, cost float64) int32
	addRow         func(highs uintptr, lower, upper float64, entries int32, index []int32, value []float64) int32
	clearSolver    func(highs uintptr) int32

	run         func(highs uintptr) int32
	modelStatus func(highs uintptr) int32
	objective   func(highs uintptr) float64
	doubleInfo  func(highs uintptr, name string, value *float64) int32
	primalRay   func(highs uintptr, found *int32, ray []float64) int32
	getSolution func(highs uintptr, columns, columnDuals, rows, rowDuals []float64) int32

	setCallback   func(highs, callback, data uintptr) int32
	startCallback func(highs uintptr, kind int32) int32
	callbackItem  func(out unsafe.Pointer, name string) *float64
}

func (l *library) symbols() map[string]any {
	return map[string]any{
		"Highs_version":                      &l.version,
		"Highs_getSizeofHighsInt":            &l.sizeofInt,
		"Highs_create":                       &l.create,
		"Highs_destroy":                      &l.destroy,
		"Highs_setBoolOptionValue":           &l.setBool,
		"Highs_setIntOptionValue":            &l.setInt,
		"Highs_setDoubleOptionValue":         &l.setDouble,
		"Highs_setStringOptionValue":         &l.setString,
		"Highs_passLp":                       &l.passLP,
		"Highs_changeColsIntegralityByRange": &l.setIntegrality,
		"Highs_changeColCost":                &l.setCost,
		"Highs_addRow":                       &l.addRow,
		"Highs_clearSolver":                  &l.clearSolver,
		"Highs_run":                          &l.run,
		"Highs_getModelStatus":               &l.modelStatus,
		"Highs_getObjectiveValue":            &l.objective,
		"Highs_getDoubleInfoValue":           &l.doubleInfo,
		"Highs_getSolution":                  &l.getSolution,
		"Highs_getPrimalRay":                 &l.primalRay,
		"Highs_setCallback":                  &l.setCallback,
		"Highs_startCallback":                &l.startCallback,
		"Highs_getCallbackDataOutItem":       &l.callbackItem,
	}
}

// find opens the first library of the search order. One that the user named or
// placed is never passed over in silence, even if it is broken.
func find(setting, beside string) (*library, error) {
	if setting != "" {
		lib, err := openSetting(setting)
		if err != nil {
			return nil, fmt.Errorf("%w (%s is %q: %w)", ErrMissing, pathVariable, setting, err)
		}
		return lib, nil
	}
	if path, found := within(beside); found {
		lib, err := open(path)
		if err != nil {
			return nil, fmt.Errorf("%w (%w)", ErrMissing, err)
		}
		return lib, nil
	}
	missing := ErrMissing
	for _, name := range systemNames() {
		lib, err := open(name)
		if err == nil {
			return lib, nil
		}
		if errors.Is(err, ErrFaulty) {
			missing = fmt.Errorf("%w (%w)", ErrMissing, err)
		}
	}
	return nil, missing
}

func openSetting(setting string) (*library, error) {
	// The loader would search the system's path for a name without a slash.
	path, err := filepath.Abs(setting)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return open(path)
	}
	path, found := within(path)
	if !found {
		return nil, fmt.Errorf("the folder has no %s", fileName())
	}
	return open(path)
}

// within looks for the library in a folder and in its lib subfolder.
func within(folder string) (path string, found bool) {
	if folder == "" {
		return "", false
	}
	for _, sub := range []string{".", "lib"} {
		path = filepath.Join(folder, sub, fileName())
		if _, err := os.Stat(path); err == nil {
			return path, true
		}
	}
	return "", false
}

func open(path string) (*library, error) {
	lib := &library{path: path}
	if err := bind(path, lib.symbols()); err != nil {
		return nil, err
	}
	if size := lib.sizeofInt(0); size != 4 {
		return nil, fmt.Errorf("%s was built with %d-bit integers, not 32-bit ones", path, 8*size)
	}
	if lib.version() == faultyVersion {
		return nil, fmt.Errorf("%s: %w", path, ErrFaulty)
	}
	return lib, nil
}

func binaryFolder() string {
	binary, err := os.Executable()
	if err != nil {
		return ""
	}
	if target, err := filepath.EvalSymlinks(binary); err == nil {
		binary = target
	}
	return filepath.Dir(binary)
}

func fileName() string {
	if runtime.GOOS == "darwin" {
		return "libhighs.dylib"
	}
	return "libhighs.so"
}

func systemNames() []string {
	if runtime.GOOS == "darwin" {
		// A bare name would make the macOS loader try the working directory.
		return []string{"/opt/homebrew/lib/libhighs.dylib", "/usr/local/lib/libhighs.dylib"}
	}
	return []string{"libhighs.so.1", "libhighs.so"}
}
