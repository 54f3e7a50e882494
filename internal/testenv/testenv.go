package testenv

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// Root returns the repository's top folder.
func Root(t testing.TB) string {
	t.Helper()
	if errRoot != nil {
		t.Fatal(errRoot)
	}
	return root
}

// Shared returns the path of a file or folder in ../shared, beside the repository. Not everyone
// can get that data, so without it the test is skipped, under CI=true too.
func Shared(t testing.TB, path ...string) string {
	t.Helper()
	shared := filepath.Join(filepath.Dir(Root(t)), "shared")
	if _, err := os.Stat(shared); err != nil {
		t.Skip("the shared data is not at " + shared)
	}
	return filepath.Join(append([]string{shared}, path...)...)
}

// Binary returns the path of the tailopt command: TAILOPT_BINARY, or else a build of this checkout.
func Binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("TAILOPT_BINARY"); path != "" {
		return path
	}
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// NeedHiGHS stops the test unless TAILOPT_HIGHS names a file, as it does under make test.
func NeedHiGHS(t testing.TB) {
	t.Helper()
	if _, err := os.Stat(os.Getenv("TAILOPT_HIGHS")); err != nil {
		Missing(t, "TAILOPT_HIGHS does not name the HiGHS library; make test installs it")
	}
}

// Missing stops a test that lacks something it needs: a failure under CI=true, a skip elsewhere.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// The root is found at start-up, before any test can change the working directory. Source paths
// would not do, since -trimpath removes them.
var root, errRoot = findRoot()

func findRoot() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "internal", "testenv")); err == nil {
			return dir, nil
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return "", errors.New("the working directory is not inside the repository")
		}
		dir = parent
	}
}

// Packages are tested side by side, so each test program builds into a folder of its own.
var build = sync.OnceValues(func() (string, error) {
	if errRoot != nil {
		return "", errRoot
	}
	path := filepath.Join(root, ".tools", "tests", filepath.Base(os.Args[0]), "tailopt")
	command := exec.Command("go", "build", "-trimpath", "-o", path, "./cmd/tailopt")
	command.Dir = root
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building tailopt: %w\n%s", err, output)
	}
	return path, nil
})
