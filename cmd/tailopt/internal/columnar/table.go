package columnar

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
)

// Field describes a column.
type Field struct {
	Name string
	Type Type
	// Index is set for a column that pandas saved as the labels of its rows.
	Index bool
}

// Type is as much of a column's type as decides how it is read.
type Type int

// The types.
const (
	// Spelt values, such as strings, integers and times, are known by their text.
	Spelt Type = iota
	Float
	// Nested values, such as lists, are read as nulls.
	Nested
)

// Table is a file or a folder. It can be scanned any number of times.
type Table interface {
	Fields() []Field
	// Scan yields the chosen columns in runs of one length, which is at most
	// limit. A run is valid until the next is drawn.
	Scan(columns []int, limit int) iter.Seq2[[]Vector, error]
}

// The first bytes of each format.
const (
	parquetMagic     = "PAR1"
	arrowFileMagic   = "ARROW1\x00\x00"
	arrowStreamMagic = "\xff\xff\xff\xff"
	featherOneMagic  = "FEA1\x00"
)

// MagicBytes is how much of a file Recognises needs.
const MagicBytes = 8

// Recognises reports whether a file that starts with head is one for Open.
func Recognises(head []byte) bool {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	// A text file may start with the name PAR1, but not with a control code after it.
	binary := bytes.ContainsFunc(head, func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' })
	return starts(parquetMagic) && binary || starts(arrowFileMagic) || starts(arrowStreamMagic) || starts(featherOneMagic)
}

// Open reads the description of a file.
func Open(content *io.SectionReader) (Table, error) {
	head := make([]byte, MagicBytes)
	n, _ := content.ReadAt(head, 0) // a short file is not recognised
	switch head = head[:n]; {
	case !Recognises(head):
		return nil, errors.New("it is neither Parquet nor Arrow")
	case bytes.HasPrefix(head, []byte(parquetMagic)):
		return openParquet(content)
	case bytes.HasPrefix(head, []byte(featherOneMagic)):
		return nil, errors.New("this is version 1 of Feather; save it again with version=2, which is the default")
	}
	return openArrow(content, string(head) == arrowFileMagic)
}

// guard reports a failure of a format's library, which may panic on a damaged file.
func guard(format string, read func() error) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%v", fault)
		}
		if err != nil {
			err = fmt.Errorf("the %s file is cut short or damaged: %w", format, err)
		}
	}()
	return read()
}
