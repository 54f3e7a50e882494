package spell_test

import (
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/spell"
)

func TestNearest(t *testing.T) {
	candidates := []string{"budget", "bounds", "position_bounds", "max_turnover", "min_return", "JNJ", "JPM", "Nestlé", "x1"}
	for word, want := range map[string]string{
		"budgte":                     "budget",
		"bound":                      "bounds",
		"minReturn":                  "min_return",
		"max_return":                 "min_return",
		"turnover":                   "max_turnover",
		" jnj":                       "JNJ",
		"JMP":                        "JPM",
		"JPM US Equity":              "JPM",
		"Nestle":                     "Nestlé",
		"x0":                         "x1",
		"XOM":                        "",
		"y":                          "",
		"":                           "",
		strings.Repeat("budget", 99): "",
	} {
		if got, ok := spell.Nearest(word, candidates); got != want || ok != (want != "") {
			t.Errorf("Nearest(%q) = %q, %v; want %q", word, got, ok, want)
		}
	}
}
