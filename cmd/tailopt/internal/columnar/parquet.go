package columnar

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/parquet-go/parquet-go"
)

type parquetTable struct {
	file   *parquet.File
	fields []Field
	// written has the Arrow type that each column had, where the writer recorded it.
	// Parquet's own types have neither zones nor durations.
	written map[string]arrow.DataType
	// plain is nil unless the pages need unpacking here.
	plain *parquet.File
}

func openParquet(content *io.SectionReader) (Table, error) {
	t := new(parquetTable)
	return t, guard("Parquet", func() (err error) {
		if t.file, err = openParquetFile(content, content.Size()); err != nil {
			return err
		}
		text, _ := t.file.Lookup("pandas")
		pandas := readPandasNotes(text)
		t.written = writtenTypes(t.file, pandas)
		for _, column := range t.file.Root().Columns() {
			t.fields = append(t.fields, Field{Name: column.Name(), Type: t.typeOf(column), Index: pandas.isIndex(column.Name())})
		}
		t.plain, err = plainTwin(t.file)
		return err
	})
}

func openParquetFile(content io.ReaderAt, size int64) (*parquet.File, error) {
	return parquet.OpenFile(content, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
}

func writtenTypes(file *parquet.File, pandas pandasNotes) map[string]arrow.DataType {
	types := map[string]arrow.DataType{}
	for _, column := range pandas.Columns {
		if column.Metadata.Timezone != "" {
			types[column.Field] = &arrow.TimestampType{TimeZone: column.Metadata.Timezone}
		}
	}
	text, _ := file.Lookup("ARROW:schema")
	message, _ := base64.StdEncoding.DecodeString(text)
	limit := int64(len(message) + 1)
	if guard("Arrow", func() error { return checkStream(io.NewSectionReader(bytes.NewReader(message), 0, limit-1)) }) != nil {
		return types
	}
	if reader, err := ipc.NewReader(bytes.NewReader(message), ipc.WithMetadataSizeLimit(limit), ipc.WithBodySizeLimit(limit)); err == nil {
		for _, field := range reader.Schema().Fields() {
			types[field.Name] = field.Type
		}
	}
	return types
}

func (t *parquetTable) typeOf(column *parquet.Column) Type {
	if !column.Leaf() || column.Repeated() {
		return Nested
	}
	if kind := column.Type().Kind(); kind == parquet.Double || kind == parquet.Float || t.isHalf(column) {
		return Float
	}
	return Spelt
}

func (t *parquetTable) Fields() []Field { return t.fields }

func (t *parquetTable) Scan(columns []int, limit int) iter.Seq2[[]Vector, error] {
	return func(yield func([]Vector, error) bool) {
		cursors, run := make([]*parquetCursor, len(columns)), make([]Vector, len(columns))
		defer func() {
			for _, c := range cursors {
				c.close()
			}
		}()
		for left := int(t.file.NumRows()); left > 0; {
			// A run ends where the first of the columns' pages does.
			rows := min(limit, left)
			err := guard("Parquet", func() (err error) {
				for k, j := range columns {
					if cursors[k] == nil {
						if cursors[k], err = t.cursor(j, left); err != nil {
							return err
						}
					}
					if err := cursors[k].fill(); err != nil {
						return fmt.Errorf("column %q: %w", t.fields[j].Name, err)
					}
					rows = min(rows, cursors[k].values.length-cursors[k].at)
				}
				return nil
			})
			if err != nil {
				yield(nil, err)
				return
			}
			for k, c := range cursors {
				run[k] = Vector{&c.values, c.at, c.at + rows, &t.fields[columns[k]]}
				c.at += rows
			}
			if left -= rows; !yield(run, nil) {
				return
			}
		}
	}
}

// pageReader reads the pages of one column, across row groups.
type pageReader interface {
	ReadPage() (parquet.Page, error)
	Close() error
}

// parquetCursor is a place in one column.
type parquetCursor struct {
	parquetDecoder
	pages  pageReader
	page   parquet.Page
	values values
	at     int
	// entries is the dictionary that values.dictionary was made from.
	entries parquet.Dictionary
}

func (t *parquetTable) cursor(j, rows int) (*parquetCursor, error) {
	if t.fields[j].Type == Nested {
		return &parquetCursor{values: values{length: rows}}, nil
	}
	column := t.file.Root().Columns()[j]
	decoder, err := t.decoder(column)
	if t.plain != nil {
		twin := t.plain.RowGroups()[0].ColumnChunks()[column.Index()].(*parquet.FileColumnChunk)
		return &parquetCursor{parquetDecoder: decoder, pages: &packedPages{file: t.file, twin: twin}}, err
	}
	return &parquetCursor{parquetDecoder: decoder, pages: column.Pages()}, err
}

// fill moves on to the next page that has values, if this one has none left.
func (c *parquetCursor) fill() (err error) {
	for c.at == c.values.length {
		if c.page != nil {
			parquet.Release(c.page)
		}
		if c.page, err = c.pages.ReadPage(); err != nil {
			return err
		}
		v := &c.values
		if entries := c.page.Dictionary(); entries == nil {
			v.dictionary, v.indexes, c.entries = nil, nil, nil
			c.decode(v, c.page)
		} else {
			if entries != c.entries {
				*v, c.entries = values{dictionary: new(values), nulls: v.nulls}, entries
				c.decode(v.dictionary, entries.Page())
			}
			data := c.page.Data()
			v.indexes = widen(v.indexes, data.Int32())
			v.length = len(v.indexes)
		}
		if c.at = 0; !v.spread(c.page) || !v.sound() {
			return errors.New("a page does not hold the values that it promises")
		}
	}
	return nil
}

func (c *parquetCursor) close() {
	if c != nil && c.pages != nil {
		_ = c.pages.Close() // nothing was written
	}
}

// spread moves the values of a page, which leaves out its nulls, to their rows.
func (v *values) spread(page parquet.Page) bool {
	rows, stored := int(page.NumRows()), v.length
	if v.length, v.nulls = rows, v.nulls[:0]; page.NumNulls() == 0 {
		return stored >= rows && (v.indexes == nil || stored == rows)
	}
	places, next := make([]int, rows), 0
	for i, level := range page.DefinitionLevels() {
		if v.nulls, places[i] = append(v.nulls, level == 0), next; level > 0 {
			next++
		}
	}
	if next > stored {
		return false
	}
	v.floats, v.integers, v.indexes = gather(v.floats, places), gather(v.integers, places), gather(v.indexes, places)
	if text := v.text; text != nil {
		v.text = func(dst []byte, i int) []byte { return text(dst, places[i]) }
	}
	return true
}

func gather[T any](src []T, places []int) []T {
	if src == nil {
		return nil
	}
	dst := make([]T, len(places))
	for i, place := range places {
		if place < len(src) {
			dst[i] = src[place]
		}
	}
	return dst
}
