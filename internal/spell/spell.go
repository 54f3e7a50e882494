package spell

import (
	"strings"
	"unicode"
)

// longest bounds the words that are compared, since the cost is quadratic.
const longest = 256

// Nearest returns the candidate that word most resembles, and whether any is
// near enough to suggest. Case, spaces, hyphens and underscores are ignored.
// Near means about one slip in three letters or, failing that, that one name
// contains the other. The first of equals wins.
func Nearest(word string, candidates []string) (string, bool) {
	if len(word) > longest {
		return "", false
	}
	typed := fold(word)
	allowed := min((len(typed)+1)/3, 4)
	best, bestCost := -1, 0
	for i, candidate := range candidates {
		if len(candidate) > longest {
			continue
		}
		name := fold(candidate)
		cost := max(len(name)-len(typed), len(typed)-len(name))
		contained := contains(name, typed) || contains(typed, name)
		if cost <= allowed {
			cost = distance(typed, name)
		}
		if (cost <= allowed || contained) && (best < 0 || cost < bestCost) {
			best, bestCost = i, cost
		}
	}
	if best < 0 {
		return "", false
	}
	return candidates[best], true
}

func fold(word string) []rune {
	return []rune(strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, word))
}

// contains reports whether part is in whole, and too long to be there by chance.
func contains(whole, part []rune) bool {
	return len(part) >= 3 && len(part) < len(whole) && strings.Contains(string(whole), string(part))
}

// distance counts the insertions, deletions, substitutions and swaps of
// neighbours that turn a into b: the optimal string alignment distance.
func distance(a, b []rune) int {
	older, previous, current := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range current {
		current[j] = j
	}
	for i := range a {
		older, previous, current = previous, current, older
		current[0] = i + 1
		for j := range b {
			substitution := previous[j]
			if a[i] != b[j] {
				substitution++
			}
			current[j+1] = min(substitution, previous[j+1]+1, current[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				current[j+1] = min(current[j+1], older[j-1]+1)
			}
		}
	}
	return current[len(b)]
}
