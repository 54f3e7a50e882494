package table

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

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
	book, err := excelize.OpenReader(content, excelize.Options{UnzipSizeLimit: maxWorkbookBytes})
	if err != nil {
		return nil, in.errorf("the workbook is damaged: %v", err)
	}
	in.closers = append(in.closers, book)
	name, err := in.chooseSheet(book)
	if err != nil {
		return nil, err
	}
	sheet, err := openSheet(book, name, in.Decimal)
	if err != nil {
		return nil, in.errorf("the sheet %q is damaged: %v", name, err)
	}
	in.closers = append(in.closers, sheet)
	go func() { sheet.sound <- wellFormed(archive) }()
	t := &text{chunker: chunker{origin: in.origin, source: sheet, line: 1, delimiter: '\t'}, sheet: true, mark: sheet.mark}
	return t, t.takeSample()
}

// workbookArchive refuses, from its directory alone, an archive that is too
// large or is no workbook.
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
	if !slices.ContainsFunc(archive.File, func(part *zip.File) bool { return strings.HasSuffix(part.Name, "workbook.xml") }) {
		return nil, in.errorf("this zip archive is not an .xlsx workbook; unpack it, or save it as .xlsx, .npy or CSV")
	}
	return archive, nil
}

// wellFormed parses the sheets once more, because excelize takes a fault in
// their XML for the end of the rows.
func wellFormed(archive *zip.Reader) error {
	for _, part := range archive.File {
		if path.Base(path.Dir(part.Name)) != "worksheets" || path.Ext(part.Name) != ".xml" {
			continue
		}
		content, err := part.Open()
		for decoder := xml.NewDecoder(content); err == nil; {
			_, err = decoder.Token()
		}
		if !errors.Is(err, io.EOF) {
			return errors.New("the workbook is damaged: " + err.Error())
		}
	}
	return nil
}

// chooseSheet takes the sheet that was asked for, or the only visible one that
// has rows of numbers.
func (in *input) chooseSheet(book *excelize.File) (string, error) {
	names := book.GetSheetList()
	if in.Sheet != "" {
		name, err := label.NewIndex("sheet", names).Resolve(in.Sheet)
		if err != nil {
			return "", in.errorf("--sheet: %v", err)
		}
		return name, nil
	}
	if len(names) == 1 {
		return names[0], nil
	}
	var tables []string
	for _, name := range names {
		visible, _ := book.GetSheetVisible(name)
		rows, _ := firstRows(book, name, true)
		rows = slices.DeleteFunc(rows, func(row []string) bool { return !slices.ContainsFunc(row, isNumber) })
		if visible && len(rows) > 1 {
			tables = append(tables, name)
		}
	}
	if len(tables) != 1 {
		return "", in.errorf("the workbook has the sheets %s; choose one with --sheet", label.List(names))
	}
	in.notef("reading the sheet %q, the only one with a table of numbers; --sheet chooses another", tables[0])
	return tables[0], nil
}

// firstRows returns the top of a sheet, as stored or as shown.
func firstRows(book *excelize.File, name string, raw bool) (top [][]string, err error) {
	rows, err := book.Rows(name)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for len(top) < 100 && rows.Next() {
		row, err := rows.Columns(excelize.Options{RawCellValue: raw})
		if err != nil {
			return nil, err
		}
		top = append(top, row)
	}
	return top, nil
}

// sheet reads a worksheet as text. Numbers come as they are stored, never as
// they are rounded for show.
type sheet struct {
	// mu keeps Close from a read that is still running ahead.
	mu   sync.Mutex
	rows *excelize.Rows
	// dated marks the columns whose numbers are shown as dates.
	dated     map[int]bool
	epoch1904 bool
	mark      cell.Mark
	sound     chan error
	buffer    bytes.Buffer
	end       error
}

func openSheet(book *excelize.File, name string, mark cell.Mark) (*sheet, error) {
	stored, err := firstRows(book, name, true)
	if err != nil {
		return nil, err
	}
	shown, err := firstRows(book, name, false)
	if err != nil {
		return nil, err
	}
	s := &sheet{dated: map[int]bool{}, mark: mark, sound: make(chan error, 1)}
	leaning := map[int]int{}
	for i, row := range stored[:min(len(stored), len(shown))] {
		for j, text := range row[:min(len(row), len(shown[i]))] {
			switch {
			case !isStoredNumber(text):
				if s.mark == cell.EitherMark && cell.MarkOf(text) == cell.Comma {
					s.mark = cell.Comma
				}
			case kindOf(shown[i][j]) == dates:
				leaning[j]++
			default:
				leaning[j]--
			}
			s.dated[j] = leaning[j] > 0
		}
	}
	if s.mark == cell.EitherMark {
		s.mark = cell.Point
	}
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		s.epoch1904 = *properties.Date1904
	}
	s.rows, err = book.Rows(name)
	return s, err
}

func isStoredNumber(text string) bool {
	_, n := cell.Plain([]byte(text), '.')
	return n > 0 && n == len(text)
}

func (s *sheet) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.end = io.ErrClosedPipe
	_ = s.rows.Close() // it repeats any error that Read has given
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
	if !s.rows.Next() {
		if err := errors.Join(s.rows.Error(), <-s.sound); err != nil {
			return err
		}
		return io.EOF
	}
	row, err := s.rows.Columns(excelize.Options{RawCellValue: true})
	if err != nil {
		return errors.New("the workbook is damaged: " + err.Error())
	}
	for j, text := range row {
		switch {
		case !isStoredNumber(text):
			row[j] = oneLine.Replace(text)
		case s.dated[j]:
			serial, _ := strconv.ParseFloat(text, 64)
			if date, err := excelize.ExcelDateToTime(serial, s.epoch1904); err == nil {
				row[j] = dateLabel(date)
			}
		case s.mark == cell.Comma:
			row[j] = strings.Replace(text, ".", ",", 1)
		}
	}
	out := csv.NewWriter(&s.buffer)
	out.Comma = '\t'
	return out.WriteAll([][]string{row})
}

// dateLabel writes a time that a binary format holds.
func dateLabel(t time.Time) string {
	return strings.TrimSuffix(t.UTC().Format("2006-01-02 15:04:05.999999"), " 00:00:00")
}
