package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/textfile"
)

func (in *input) parquet() (l *layout, rows batches, err error) {
	in.unit = "row"
	content, err := in.seekable(math.MaxInt64 - 1)
	if err != nil {
		return nil, nil, err
	}
	var file *parquet.File
	var columns []column
	err = guard(func() (err error) {
		if file, err = parquet.OpenFile(content, content.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true)); err == nil {
			columns, err = describeParquet(file)
		}
		return err
	})
	if err != nil {
		return nil, nil, in.damagedParquet(err)
	}
	if l, err = in.arrange(columns); err != nil {
		return nil, nil, err
	}
	return l, stage(func(emit func(*batch) error) error {
		readers := map[int]*parquetColumn{}
		for j, slot := range l.slots {
			if slot >= 0 || slot == labelled {
				readers[j] = newParquetColumn(file.Root().Columns()[j])
				defer readers[j].close()
			}
		}
		step, total := max(batchCells/len(l.names), 64), int(file.NumRows())
		for first := 0; first < total; first += step {
			b := l.newBatch(first, min(step, total-first))
			for j := range l.slots {
				if err := l.fillFromParquet(b, l.slots[j], readers[j]); err != nil {
					return err
				}
			}
			if err := l.finish(b); err != nil {
				return err
			}
			if err := emit(b); err != nil {
				return err
			}
		}
		return nil
	}), nil
}

func (o *origin) damagedParquet(err error) error {
	return o.errorf("the Parquet file is cut short or damaged: %v", err)
}

// guard turns a panic of the Parquet library, on a damaged file, into an error.
func guard(read func() error) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%v", fault)
		}
	}()
	return read()
}

func describeParquet(file *parquet.File) ([]column, error) {
	// A range index is an object here, and has no column.
	var pandas struct {
		Index []any `json:"index_columns"`
	}
	if metadata, ok := file.Lookup("pandas"); ok {
		if err := json.Unmarshal([]byte(metadata), &pandas); err != nil {
			return nil, fmt.Errorf("its pandas metadata: %w", err)
		}
	}
	var columns []column
	for _, field := range file.Root().Columns() {
		described := column{kind: texts, example: "[…]", wordy: true}
		if field.Leaf() && !field.Repeated() {
			reader := newParquetColumn(field)
			var cells []string
			err := reader.read(int(min(file.NumRows(), 100)), func(_ int, value parquet.Value) {
				if text := reader.text(value); !cell.Missing(text) {
					cells = append(cells, text)
				}
			})
			if reader.close(); err != nil {
				return nil, err
			}
			described = describeCells(cells)
			// A column of numbers is one even if its first rows are null.
			if kind := field.Type().Kind(); kind == parquet.Double || kind == parquet.Float {
				described.kind, described.wordy = numbers, false
			}
		}
		described.name = label.Clean(field.Name())
		described.index = slices.Contains(pandas.Index, any(field.Name()))
		if strings.HasPrefix(described.name, "__index_level_") {
			described.name, described.index = "", true
		}
		columns = append(columns, described)
	}
	return columns, nil
}

func (l *layout) fillFromParquet(b *batch, slot int, c *parquetColumn) (fault error) {
	if c == nil {
		return nil
	}
	if c.pages == nil {
		return l.errorAt(0, c.name, "it holds lists or structures, not numbers")
	}
	mark := l.Decimal
	if mark == cell.EitherMark {
		mark = cell.Point
	}
	err := guard(func() error {
		return c.read(b.rows(), func(i int, value parquet.Value) {
			if slot == labelled {
				b.Labels[i] = c.text(value)
				return
			}
			number, err := c.number(value, mark)
			if err != nil && fault == nil {
				fault = l.errorAt(b.Lines[i], l.names[slot], "%q %v", brief(c.text(value)), err)
			}
			b.Values[i*len(l.names)+slot] = number
		})
	})
	if err != nil {
		return l.damagedParquet(err)
	}
	return fault
}

// parquetColumn reads one column, a page at a time, across row groups.
type parquetColumn struct {
	name    string
	logical format.LogicalTypeValue
	pages   parquet.Pages // nil for a nested column
	page    parquet.Page
	values  parquet.ValueReader
	buffer  []parquet.Value
}

