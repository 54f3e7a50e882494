package label

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tailopt/tailopt/internal/spell"
)

// Clean returns a name as it is shown and sent: composed, with nothing blank or
// invisible around it.
func Clean(name string) string {
	return norm.NFC.String(strings.TrimFunc(name, invisible))
}

// Fold returns what two spellings of one name have in common.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if invisible(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(name))
}

func invisible(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }

// Words splits a name where it has punctuation or a capital after a small
// letter, and folds the parts: "AAPL.AdjClose" has aapl, adj and close.
func Words(name string) []string {
	var spaced []rune
	previous := ' '
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(previous) || unicode.IsDigit(r) != unicode.IsDigit(previous) {
			spaced = append(spaced, ' ')
		}
		spaced, previous = append(spaced, unicode.ToLower(r)), r
	}
	return strings.FieldsFunc(string(spaced), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// Compare orders names as people do, with runs of digits by their value: part-2
// comes before part-10.
func Compare(a, b string) int {
	digits := func(text string) int { return len(text) - len(strings.TrimLeft(text, "0123456789")) }
	for x, y := a, b; x != "" && y != ""; {
		m, n := digits(x), digits(y)
		order := cmp.Compare(x[0], y[0])
		if m > 0 && n > 0 {
			p, q := strings.TrimLeft(x[:m], "0"), strings.TrimLeft(y[:n], "0")
			order = cmp.Or(cmp.Compare(len(p), len(q)), strings.Compare(p, q))
		}
		if order != 0 {
			return order
		}
		x, y = x[max(m, 1):], y[max(n, 1):]
	}
	return strings.Compare(a, b)
}

// Index finds names in a list.
type Index struct {
	noun   string
	names  []string
	folded map[string][]int
}

// NewIndex indexes names. The noun, such as "column", is for messages.
func NewIndex(noun string, names []string) *Index {
	x := &Index{noun: noun, names: names, folded: make(map[string][]int, len(names))}
	for i, name := range names {
		key := Fold(name)
		x.folded[key] = append(x.folded[key], i)
	}
	return x
}

// Has reports whether some name of the list is a spelling of name.
func (x *Index) Has(name string) bool { return len(x.folded[Fold(name)]) > 0 }

// Find returns the place of a name. An exact match wins; failing one, the name
// must be a spelling of exactly one in the list.
func (x *Index) Find(name string) (int, error) {
	name = Clean(name)
	matches := x.folded[Fold(name)]
	if len(matches) == 0 {
		return 0, x.unknown(name)
	}
	var exact []int
	var spellings []string
	for _, i := range matches {
		spellings = append(spellings, x.names[i])
		if Clean(x.names[i]) == name {
			exact = append(exact, i)
		}
	}
	switch {
	case len(exact) == 1:
		return exact[0], nil
	case len(matches) == 1:
		return matches[0], nil
	}
	return 0, fmt.Errorf("%q could be any of the %ss %s", name, x.noun, List(spellings))
}

// Resolve returns the list's own spelling of a name.
func (x *Index) Resolve(name string) (string, error) {
	i, err := x.Find(name)
	if err != nil {
		return "", err
	}
	return x.names[i], nil
}

func (x *Index) unknown(name string) error {
	if nearest, ok := spell.Nearest(name, x.names); ok {
		return fmt.Errorf("unknown %s %q; did you mean %q?", x.noun, name, nearest)
	}
	return fmt.Errorf("unknown %s %q; the %ss are %s", x.noun, name, x.noun, List(x.names))
}

// List quotes the first names of a list for a message, and counts the rest.
func List(names []string) string {
	const most = 20
	quoted := make([]string, min(len(names), most))
	for i := range quoted {
		quoted[i] = strconv.Quote(names[i])
	}
	list := strings.Join(quoted, ", ")
	if len(names) > most {
		list += fmt.Sprintf(" and %d more", len(names)-most)
	}
	return list
}
