package pivot

import (
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestGroupVisitsEachCellInItsRowAndInOrder(t *testing.T) {
	// The cells fill several bands, and more than is held in memory.
	const rows, count = 1000, 3*bandCells + 17
	random := rand.New(rand.NewPCG(1, 2))
	for name, row := range map[string]func(k int) int{
		"sorted":   func(k int) int { return k * rows / count },
		"shuffled": func(int) int { return random.IntN(rows) },
	} {
		var c Cells
		cells, place := make([]Cell, count), make([]int32, rows)
		for k := range cells {
			cells[k] = Cell{Row: int32(row(k)), Column: int32(k), Value: float64(k)}
		}
		for r := range place {
			if place[r] = int32(2 * r); name == "shuffled" {
				place[r] = int32(2 * (rows - 1 - r))
			}
		}
		if err := c.Add(cells); err != nil {
			t.Fatal(err)
		}
		seen, next := 0, 0
		err := c.Group(place, 2*rows, func(row int, group []Cell) error {
			for k, cell := range group {
				if row != next || int(place[cell.Row]) != row || cell != cells[cell.Column] || k > 0 && cell.Column <= group[k-1].Column {
					t.Fatalf("%s: row %d has %+v", name, row, cell)
				}
			}
			seen, next = seen+len(group), next+1
			return nil
		})
		if err != nil || c.Close() != nil || seen != count || next != 2*rows {
			t.Errorf("%s: %d cells in %d rows, %v", name, seen, next, err)
		}
	}
}

func TestNamesAgreeWithAMap(t *testing.T) {
	var names Names
	codes, random := map[string]int32{}, rand.New(rand.NewPCG(3, 4))
	for range 20_000 {
		text := strconv.Itoa(random.IntN(5000))[1:]
		if _, known := codes[text]; !known {
			codes[text] = int32(len(codes))
		}
		if code := names.Code([]byte(text)); code != codes[text] || names.Name(code) != text {
			t.Fatalf("%q has the code %d, not %d", text, code, codes[text])
		}
	}
}
