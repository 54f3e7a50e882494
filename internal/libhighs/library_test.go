package libhighs

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
)

func TestSearchOrder(t *testing.T) {
	testenv.NeedHiGHS(t)
	file, version, err := Library()
	if err != nil || !strings.HasPrefix(version, "1.") {
		t.Fatalf("version %q, error %v", version, err)
	}
	if !filepath.IsAbs(file) {
		t.Skip("HiGHS came from the system's path, so its folder is not known")
	}
	folder, empty, broken := filepath.Dir(file), t.TempDir(), t.TempDir()
	if err := os.WriteFile(filepath.Join(broken, fileName()), []byte("not a library"), 0o600); err != nil {
		t.Fatal(err)
	}
	tests := map[string]struct{ setting, beside, complaint string }{
		"a file":                       {file, broken, ""},
		"a folder":                     {folder, broken, ""},
		"beside the binary":            {"", folder, ""},
		"a setting that is not there":  {filepath.Join(empty, "gone"), folder, "gone"},
		"a setting of an empty folder": {empty, folder, "the folder has no"},
		"a setting of another file":    {broken, folder, broken},
		"a broken file by the binary":  {"", broken, broken},
	}
	for name, test := range tests {
		lib, err := find(test.setting, test.beside)
		if test.complaint == "" {
			if err != nil || lib.version() != version {
				t.Errorf("%s: %v", name, err)
			}
		} else if !errors.Is(err, ErrMissing) || !strings.Contains(err.Error(), test.complaint) {
			t.Errorf("%s: got %v, want ErrMissing and %q", name, err, test.complaint)
		}
	}
}
