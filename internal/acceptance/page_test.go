//go:build acceptance

package acceptance

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// example is a fenced block that must run.
type example struct {
	section  string // the last second-level heading above it
	line     int
	language string
	code     string
}

var (
	runnable = []string{"sh", "python", "java", "go"}
	// Any other mark is refused, so that no example escapes under a name such as "bash".
	inert = []string{"text", "csv", "json", "math", "mermaid", "proto", "protobuf", "xml", "yaml"}
)

func readPage(t *testing.T, path string) []example {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	examples, err := parse(string(text))
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return examples
}

func parse(page string) ([]example, error) {
	var (
		examples        []example
		open            *example
		section, indent string
	)
	for i, line := range strings.Split(page, "\n") {
		bare := strings.TrimLeft(line, " ")
		mark, fence := strings.CutPrefix(bare, "```")
		switch {
		case open == nil && fence:
			if !slices.Contains(runnable, mark) && !slices.Contains(inert, mark) {
				return nil, fmt.Errorf("line %d: mark the block as one of %v to run it, or one of %v", i+1, runnable, inert)
			}
			open, indent = &example{section: section, line: i + 1, language: mark}, line[:len(line)-len(bare)]
		case open == nil:
			if heading, ok := strings.CutPrefix(line, "## "); ok {
				section = heading
			}
		case fence:
			if slices.Contains(runnable, open.language) {
				examples = append(examples, *open)
			}
			open = nil
		default:
			open.code += strings.TrimPrefix(line, indent) + "\n"
		}
	}
	if open != nil {
		return nil, fmt.Errorf("line %d: the block is never closed", open.line)
	}
	return examples, nil
}

func TestParseFindsWhatMustRun(t *testing.T) {
	got, err := parse("## One\n```text\n## Not a heading\n```\n- item\n  ```python\n  if a:\n      b\n  ```\n")
	want := []example{{section: "One", line: 6, language: "python", code: "if a:\n    b\n"}}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	for _, page := range []string{"```bash\nls\n```", "```\nls\n```", "```sh\nls"} {
		if _, err := parse(page); err == nil {
			t.Errorf("%q was accepted", page)
		}
	}
}
