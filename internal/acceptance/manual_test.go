//go:build acceptance

package acceptance

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
)

const installPage = "install.md"

func TestManual(t *testing.T) {
	root := testenv.Root(t)
	pages, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if err != nil || len(pages) == 0 {
		t.Fatalf("found no pages: %v", err)
	}
	// The pages take turns, since their servers may listen on the same port.
	for _, page := range append(pages, filepath.Join(root, "README.md")) {
		examples := readPage(t, page)
		if filepath.Base(page) == installPage || len(examples) == 0 {
			continue
		}
		t.Run(filepath.Base(page), func(t *testing.T) {
			if output, err := run(t, examples, os.Environ(), "checkout.sh"); err != nil {
				t.Errorf("%v:\n%s", err, output)
			}
		})
	}
}

func TestInstall(t *testing.T) {
	root := testenv.Root(t)
	sections := map[string][]example{}
	for _, each := range readPage(t, filepath.Join(root, "docs", installPage)) {
		sections[each.section] = append(sections[each.section], each)
	}
	if len(sections) == 0 {
		t.Fatal("found no ways to install")
	}
	for name, examples := range sections {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			output, err := run(t, examples, withoutTailopt(root))
			if err != nil || !strings.Contains(strings.ToLower(output), "optimal") {
				t.Errorf("no optimal solve (%v):\n%s", err, output)
			}
		})
	}
}

// withoutTailopt is the environment of a user who has built nothing yet.
func withoutTailopt(root string) []string {
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return strings.HasPrefix(name, "TAILOPT_") || name == "PYTHONPATH" || name == "CLASSPATH"
	})
	path := slices.DeleteFunc(filepath.SplitList(os.Getenv("PATH")), func(folder string) bool {
		return strings.HasPrefix(folder, root+string(filepath.Separator))
	})
	return append(env, "PATH="+strings.Join(path, string(filepath.ListSeparator)))
}
