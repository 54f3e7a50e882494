package terminal

import (
	"strings"
	"testing"
)

func TestSafeSpellsOutWhatWouldActOnATerminal(t *testing.T) {
	for text, want := range map[string]string{
		`Société "日本" 🚀 \`: `Société "日本" 🚀 \`, "\x1b[2J": `\x1b[2J`, "a\r\nb\a": `a\r\nb\a`,
		"\u009b1m": `\u009b1m`, "\x9b1m": `\x9b1m`, "a\u202eb": `a\u202eb`,
	} {
		if got := Safe(text); got != want {
			t.Errorf("Safe(%q) = %q; want %q", text, got, want)
		}
	}
}

func TestNumber(t *testing.T) {
	for x, want := range map[float64]string{
		0: "0", 0.0199160328: "0.019916", -1234.5678: "-1234.57", 999999.7: "1,000,000", -123456789.4: "-123,456,789", 3e-11: "3e-11", 2e15: "2e+15",
	} {
		if got := Number(x); got != want {
			t.Errorf("Number(%v) = %q; want %q", x, got, want)
		}
	}
}

func TestTableAlignsPointsAndWideCharacters(t *testing.T) {
	var out strings.Builder
	page := NewPage(&out)
	page.Heading("Of %s", "\x1b")
	page.Table([]string{"name", "value"}, [][]string{{"日本", "-12.5"}, {"a\tb", "0.125"}, {"c", Absent}})
	page.Facts("kept", "1", "left out", "", "longer", "2")
	const want = `Of \x1b
  name    value
  日本  -12.5
  a\tb    0.125
  c       -
  kept    1
  longer  2
`
	if out.String() != want {
		t.Errorf("got\n%s\nwant\n%s", out.String(), want)
	}
}

func TestLiveLineIsDrawnOverAndMakesWayForNotes(t *testing.T) {
	var out strings.Builder
	s := &Status{out: &out, live: true}
	s.Step("one")
	s.Print("note\a")
	s.Clear()
	s.Clear()
	if want := "\rone\x1b[K" + "\r\x1b[K" + "note\\a\n" + "\rone\x1b[K" + "\r\x1b[K"; out.String() != want {
		t.Errorf("got %q; want %q", out.String(), want)
	}
}

func TestALogGetsPlainLines(t *testing.T) {
	var out strings.Builder
	s := NewStatus(&out)
	s.Step("one")
	s.Print("note")
	s.Clear()
	if out.String() != "one\nnote\n" {
		t.Errorf("got %q", out.String())
	}
}
