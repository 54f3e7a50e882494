package endtoend

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
)

// reference is a problem on public data, with its answer from a full LP solved by SciPy.
type reference struct {
	Name, Command, Data string
	Args                []string
	Problem             json.RawMessage
	Objective           float64
	Coefficients        map[string]float64
	Positions           map[string]float64
	// conic is set where the answer is Clarabel's, which is less exact.
	conic bool
}

func references(t *testing.T) []reference { return referencesIn(t, "cases.json") }

func referencesIn(t *testing.T, file string) (cases []reference) {
	content, err := os.ReadFile(testenv.Shared(t, "reference", file))
	if err == nil {
		err = json.Unmarshal(content, &cases)
	}
	if err != nil || len(cases) == 0 {
		t.Fatalf("%d cases, %v", len(cases), err)
	}
	return cases
}

func (c reference) run(t *testing.T, flags ...string) {
	s := newShell(t)
	args := append(append([]string{testenv.Shared(t, "data", c.Data)}, c.Args...), flags...)
	if c.Problem != nil {
		s.write("problem.json", string(c.Problem))
		args = append(args, "--problem", "problem.json")
	}
	got := s.solve(c.Command, args...)
	if c.Command == "regress" {
		c.checkCoefficients(t, got)
		return
	}
	if c.Positions != nil {
		c.checkPositions(t, got)
		return
	}
	if !strings.HasSuffix(got.Status, "_OPTIMAL") || !near(got.Objective, c.Objective, 1e-6) {
		t.Fatalf("%s at %v; want %v", got.Status, *got.Objective, c.Objective)
	}
	// The reference is itself only as exact as SciPy's tolerances.
	if slack := 1e-9 * math.Abs(c.Objective); !c.conic && (*got.Lower > c.Objective+slack || *got.Upper < c.Objective-slack) {
		t.Errorf("the bounds %v and %v leave out %v", *got.Lower, *got.Upper, c.Objective)
	}
}

func (c reference) checkCoefficients(t *testing.T, got result) {
	largest := 0.0
	for _, want := range c.Coefficients {
		largest = max(largest, math.Abs(want))
	}
	fitted := append(got.Coefficients, namedValue{Name: "intercept", Value: got.Intercept})
	if len(fitted) != len(c.Coefficients) {
		t.Fatalf("got %v; want %v", fitted, c.Coefficients)
	}
	for _, term := range fitted {
		if want, known := c.Coefficients[term.Name]; !known || !(math.Abs(term.Value-want) <= 1e-5*largest) {
			t.Errorf("%s is %v; want %v", term.Name, term.Value, want)
		}
	}
}

func TestReferenceCasesOnARealServer(t *testing.T) {
	cases := references(t)
	address, _ := newShell(t).serve()
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			c.run(t, "--server", address)
		})
	}
}

func (c reference) checkPositions(t *testing.T, got result) {
	if !strings.HasSuffix(got.Status, "_OPTIMAL") || len(got.Positions) != len(c.Positions) {
		t.Fatalf("%s at %v; want %v", got.Status, got.Positions, c.Positions)
	}
	for _, position := range got.Positions {
		if want := c.Positions[position.Name]; !(math.Abs(position.Value-want) <= 1e-4) {
			t.Errorf("%s is %v; want %v", position.Name, position.Value, want)
		}
	}
}

func TestReferenceCasesOfTheFurtherMeasures(t *testing.T) {
	cases := referencesIn(t, "measures.json")
	address, _ := newShell(t).serve()
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			c.conic = true
			c.run(t, "--server", address)
		})
	}
}

// slow marks the full LPs that take many seconds. They run on one case, or on
// all if TAILOPT_SLOW_TESTS is set.
var slow = map[string]bool{"primal/simplex": true, "primal/barrier": true, "dual/barrier": true}

func TestEveryMethodAndEngineAgrees(t *testing.T) {
	testenv.NeedHiGHS(t)
	cases := references(t)
	address, _ := newShell(t).serve()
	for _, c := range cases {
		if c.Command != "optimize" || c.Problem != nil {
			continue
		}
		for _, method := range []string{"band", "aggregation", "primal", "dual"} {
			for _, engine := range []string{"dense", "simplex", "barrier"} {
				t.Run(c.Name+"/"+method+"/"+engine, func(t *testing.T) {
					if slow[method+"/"+engine] && c.Name != "sp500-cvar-0.95" && os.Getenv("TAILOPT_SLOW_TESTS") == "" {
						t.Skip("slow; set TAILOPT_SLOW_TESTS=1")
					}
					t.Parallel()
					c.run(t, "--server", address, "--method", method, "--engine", engine)
				})
			}
		}
	}
}
