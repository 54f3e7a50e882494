package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFailureKeepsTheOldFileAndSuccessKeepsItsLinkAndMode(t *testing.T) {
	folder := t.TempDir()
	file, link := filepath.Join(folder, "file"), filepath.Join(folder, "link")
	if err := errors.Join(os.WriteFile(file, []byte("old"), 0o600), os.Symlink(file, link), Check(link)); err != nil {
		t.Fatal(err)
	}
	fresh := strings.Repeat("new", 10_000)
	for _, c := range []struct {
		failure error
		want    string
	}{{io.ErrShortWrite, "old"}, {nil, fresh}} {
		err := Write(link, func(w io.Writer) error {
			_, err := io.WriteString(w, fresh)
			return errors.Join(err, c.failure)
		})
		content, _ := os.ReadFile(file)
		entries, _ := os.ReadDir(folder)
		if !errors.Is(err, c.failure) || string(content) != c.want || len(entries) != 2 {
			t.Errorf("after %v: %v, %.9q, %v", c.failure, err, content, entries)
		}
	}
	if info, err := os.Stat(file); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the mode is lost: %v, %v", info, err)
	}
}

func TestCheckRefusesWhatCannotBeWritten(t *testing.T) {
	for _, path := range []string{t.TempDir(), filepath.Join(t.TempDir(), "absent", "file")} {
		if err := Check(path); err == nil || !strings.HasPrefix(err.Error(), path+": cannot be written") {
			t.Errorf("Check(%q) = %v", path, err)
		}
	}
}