func newParquetColumn(field *parquet.Column) *parquetColumn {
	c := &parquetColumn{name: field.Name()}
	if field.Leaf() && !field.Repeated() {
		c.pages, c.buffer = field.Pages(), make([]parquet.Value, 128)
		if logical := field.Type().LogicalType(); logical != nil {
			c.logical = logical.Value
		}
	}
	return c
}

// read visits the next n values.
func (c *parquetColumn) read(n int, visit func(i int, value parquet.Value)) error {
	for i := 0; i < n; {
		if c.page == nil {
			page, err := c.pages.ReadPage()
			if err != nil {
				return fmt.Errorf("column %q: %w", c.name, err)
			}
			c.page, c.values = page, page.Values()
		}
		got, err := c.values.ReadValues(c.buffer[:min(n-i, len(c.buffer))])
		for _, value := range c.buffer[:got] {
			visit(i, value)
			i++
		}
		switch {
		case errors.Is(err, io.EOF):
			parquet.Release(c.page)
			c.page = nil
		case err != nil:
			return err
		case got == 0:
			return io.ErrNoProgress
		}
	}
	return nil
}

func (c *parquetColumn) close() {
	if c.pages != nil {
		_ = c.pages.Close()
	}
}

func (c *parquetColumn) number(value parquet.Value, mark cell.Mark) (float64, error) {
	_, isString := c.logical.(*format.StringType)
	switch {
	case value.IsNull():
		return math.NaN(), nil
	case value.Kind() == parquet.Double:
		return value.Double(), nil
	case value.Kind() == parquet.Float:
		return float64(value.Float()), nil
	case !isString:
		mark = cell.Point
	}
	number, err := cell.Number(c.text(value), mark)
	if errors.Is(err, cell.ErrMissing) {
		return math.NaN(), nil
	}
	return number, err
}

// text spells a value as a CSV file would.
func (c *parquetColumn) text(value parquet.Value) string {
	if value.IsNull() {
		return ""
	}
	switch logical := c.logical.(type) {
	case *format.DateType:
		return dateLabel(time.Unix(int64(value.Int32())*86400, 0))
	case *format.TimestampType:
		switch logical.Unit.Value.(type) {
		case *format.MilliSeconds:
			return dateLabel(time.UnixMilli(value.Int64()))
		case *format.MicroSeconds:
			return dateLabel(time.UnixMicro(value.Int64()))
		}
		return dateLabel(time.Unix(0, value.Int64()))
	case *format.DecimalType:
		return fmt.Sprintf("%ve%d", unscaled(value), -logical.Scale)
	case *format.IntType:
		if !logical.IsSigned && value.Kind() == parquet.Int32 {
			return strconv.FormatUint(uint64(value.Uint32()), 10)
		} else if !logical.IsSigned {
			return strconv.FormatUint(value.Uint64(), 10)
		}
	}
	switch value.Kind() {
	case parquet.Double, parquet.Float:
		number, _ := c.number(value, cell.Point)
		return strconv.FormatFloat(number, 'g', -1, 64)
	case parquet.Int32, parquet.Int64:
		return unscaled(value).String()
	case parquet.Int96:
		// Spark's timestamp: nanoseconds of the day, then the Julian day.
		const unixEpoch = 2440588
		stamp := value.Int96()
		return dateLabel(time.Unix((int64(stamp[2])-unixEpoch)*86400, int64(stamp[1])<<32|int64(stamp[0])))
	case parquet.Boolean:
		return strconv.FormatBool(value.Boolean())
	case parquet.FixedLenByteArray:
		return fmt.Sprintf("bytes %x", value.ByteArray())
	}
	return strings.TrimSpace(textfile.String(value.ByteArray()))
}

// unscaled returns an integer that is stored as such, or as big-endian two's complement.
func unscaled(value parquet.Value) *big.Int {
	switch value.Kind() {
	case parquet.Int32:
		return big.NewInt(int64(value.Int32()))
	case parquet.Int64:
		return big.NewInt(value.Int64())
	}
	bytes := value.ByteArray()
	n := new(big.Int).SetBytes(bytes)
	if len(bytes) > 0 && bytes[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bytes))))
	}
	return n
}
