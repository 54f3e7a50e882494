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

func TestImportsPointDownTheArchitecturesTable(t *testing.T) {
	const module = "github.com/tailopt/tailopt/"
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "architecture.md"))
	if err != nil {
		t.Fatal(err)
	}
	table, _, _ := strings.Cut(string(page), "\n## ")
	folders := regexp.MustCompile("(?m)^\\| `([a-z/]+)` ").FindAllStringSubmatch(table, -1)
	layerOf := func(path string) int {
		return slices.IndexFunc(folders, func(folder []string) bool { return strings.HasPrefix(path+"/", module+folder[1]+"/") })
	}
	list := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")
	list.Dir = testenv.Root(t)
	listing, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		if layerOf(paths[0]) < 0 {
			t.Errorf("%s is in no folder of the table", paths[0])
		}
		for _, imported := range paths[1:] {
			if strings.HasPrefix(imported, module) && layerOf(imported) < layerOf(paths[0]) {
				t.Errorf("%s imports %s, which is above it", paths[0], imported)
			}
		}
	}
}
