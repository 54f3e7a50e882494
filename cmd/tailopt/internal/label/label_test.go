package label

import (
	"strings"
	"testing"
)

func TestResolve(t *testing.T) {
	index := NewIndex("column", []string{"Bund Future", "Société", "bp", "BP", "MSFT"})
	for typed, want := range map[string]string{
		" bund  future": "Bund Future", "SOCIE\u0301TE\u0301": "Société", "bp": "bp", "BP\u00a0": "BP", "ｍｓｆｔ": "MSFT",
	} {
		if got, err := index.Resolve(typed); got != want {
			t.Errorf("Resolve(%q) = %q, %v; want %q", typed, got, err, want)
		}
	}
	for typed, want := range map[string]string{
		"Bp": `could be any of the columns "bp", "BP"`, "MSTF": `did you mean "MSFT"?`, "gold": `the columns are "Bund Future"`,
	} {
		if _, err := index.Resolve(typed); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Resolve(%q): %v; want %q", typed, err, want)
		}
	}
}
