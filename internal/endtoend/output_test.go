package endtoend

import (
	"os"
	"path/filepath"
	"testing"
)

const formulaNames = "=A1,-B,<script>\n0.02,-0.01,0.005\n-0.03,0.02,0.001\n0.01,0.01,-0.02\n0.015,-0.02,0.01\n-0.005,0.004,0.012\n"

func TestSavedPositionsAreReadBack(t *testing.T) {
	s := newShell(t)
	s.write("returns.csv", formulaNames)
	for _, file := range []string{"saved.csv", "saved.json", "saved.XLSX"} {
		best := s.solve("optimize returns.csv --output " + file)
		if got := s.solve("evaluate returns.csv --positions " + file).Risk; !near(got, *best.Risk, 1e-12) {
			t.Errorf("the positions in %s do not have the risk %v", file, *best.Risk)
		}
		if got := s.solve("optimize returns.csv --output " + file + " --current " + file).RiskBefore; !near(got, *best.Risk, 1e-12) {
			t.Errorf("as current positions, those in %s do not have the risk %v", file, *best.Risk)
		}
	}
	s.shows(s.read("saved.csv"), "'=A1,", "'-B,")
}

func TestSavedJSONIsWhatIsPrinted(t *testing.T) {
	s := newShell(t)
	s.write("returns.csv", formulaNames)
	for _, command := range []string{"optimize", "frontier --points 3", "describe", "regress --response <script>"} {
		if printed := s.run(0, command+" returns.csv --json --output saved.json --report saved.html").stdout; s.read("saved.json") != printed {
			t.Errorf("%s saves other JSON than it prints", command)
		}
	}
}

func TestOutputLosesNothing(t *testing.T) {
	s := newShell(t)
	s.write("returns.csv", formulaNames)
	s.write("held.csv", "earlier positions")
	s.write("impossible.json", `{"risk": {"measure": "cvar", "level": 0.9}, "budget": {"min": 1}, "bounds": {"max": 0.1}}`)
	s.check(os.Symlink("returns.csv", filepath.Join(s.folder, "link.csv")))
	for flags, want := range map[string]string{
		"--output returns.csv": "would replace the input",
		"--output link.csv":    "would replace the input",
		"--problem impossible.json --output impossible.json": "--output and --problem name the same file",
		"--output held.csv --envelope ./held.csv":            "--output and --envelope name the same file",
		"--output held.xls":                                  "must end in one of .csv, .json, .xlsx",
		"--report held.csv":                                  "must end in one of .html",
		"--output nowhere/held.csv":                          "cannot be written",
	} {
		s.shows(s.run(2, "optimize returns.csv "+flags).stderr, want)
	}

	s.shows(s.run(3, "optimize returns.csv --problem impossible.json --output held.csv --report why.html").stderr, "held.csv is not written")
	s.shows(s.read("why.html"), "Limits in conflict")
	if s.read("held.csv") != "earlier positions" || s.read("returns.csv") != formulaNames {
		t.Error("a file was changed")
	}
}
