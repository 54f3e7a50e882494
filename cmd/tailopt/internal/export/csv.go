package export

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
)

// WriteCSV writes one table. Text that a spreadsheet would run as a formula goes
// behind an apostrophe. A file that is not all ASCII begins with a byte-order
// mark, without which Excel does not take it for UTF-8.
func WriteCSV(w io.Writer, t Table) error {
	records := [][]string{make([]string, len(t.Titles))}
	for j, title := range t.Titles {
		records[0][j] = cell.Literal(title)
	}
	for _, row := range t.Rows {
		record := make([]string, len(row))
		for j, v := range row {
			record[j] = text(v)
		}
		records = append(records, record)
	}
	if slices.ContainsFunc(records, beyondASCII) {
		if _, err := io.WriteString(w, "\ufeff"); err != nil {
			return err
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

func beyondASCII(record []string) bool {
	return strings.ContainsFunc(strings.Join(record, ""), func(r rune) bool { return r > unicode.MaxASCII })
}

func text(v any) string {
	switch v := v.(type) {
	case nil:
		return ""
	case string:
		return cell.Literal(v)
	case float64:
		switch size := math.Abs(v); {
		case size == 0:
			return "0"
		case size >= 1e-4 && size < 1e15:
			return strconv.FormatFloat(v, 'f', -1, 64)
		}
	}
	return fmt.Sprint(v)
}
