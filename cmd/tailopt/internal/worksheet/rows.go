package worksheet

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"strconv"
	"strings"
	"time"
)

// Type is what a cell holds.
type Type int

// The types. A Date and a Clock are stored as numbers of days.
const (
	Text Type = iota
	Number
	Date
	Clock
	// Uncalculated is a formula with no saved value.
	Uncalculated
)

// Cell is a value as it is stored. TRUE, FALSE and errors such as #N/A are text.
type Cell struct {
	Text    string
	Type    Type
	Formula bool
}

// The size of a sheet.
const (
	maxRows    = 1 << 20
	maxColumns = 1 << 14
)

// Rows yields every row of a sheet from the first, empty ones too.
func (b *Book) Rows(sheet Sheet) iter.Seq2[[]Cell, error] {
	return func(yield func([]Cell, error) bool) {
		if err := b.rows(sheet, func(row []Cell) bool { return yield(row, nil) }); err != nil {
			yield(nil, err)
		}
	}
}

func (b *Book) rows(sheet Sheet, yield func([]Cell) bool) error {
	decoder, content, err := b.open(sheet.part)
	if err != nil {
		return err
	}
	defer content.Close()
	// Reading to the end also makes the archive check its sum.
	for done := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		start, ok := token.(xml.StartElement)
		if !ok || start.Name.Local != "row" {
			continue
		}
		var stored storedRow
		if err := decoder.DecodeElement(&stored, &start); err != nil {
			return err
		}
		row, err := b.cells(stored)
		if err != nil || stored.Number > maxRows {
			return fmt.Errorf("row %d: %w", max(stored.Number, done+1), cmp.Or(err, errors.New("it is beyond the sheet")))
		}
		for done++; done < stored.Number; done++ {
			if !yield(nil) {
				return nil
			}
		}
		if !yield(row) {
			return nil
		}
	}
}

type storedRow struct {
	Number int `xml:"r,attr"`
	Cells  []struct {
		Place   string    `xml:"r,attr"`
		Style   int       `xml:"s,attr"`
		Type    string    `xml:"t,attr"`
		Formula *struct{} `xml:"f"`
		Value   *string   `xml:"v"`
		Inline  richText  `xml:"is"`
	} `xml:"c"`
}

func (b *Book) cells(stored storedRow) (row []Cell, err error) {
	column := 0
	for _, c := range stored.Cells {
		if column++; c.Place != "" {
			column = 0
			for _, letter := range strings.TrimRight(strings.ToUpper(c.Place), "0123456789") {
				column = min(26*column+int(letter-'A'+1), maxColumns+1)
			}
		}
		if column < 1 || column > maxColumns {
			return nil, fmt.Errorf("the cell %q is beyond the sheet", c.Place)
		}
		cell := Cell{Formula: c.Formula != nil}
		if c.Value != nil {
			cell.Text = *c.Value
		}
		switch {
		case c.Type == "inlineStr":
			cell.Text = c.Inline.String()
		case cell.Text == "":
			if cell.Formula && (c.Type != "str" || c.Value == nil) {
				cell.Type = Uncalculated
			}
		case c.Type == "s":
			index, err := strconv.Atoi(strings.TrimSpace(cell.Text))
			if err != nil || index < 0 || index >= len(b.texts) {
				return nil, fmt.Errorf("the text of the cell %q is missing", c.Place)
			}
			cell.Text = b.texts[index]
		case c.Type == "b":
			cell.Text = strings.ToUpper(strconv.FormatBool(cell.Text != "0" && cell.Text != "false"))
		case c.Type == "" || c.Type == "n":
			if cell.Type = Number; c.Style >= 0 && c.Style < len(b.styles) {
				cell.Type = b.styles[c.Style]
			}
		}
		if cell != (Cell{}) {
			row = append(row, make([]Cell, max(column-len(row), 0))...)
			row[column-1] = cell
		}
	}
	return row, nil
}

// Moment spells a Date or a Clock. It fails for a number that cannot be one, as a
// return that was given the format of a date by mistake cannot.
func (b *Book) Moment(c Cell) (string, bool) {
	days, err := strconv.ParseFloat(c.Text, 64)
	if err != nil || !(days >= 0 && days < 3e6) || c.Type != Clock && days < 1 {
		return "", false
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if b.epoch1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	whole, fraction := math.Modf(days)
	moment := epoch.AddDate(0, 0, int(whole)).Add(time.Duration(fraction * float64(24*time.Hour)).Round(time.Millisecond))
	if days < 1 {
		return moment.Format("15:04:05.999"), true
	}
	return strings.TrimSuffix(moment.Format("2006-01-02 15:04:05.999"), " 00:00:00"), true
}
