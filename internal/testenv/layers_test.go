package testenv_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
)

const module = "github.com/tailopt/tailopt/"

func TestImportsPointDownTheArchitecturesTables(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "architecture.md"))
	if err != nil {
		t.Fatal(err)
	}
	list := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")
	list.Dir = testenv.Root(t)
	listing, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	top, _, _ := strings.Cut(string(page), "\n## ")
	checkLayers(t, string(listing), top, module)
	_, solver, _ := strings.Cut(string(page), "\n## Inside the solver")
	solver, _, _ = strings.Cut(solver, "\n#")
	checkLayers(t, strings.ReplaceAll(string(listing), "/solver/internal/", "/solver/"), solver, module+"solver/")
}

// checkLayers holds the packages under a prefix to the order of the folders in a table's first column.
func checkLayers(t *testing.T, listing, table, prefix string) {
	var folders []string
	for _, cell := range regexp.MustCompile("(?m)^\\| (`[^|]+`) \\|").FindAllStringSubmatch(table, -1) {
		folders = append(folders, strings.Split(strings.ReplaceAll(cell[1], "`", ""), ", ")...)
	}
	layerOf := func(path string) int {
		return slices.IndexFunc(folders, func(folder string) bool { return strings.HasPrefix(path+"/", prefix+folder+"/") })
	}
	for line := range strings.Lines(listing) {
		paths := strings.Fields(line)
		if !strings.HasPrefix(paths[0], prefix) {
			continue
		}
		if layerOf(paths[0]) < 0 {
			t.Errorf("%s is in no folder of the table", paths[0])
		}
		for _, imported := range paths[1:] {
			if strings.HasPrefix(imported, prefix) && layerOf(imported) < layerOf(paths[0]) {
				t.Errorf("%s imports %s, which is above it", paths[0], imported)
			}
		}
	}
}
