package formula_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/formula"
)

func TestParseReadsProductsOfPowers(t *testing.T) {
	for text, want := range map[string]string{
		"x":                      "x: x^1",
		"x1/x3":                  "x1/x3: x1^1 x3^-1",
		" (x2 / x3) ^ 2 ":        "(x2 / x3) ^ 2: x2^2 x3^-2",
		"a/b*c":                  "a/b*c: a^1 b^-1 c^1",
		"a/(b*c^2)":              "a/(b*c^2): a^1 b^-1 c^-2",
		"1/x":                    "1/x: x^-1",
		"x*x*y/y":                "x*x*y/y: x^2",
		"x**3":                   "x**3: x^3",
		"root = net income^-0.5": "root: net income^-0.5",
		`pe="P/E (x=1)"^2`:       "pe: P/E (x=1)^2",
		`"a=b"*"1"`:              `"a=b"*"1": a=b^1 1^1`,
	} {
		term, err := formula.Parse(text)
		if err != nil {
			t.Errorf("%q: %v", text, err)
			continue
		}
		got := term.Name + ":"
		for _, f := range term.Factors {
			got += fmt.Sprintf(" %s^%g", f.Column, f.Power)
		}
		if got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestParseSaysWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"":          "expected a column at the end",
		"x*":        "expected a column at the end",
		"(x":        "expected ) at the end",
		"log(x)":    `product of powers of columns) at "(x)"`,
		"x^y":       "expected a number",
		"x^1e999":   "expected a number",
		"x/x":       "constant",
		"x^0":       "constant",
		"(x^2)^0.5": "absolute value",
		`"x`:        "expected a column",
	} {
		if _, err := formula.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(`n=(a/"b c")^2*d`)
	f.Fuzz(func(t *testing.T, text string) {
		term, err := formula.Parse(text)
		if err != nil {
			return
		}
		seen := map[string]bool{"": true}
		for _, factor := range term.Factors {
			if seen[factor.Column] || factor.Power == 0 {
				t.Errorf("%q gives the factors %v", text, term.Factors)
			}
			seen[factor.Column] = true
		}
	})
}
