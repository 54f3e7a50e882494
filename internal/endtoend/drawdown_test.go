package endtoend

import (
	"strings"
	"testing"
)

func TestDrawdownsTakeDatedRowsOldestFirst(t *testing.T) {
	s := newShell(t)
	// From the oldest, the drawdowns are 0.5, 0.25, 0.25 and 0.25; from the newest, 0, 0, 0 and 0.5.
	s.write("gains.csv", "date,A\n2024-01-05,0\n2024-01-04,0\n2024-01-03,0.25\n2024-01-02,-0.5\n")
	s.write("limit.yaml", "objective: max_return\nbounds: {min: 1, max: 1}\nrisk_limits: [{risk: {measure: average_drawdown}, max: 1}]\n")
	for _, line := range []string{
		"optimize gains.csv --measure average-drawdown",
		"optimize gains.csv --problem limit.yaml",
		"evaluate gains.csv --measure average-drawdown",
	} {
		out := s.run(0, line, "--json", "--report", "report.html")
		if got := s.decode(out.stdout); !near(got.Risk, 0.3125, 1e-12) || !strings.Contains(out.stderr, "newest date comes first") {
			t.Errorf("%s: the risk is %v, with the notes %q", line, *got.Risk, out.stderr)
		}
		s.shows(s.read("report.html"), "Below the last peak", "The deepest is 0.5", "2024-01-02")
	}
}
