package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/columnar"
)

// The header of a .npy file is a Python dictionary with these three keys.
var (
	npyType    = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=])([a-zA-Z]\d*)[^'"]*['"]`)
	npyFortran = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

const maxNpyHeader = 1 << 16

// npyArray is the header of a .npy file.
type npyArray struct {
	rows, columns int
	fortran       bool
	native        bool // the elements are little-endian floats
	size          int  // of one element
	decode        func([]byte) float64
	offset        int64 // of the first element
}

func (in *input) npy() (*layout, batches, error) {
	in.unit = "row"
	array, err := in.npyHeader()
	if err != nil {
		return nil, nil, err
	}
	columns := make([]column, array.columns)
	for j := range columns {
		columns[j] = column{name: defaultName(j), kind: numbers}
	}
	if len(in.Where) > 0 || in.Long != nil {
		return nil, nil, in.errorf("--long and --where need named columns, which a .npy file lacks")
	}
	in.sampleNpy(array, columns)
	l, err := in.arrange(columns)
	if err != nil {
		return nil, nil, err
	}
	l.keys = nil
	fill, err := in.npyBlocks(array)
	if err != nil {
		return nil, nil, err
	}
	return l, stage(func(emit func(*batch) error) error {
		step := max(batchCells/array.columns, 64)
		raw := make([]byte, min(step, array.rows)*array.columns*array.size)
		for first := 0; first < array.rows; first += step {
			rows := min(step, array.rows-first)
			if err := fill(raw[:rows*array.columns*array.size], first, rows); err != nil {
				return in.npyCut(array, err)
			}
			b, err := l.npyBatch(array, raw, first, rows)
			if err == nil {
				err = emit(b)
			}
			if err != nil {
				return err
			}
		}
		if array.fortran {
			return nil
		}
		// Reading to the end also makes gzip check its sum.
		switch _, err := in.stream.ReadByte(); {
		case err == nil:
			return in.errorf("more data follows the array; a .npy file must hold one")
		case !errors.Is(err, io.EOF):
			return in.unreadable(err)
		}
		return nil
	}), nil
}

// sampleNpy gives the columns their first values, where those can be seen
// without reading on. An array has no names by which to know a counter.
func (in *input) sampleNpy(array npyArray, columns []column) {
	head, _ := in.stream.Peek(maxNpyHeader)
	var content io.ReaderAt = bytes.NewReader(head)
	if in.plain != nil {
		content = in.plain
	}
	rows := min(array.rows, sampleRows(array.columns))
	runs, length, stride := rows, array.columns, array.columns
	if array.fortran {
		runs, length, stride = array.columns, rows, array.rows
	}
	raw := make([]byte, length*array.size)
	for run := range runs {
		if _, err := content.ReadAt(raw, array.offset+int64(run)*int64(stride)*int64(array.size)); err != nil {
			return // reading the rows reports it, if it is a fault
		}
		for k := range length {
			c := &columns[min(k, len(columns)-1)]
			if array.fortran {
				c = &columns[run]
			}
			if value := array.decode(raw[k*array.size:]); !math.IsNaN(value) {
				c.sample = append(c.sample, strconv.FormatFloat(value, 'g', -1, 64))
			}
		}
	}
}

// npyBlocks returns a function that reads the elements of the next rows, in the
// array's own order.
func (in *input) npyBlocks(array npyArray) (func(raw []byte, first, rows int) error, error) {
	length := array.offset + int64(array.rows)*int64(array.columns*array.size)
	if in.plain != nil && in.size < length {
		return nil, in.npyCut(array, io.EOF)
	}
	if !array.fortran {
		if in.plain != nil && in.size == length && array.native && array.offset%8 == 0 {
			in.array = &array
		}
		if _, err := in.stream.Discard(int(array.offset)); err != nil {
			return nil, in.npyCut(array, err)
		}
		return func(raw []byte, _, _ int) error {
			_, err := io.ReadFull(in.stream, raw)
			return err
		}, nil
	}
	content, err := in.seekable(length)
	if err != nil {
		return nil, err
	}
	if content.Size() > length {
		return nil, in.errorf("more data follows the array; a .npy file must hold one")
	}
	return func(raw []byte, first, rows int) error {
		for j := range array.columns {
			offset := array.offset + (int64(j)*int64(array.rows)+int64(first))*int64(array.size)
			if _, err := content.ReadAt(raw[j*rows*array.size:(j+1)*rows*array.size], offset); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

func (in *input) npyCut(array npyArray, err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return in.errorf("the file is cut short: its header promises %d × %d numbers", array.rows, array.columns)
	}
	return in.unreadable(err)
}

func (l *layout) npyBatch(array npyArray, raw []byte, first, rows int) (*batch, error) {
	rowStride, columnStride := array.columns*array.size, array.size
	if array.fortran {
		rowStride, columnStride = array.size, rows*array.size
	}
	b := l.newBatch(first, rows)
	for i := range rows {
		row := b.row(i)
		for j, slot := range l.slots {
			value := array.decode(raw[i*rowStride+j*columnStride:])
			if slot == labelled {
				b.Labels[i] = strconv.FormatFloat(value, 'f', -1, 64)
			} else if slot >= 0 {
				row[slot] = value
			}
		}
	}
	l.tally.read(rows, 0)
	return b, l.finish(b)
}

func (in *input) npyHeader() (npyArray, error) {
	damaged := in.errorf("the .npy header is damaged")
	head, _ := in.stream.Peek(maxNpyHeader)
	if len(head) < 12 {
		return npyArray{}, damaged
	}
	start, length := int64(10), int64(binary.LittleEndian.Uint16(head[8:]))
	if head[6] > 1 {
		start, length = 12, int64(binary.LittleEndian.Uint32(head[8:]))
	}
	if start+length > int64(len(head)) {
		return npyArray{}, damaged
	}
	header := string(head[start : start+length])
	element, order, shape := npyType.FindStringSubmatch(header), npyFortran.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if order == nil || shape == nil {
		return npyArray{}, damaged
	}
	array := npyArray{fortran: order[1] == "True", offset: start + length}
	if element != nil {
		array.native = element[1] == "<" && element[2][0] == 'f'
		array.size, array.decode = npyDecoder(element[1] == ">", element[2])
	}
	if array.decode == nil {
		return npyArray{}, in.errorf("the array does not hold plain numbers; save it with astype(float)")
	}
	var sizes []int
	for _, text := range strings.FieldsFunc(shape[1], func(r rune) bool { return strings.ContainsRune(", L", r) }) {
		n, err := strconv.ParseUint(text, 10, 42)
		if err != nil {
			return npyArray{}, damaged
		}
		sizes = append(sizes, int(n))
	}
	if len(sizes) == 1 {
		sizes = append(sizes, 1)
	}
	switch {
	case len(sizes) != 2:
		return npyArray{}, in.errorf("the array has %d dimensions; it needs two, scenarios by instruments", len(sizes))
	case slices.Contains(sizes, 0):
		return npyArray{}, in.errorf("the array is empty")
	case sizes[1] > maxColumns:
		return npyArray{}, in.errorf("%d columns are more than the limit of %d; scenarios go in rows", sizes[1], maxColumns)
	}
	array.rows, array.columns = sizes[0], sizes[1]
	return array, nil
}

func npyDecoder(bigEndian bool, element string) (size int, decode func([]byte) float64) {
	var order binary.ByteOrder = binary.LittleEndian
	if bigEndian {
		order = binary.BigEndian
	}
	switch element {
	case "f8":
		return 8, func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) }
	case "f2":
		return 2, func(b []byte) float64 { return columnar.Half(order.Uint16(b)) }
	case "f4":
		return 4, func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) }
	case "i8":
		return 8, func(b []byte) float64 { return float64(int64(order.Uint64(b))) }
	case "i4":
		return 4, func(b []byte) float64 { return float64(int32(order.Uint32(b))) }
	case "i2":
		return 2, func(b []byte) float64 { return float64(int16(order.Uint16(b))) }
	}
	return 0, nil
}
