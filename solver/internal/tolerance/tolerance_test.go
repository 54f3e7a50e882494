package tolerance_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
)

func TestTheManualListsEveryToleranceAtItsValue(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "method.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(page), "\n## Tolerances\n")
	table, _, _ = strings.Cut(table, "\n## ")
	listed := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\| (\\S+) \\|").FindAllStringSubmatch(table, -1) {
		listed[row[1]] = row[2]
	}
	file, err := parser.ParseFile(token.NewFileSet(), "tolerance.go", nil, parser.ParseComments)
	if err != nil {
		t.Fatal(err)
	}
	for node := range ast.Preorder(file) {
		if spec, ok := node.(*ast.ValueSpec); ok {
			name, value := spec.Names[0].Name, strings.Replace(spec.Values[0].(*ast.BasicLit).Value, "0x1p", "2^", 1)
			if listed[name] != value || spec.Doc == nil {
				t.Errorf("%s is %s, needs a reason, and is listed as %q", name, value, listed[name])
			}
			delete(listed, name)
		}
	}
	if len(listed) > 0 {
		t.Errorf("the manual lists %v, which the solver does not have", listed)
	}
}
