//go:build acceptance

package acceptance

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tailopt/tailopt/internal/testenv"
)

// run runs examples in order in an empty folder, after the named scripts of testdata, and returns what
// they printed.
func run(t *testing.T, examples []example, env []string, preludes ...string) (string, error) {
	t.Helper()
	scratch := t.TempDir()
	testdata, err := filepath.Abs("testdata")
	if err != nil {
		t.Fatal(err)
	}
	var script strings.Builder
	for _, prelude := range append([]string{"languages.sh"}, preludes...) {
		fmt.Fprintf(&script, ". \"$EXAMPLE_TESTDATA/%s\"\n", prelude)
	}
	for _, each := range examples {
		name := fmt.Sprintf("line%d.%s", each.line, each.language)
		if err := os.WriteFile(filepath.Join(scratch, name), []byte(each.code), 0o600); err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(&script, "echo '--- line %d'\nrun_%s \"$EXAMPLE_SCRATCH/%s\"\n", each.line, each.language, name)
	}
	// A file, unlike a pipe, lets the shell end while a server that it started is still running.
	log, err := os.Create(filepath.Join(scratch, "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()

	ctx, cancel := context.WithTimeout(t.Context(), 15*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, "bash", "-c", script.String())
	shell.Dir = t.TempDir()
	shell.Env = append(env, "TAILOPT_SOURCE="+testenv.Root(t), "EXAMPLE_SCRATCH="+scratch, "EXAMPLE_TESTDATA="+testdata)
	shell.Stdout, shell.Stderr = log, log
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := shell.Start(); err != nil {
		t.Fatal(err)
	}
	failure := shell.Wait()
	_ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) // Most pages leave nothing running.

	output, err := os.ReadFile(log.Name())
	if err != nil {
		t.Fatal(err)
	}
	return string(output), failure
}

func TestAFailingExampleFails(t *testing.T) {
	for _, failing := range []example{
		{language: "sh", code: "false\ntrue\n"},
		{language: "sh", code: "false | cat\n"},
		{language: "python", code: "assert False\n"},
		{language: "java", code: "class A { public static void main(String[] a) { throw new Error(); } }\n"},
		{language: "go", code: "package main\n\nfunc main() { panic(0) }\n"},
	} {
		output, err := run(t, []example{failing, {line: 1, language: "sh", code: "echo went on"}}, os.Environ())
		if err == nil || strings.Contains(output, "went on") {
			t.Errorf("%q passed:\n%s", failing.code, output)
		}
	}
}

func TestExamplesShareTheirState(t *testing.T) {
	output, err := run(t, []example{
		{line: 1, language: "sh", code: "word=kept"},
		{line: 2, language: "python", code: "number = 41"},
		{line: 3, language: "sh", code: "echo $word > file"},
		{line: 4, language: "python", code: "print(open('file').read().strip(), number + 1)"},
	}, os.Environ())
	if err != nil || !strings.Contains(output, "kept 42") {
		t.Errorf("%v:\n%s", err, output)
	}
}
