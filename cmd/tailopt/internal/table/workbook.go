package table

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/worksheet"
)

// uncalculated stands in the text of a sheet for a formula that has no value.
const (
	uncalculated    = "#UNCALCULATED"
	neverCalculated = " never been calculated; open the workbook in a spreadsheet program, let it recalculate, and save it"
)

// topRows is how many rows of a sheet show what its columns hold.
const topRows = 100

// workbook presents a worksheet as tab-separated text, one line for each row,
// so that titles, names and spellings are dealt with in one place.
func (in *input) workbook() (*text, error) {
	in.unit = "row"
	content, err := in.seekable(maxWorkbookBytes)
	if err != nil {
		return nil, err
	}
	archive, err := in.workbookArchive(content)
	if err != nil {
		return nil, err
	}
	book, err := worksheet.Open(archive)
	if errors.Is(err, worksheet.ErrNoWorkbook) {
		return nil, in.errorf("this zip archive is not an .xlsx workbook; unpack it, or save it as .xlsx, .npy or CSV")
	} else if err != nil {
		return nil, in.errorf("the workbook is damaged: %v", err)
	}
	chosen, err := in.chooseSheet(book)
	if err != nil {
		return nil, err
	}
	sheet := openSheet(book, chosen, in.Decimal)
	in.closers = append(in.closers, sheet)
	t := &text{chunker: chunker{origin: in.origin, source: sheet, line: 1, delimiter: '\t'}, sheet: true, mark: sheet.mark}
	return t, in.sampleTable(t)
}

// workbookArchive refuses, from its directory alone, an archive that is too large.
func (in *input) workbookArchive(content *io.SectionReader) (*zip.Reader, error) {
	tooLarge := in.errorf("the workbook unpacks to more than the limit of %d GiB; save the sheet as CSV or Parquet", maxWorkbookBytes>>30)
	if content.Size() > maxWorkbookBytes {
		return nil, tooLarge
	}
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil, in.errorf("the workbook is cut short or damaged: %v", err)
	}
	var total uint64
	for _, part := range archive.File {
		if total += min(part.UncompressedSize64, maxWorkbookBytes+1); total > maxWorkbookBytes {
			return nil, tooLarge
		}
	}
	return archive, nil
}

// chooseSheet takes the sheet that was asked for, or the only visible one that
// has rows of numbers.
func (in *input) chooseSheet(book *worksheet.Book) (worksheet.Sheet, error) {
	var names []string
	for _, sheet := range book.Sheets {
		names = append(names, sheet.Name)
	}
	if in.Sheet != "" {
		i, err := label.NewIndex("sheet", names).Find(in.Sheet)
		if err != nil {
			return worksheet.Sheet{}, in.errorf("--sheet: %v", err)
		}
		return book.Sheets[i], nil
	}
	if len(names) == 1 {
		return book.Sheets[0], nil
	}
	tables := slices.DeleteFunc(slices.Clone(book.Sheets), func(sheet worksheet.Sheet) bool {
		return !sheet.Visible || len(slices.DeleteFunc(firstRows(book, sheet), func(row []worksheet.Cell) bool {
			return !slices.ContainsFunc(row, func(c worksheet.Cell) bool { return isNumber(c.Text) })
		})) < 2
	})
	if len(tables) != 1 {
		return worksheet.Sheet{}, in.errorf("the workbook has the sheets %s; choose one with --sheet", label.List(names))
	}
	in.notef("reading the sheet %q, the only one with a table of numbers; --sheet chooses another", tables[0].Name)
	return tables[0], nil
}

// firstRows stops at a fault, which reading the sheet then reports.
func firstRows(book *worksheet.Book, sheet worksheet.Sheet) (top [][]worksheet.Cell) {
	for row, err := range book.Rows(sheet) {
		if err != nil || len(top) == topRows {
			break
		}
		top = append(top, row)
	}
	return top
}

// sheet reads a worksheet as text. Numbers come as they are stored, never as
// they are rounded for show.
type sheet struct {
	book *worksheet.Book
	// mu keeps Close from a read that is still running ahead.
	mu   sync.Mutex
	next func() ([]worksheet.Cell, error, bool)
	stop func()
	// plain is positive for a column whose numbers are mostly not dates or times.
	plain map[int]int
	// calculated marks the columns in which some formula has a value other than zero.
	calculated map[int]bool
	mark       cell.Mark
	buffer     bytes.Buffer
	end        error
}

func openSheet(book *worksheet.Book, chosen worksheet.Sheet, mark cell.Mark) *sheet {
	s := &sheet{book: book, plain: map[int]int{}, calculated: map[int]bool{}, mark: mark}
	for _, row := range firstRows(book, chosen) {
		for j, c := range row {
			s.calculated[j] = s.calculated[j] || c.Formula && c.Text != "0"
			if s.plain[j] += s.plainness(c); c.Type == worksheet.Text && s.mark == cell.EitherMark && cell.MarkOf(c.Text) == cell.Comma {
				s.mark = cell.Comma
			}
		}
	}
	if s.mark == cell.EitherMark {
		s.mark = cell.Point
	}
	s.next, s.stop = iter.Pull2(book.Rows(chosen))
	return s
}

// plainness is 1 for a number, −1 for a date or time, and otherwise 0.
func (s *sheet) plainness(c worksheet.Cell) int {
	if c.Type == worksheet.Date || c.Type == worksheet.Clock {
		if _, ok := s.book.Moment(c); ok {
			return -1
		}
	} else if c.Type != worksheet.Number {
		return 0
	}
	return 1
}

func (s *sheet) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.end = io.ErrClosedPipe
	s.stop()
	return nil
}

func (s *sheet) Read(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.buffer.Len() == 0 {
		if s.end != nil {
			return 0, s.end
		}
		s.end = s.nextRow()
	}
	return s.buffer.Read(p)
}

var oneLine = strings.NewReplacer("\r\n", " ", "\r", " ", "\n", " ")

func (s *sheet) nextRow() error {
	row, err, more := s.next()
	if !more {
		return io.EOF
	} else if err != nil {
		return errors.New("the workbook is damaged: " + err.Error())
	}
	// A date is only a number with a format, which one cell of a column may have or
	// lack by mistake. So the column decides, unless the row is one of dates.
	plain := 0
	for _, c := range row {
		plain += s.plainness(c)
	}
	line := make([]string, len(row))
	for j, c := range row {
		line[j] = c.Text
		s.calculated[j] = s.calculated[j] || c.Formula && c.Text != "0"
		switch {
		case c.Type == worksheet.Uncalculated || c.Formula && s.book.Stale && !s.calculated[j]:
			line[j] = uncalculated
		case c.Type == worksheet.Text:
			line[j] = oneLine.Replace(c.Text)
		case s.plain[j] < 0 || s.plainness(c) < 0 && (s.plain[j] == 0 || plain < -2):
			if moment, ok := s.book.Moment(c); ok {
				line[j] = moment
			}
		case s.mark == cell.Comma:
			line[j] = strings.Replace(c.Text, ".", ",", 1)
		}
	}
	out := csv.NewWriter(&s.buffer)
	out.Comma = '\t'
	return out.WriteAll([][]string{line})
}
