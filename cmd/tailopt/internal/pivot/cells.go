package pivot

import (
	"errors"
	"io"
	"slices"
	"unsafe"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/spill"
)

// Cell is one value of a table.
type Cell struct {
	Row, Column int32
	Value       float64
}

const cellBytes = int(unsafe.Sizeof(Cell{}))

// Sizes in cells. A band is sorted in memory, and a block is moved at a time.
const (
	bandCells  = 1 << 19
	blockCells = 1 << 12
)

// Cells collects a table. The zero value is empty.
type Cells struct {
	log    spill.Buffer
	counts []int // by row
	// shuffled is set once a cell has followed one of a later row.
	shuffled bool
}

// Len returns the number of cells.
func (c *Cells) Len() int { return int(c.log.Size()) / cellBytes }

// Add takes in more cells.
func (c *Cells) Add(cells []Cell) error {
	for _, cell := range cells {
		for int(cell.Row) >= len(c.counts) {
			c.counts = append(c.counts, 0)
		}
		c.counts[cell.Row]++
		c.shuffled = c.shuffled || int(cell.Row) < len(c.counts)-1
	}
	_, err := c.log.Write(raw(cells))
	return err
}

// Close releases the cells.
func (c *Cells) Close() error { return c.log.Close() }

// band is a run of rows, whose cells lie together once they are distributed.
type band struct{ firstRow, endRow, firstCell, endCell int }

// Group visits rows 0 to count − 1, each with its cells in the order in which
// they were added. The cells that were added under row r belong to row place[r].
// It uses the cells up.
func (c *Cells) Group(place []int32, count int, visit func(row int, cells []Cell) error) error {
	sizes := make([]int, count)
	for r, n := range c.counts {
		sizes[place[r]] += n
	}
	bands := []band{{}}
	for row, size := range sizes {
		if last := bands[len(bands)-1]; last.endCell > last.firstCell && last.endCell-last.firstCell+size > bandCells {
			bands = append(bands, band{row, row, last.endCell, last.endCell})
		}
		last := &bands[len(bands)-1]
		last.endRow, last.endCell = row+1, last.endCell+size
	}
	ordered := !c.shuffled && slices.IsSorted(place[:len(c.counts)])
	if !ordered && len(bands) > 1 {
		if err := c.distribute(place, bands); err != nil {
			return err
		}
	}

	var mixed, sorted []Cell
	var next []int
	for _, b := range bands {
		size := b.endCell - b.firstCell
		mixed, sorted = slices.Grow(mixed[:0], size)[:size], slices.Grow(sorted[:0], size)[:size]
		if err := c.read(mixed, b.firstCell); err != nil {
			return err
		}
		if ordered {
			mixed, sorted = sorted, mixed
		} else {
			next = append(next[:0], 0)
			for _, size := range sizes[b.firstRow:b.endRow] {
				next = append(next, next[len(next)-1]+size)
			}
			for _, cell := range mixed {
				at := &next[int(place[cell.Row])-b.firstRow]
				sorted[*at] = cell
				*at++
			}
		}
		for row, rest := b.firstRow, sorted; row < b.endRow; row++ {
			if err := visit(row, rest[:sizes[row]]); err != nil {
				return err
			}
			rest = rest[sizes[row]:]
		}
	}
	return nil
}

// distribute rewrites the log with the cells of each band together.
func (c *Cells) distribute(place []int32, bands []band) error {
	bandOf := make([]int32, len(c.counts))
	for r := range bandOf {
		k, _ := slices.BinarySearchFunc(bands, int(place[r]), func(b band, row int) int { return b.endRow - 1 - row })
		bandOf[r] = int32(k)
	}
	var banded spill.Buffer
	waiting, written := make([][]Cell, len(bands)), make([]int, len(bands))
	flush := func(k int) error {
		_, err := banded.WriteAt(raw(waiting[k]), int64(bands[k].firstCell+written[k])*int64(cellBytes))
		waiting[k], written[k] = waiting[k][:0], written[k]+len(waiting[k])
		return err
	}
	block := make([]Cell, 16*blockCells)
	var err error
	for first := 0; first < c.Len() && err == nil; first += len(block) {
		block = block[:min(len(block), c.Len()-first)]
		err = c.read(block, first)
		for i := 0; i < len(block) && err == nil; i++ {
			k := bandOf[block[i].Row]
			if waiting[k] = append(waiting[k], block[i]); len(waiting[k]) == blockCells {
				err = flush(int(k))
			}
		}
	}
	for k := 0; k < len(bands) && err == nil; k++ {
		err = flush(k)
	}
	err = errors.Join(err, c.log.Close())
	c.log = banded
	return err
}

func (c *Cells) read(dst []Cell, first int) error {
	_, err := io.ReadFull(io.NewSectionReader(c.log.Content(), int64(first)*int64(cellBytes), int64(len(dst)*cellBytes)), raw(dst))
	return err
}

// raw returns the memory of cells. Only this process reads it back.
func raw(cells []Cell) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(cells))), len(cells)*cellBytes)
}
