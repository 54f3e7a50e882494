package export

import (
	"errors"
	"fmt"
	"io"
	"math"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"
)

const (
	// textFormat is the number format "@", under which a cell stays text even
	// when it is edited.
	textFormat = 49
	// Column widths, in characters.
	narrowest, widest = 13, 48
)

// WriteWorkbook writes an xlsx file with a sheet for each table.
func WriteWorkbook(w io.Writer, tables []Table) (err error) {
	book := workbook{File: excelize.NewFile()}
	defer func() { err = errors.Join(err, book.Close()) }()
	if book.text, err = book.NewStyle(&excelize.Style{NumFmt: textFormat}); err != nil {
		return err
	}
	if book.title, err = book.NewStyle(&excelize.Style{NumFmt: textFormat, Font: &excelize.Font{Bold: true}}); err != nil {
		return err
	}
	if err := book.SetSheetName(book.GetSheetName(0), tables[0].Name); err != nil {
		return err
	}
	for _, t := range tables {
		if err := book.add(t); err != nil {
			return fmt.Errorf("the sheet %q: %w", t.Name, err)
		}
	}
	return book.Write(w)
}

type workbook struct {
	*excelize.File
	text, title int // styles
}

func (b workbook) add(t Table) error {
	if len(t.Rows) >= excelize.TotalRows || len(t.Titles) > excelize.MaxColumns {
		return fmt.Errorf("%d × %d cells are more than xlsx holds; write CSV or JSON", len(t.Rows)+1, len(t.Titles))
	}
	if _, err := b.NewSheet(t.Name); err != nil {
		return err
	}
	sheet, err := b.NewStreamWriter(t.Name)
	if err != nil {
		return err
	}
	if err := sheet.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}); err != nil {
		return err
	}
	cells := make([]any, len(t.Titles))
	for j, title := range t.Titles {
		cells[j] = excelize.Cell{StyleID: b.title, Value: title}
		if err := sheet.SetColWidth(j+1, j+1, t.width(j)); err != nil {
			return err
		}
	}
	if err := sheet.SetRow("A1", cells); err != nil {
		return err
	}
	for i, row := range t.Rows {
		for j, v := range row {
			cells[j] = b.cell(v)
		}
		if err := sheet.SetRow(fmt.Sprintf("A%d", i+2), cells); err != nil {
			return err
		}
	}
	return sheet.Flush()
}

func (b workbook) cell(v any) any {
	switch v := v.(type) {
	case string:
		return excelize.Cell{StyleID: b.text, Value: v}
	case float64:
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return b.cell(text(v)) // A sheet has no such numbers.
		}
	}
	return v
}

func (t Table) width(column int) float64 {
	longest := utf8.RuneCountInString(t.Titles[column])
	for _, row := range t.Rows {
		if s, ok := row[column].(string); ok {
			longest = max(longest, utf8.RuneCountInString(s))
		}
	}
	return float64(min(max(longest+2, narrowest), widest))
}
