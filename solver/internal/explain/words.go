package explain

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/solver/internal/model"
)

// List joins the first few items as a sentence would.
func List(items []string) string {
	const most = 5
	if len(items) > most+1 {
		items = append(items[:most:most], fmt.Sprintf("%d more", len(items)-most))
	}
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}

// Quoted returns each name in quotes.
func Quoted(names []string) (quoted []string) {
	for _, name := range names {
		quoted = append(quoted, fmt.Sprintf("%q", name))
	}
	return quoted
}

// trade spells out the amounts in some columns, the largest first.
func trade(m *model.Model, amounts []float64, columns []int) string {
	var legs []string
	for _, j := range slices.SortedStableFunc(slices.Values(columns), func(a, b int) int {
		return cmp.Compare(float32(math.Abs(amounts[b])), float32(math.Abs(amounts[a])))
	}) {
		if amounts[j] != 0 {
			legs = append(legs, fmt.Sprintf("%+.3g of %q", amounts[j], m.Data.Names()[j]))
		}
	}
	return List(legs)
}
