package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// content is everything that reading a file gives.
type content struct {
	names, labels         []string
	values, probabilities []float64
	notes                 string
}

func readPath(path string, options Options) (c content, err error) {
	options.Note = func(note string) { c.notes += note + "\n" }
	r, err := Open(path, options)
	if err != nil {
		return c, err
	}
	defer r.Close()
	for c.names = r.Names(); ; {
		block, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return c, err
		}
		c.values, c.probabilities = append(c.values, block.Values...), append(c.probabilities, block.Probabilities...)
	}
	for row := range len(c.values) / len(c.names) {
		c.labels = append(c.labels, r.Label(row))
	}
	return c, nil
}

func read(text string, options Options) (content, error) {
	options.Stdin = strings.NewReader(text)
	return readPath("-", options)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func sample(name string) string { return string(must(os.ReadFile("testdata/" + name))) }

func packed(text string) string {
	var buffer bytes.Buffer
	w := gzip.NewWriter(&buffer)
	must(io.WriteString(w, text))
	must(0, w.Close())
	return buffer.String()
}

// A form saves a clean CSV file in another way.
type form func(string) string

func replace(pairs ...string) form { return strings.NewReplacer(pairs...).Replace }

func rewrite(pattern, with string) form {
	return func(text string) string { return regexp.MustCompile(pattern).ReplaceAllString(text, with) }
}

func encoded(code encoding.Encoding) form {
	return func(text string) string { return must(code.NewEncoder().String(text)) }
}

func chain(forms ...form) form {
	return func(text string) string {
		for _, f := range forms {
			text = f(text)
		}
		return text
	}
}

// lines changes the header and the rows below it.
func lines(change func(header string, rows []string) []string) form {
	return func(text string) string {
		all := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
		return strings.Join(change(all[0], all[1:]), "\n") + "\n"
	}
}

func cells(change func(string) string) form {
	return func(text string) string { return regexp.MustCompile(`[^,\n]+`).ReplaceAllStringFunc(text, change) }
}

func eachNumber(change func(string) string) form {
	return cells(func(text string) string {
		if _, err := strconv.ParseFloat(text, 64); err != nil {
			return text
		}
		return change(text)
	})
}

func eachDate(change func(time.Time) string) form {
	return cells(func(text string) string {
		if day, err := time.Parse(time.DateOnly, text); err == nil {
			return change(day)
		}
		return text
	})
}

func grouped(separator string) form {
	return eachNumber(rewrite(`^(\d+)(\d{3})(\.\d+)?$`, `"${1}`+separator+`${2}${3}"`))
}

var (
	european    = replace(",", ";", ".", ",")
	newestFirst = lines(func(header string, rows []string) []string {
		slices.Reverse(rows)
		return append([]string{header}, rows...)
	})
	noHeader = lines(func(_ string, rows []string) []string { return rows })
)

// workbook stores numbers and dates as such, and shows the numbers rounded.
func workbook(text string) string {
	book := excelize.NewFile()
	rounded := must(book.NewStyle(&excelize.Style{NumFmt: 3}))
	for i, line := range strings.Split(text, "\n") {
		for j, text := range strings.Split(line, ",") {
			place := must(excelize.CoordinatesToCellName(j+2, i+1))
			var value any = text
			if number, err := strconv.ParseFloat(text, 64); err == nil {
				value = number
				must(0, book.SetCellStyle("Sheet1", place, place, rounded))
			} else if day, err := time.Parse(time.DateOnly, text); err == nil {
				value = day
			}
			must(0, book.SetCellValue("Sheet1", place, value))
		}
	}
	must(book.NewSheet("Empty"))
	return must(book.WriteToBuffer()).String()
}

var forms = map[string]form{
	"gzip":                     packed,
	"tabs":                     replace(",", "\t"),
	"bars":                     replace(",", "|"),
	"semicolons":               replace(",", ";"),
	"spaces":                   replace(" ", "", ",", "  "),
	"byte-order mark":          rewrite(`\A`, "\ufeff"),
	"UTF-16":                   encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
	"UTF-16 big-endian":        encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
	"UTF-16 without a mark":    encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
	"Windows-1252":             encoded(charmap.Windows1252),
	"CRLF":                     replace("\n", "\r\n"),
	"CR":                       replace("\n", "\r"),
	"no last line end":         strings.TrimSpace,
	"decimal commas":           european,
	"decimal commas in quotes": eachNumber(func(n string) string { return `"` + replace(".", ",")(n) + `"` }),
	"thousands commas":         grouped(","),
	"thousands apostrophes":    grouped("'"),
	"thousands points":         chain(grouped("_"), european, replace("_", ".")),
	"thousands spaces in 1252": chain(grouped("\u00a0"), european, encoded(charmap.Windows1252)),
	"per cent": eachNumber(func(n string) string {
		return strconv.FormatFloat(100*must(strconv.ParseFloat(n, 64)), 'f', -1, 64) + "%"
	}),
	"currency":                  eachNumber(func(n string) string { return "$" + n }),
	"Unicode minus":             eachNumber(replace("-", "−")),
	"brackets":                  eachNumber(rewrite(`^-(.*)`, "($1)")),
	"everything quoted":         cells(func(text string) string { return `"` + text + `"` }),
	"title rows":                rewrite(`\A`, "Quarterly figures, final\nExported on,2024-03-01\nRows,6\n\n"),
	"padded title rows":         rewrite(`\A`, "Quarterly figures,,,\n,,,\n"),
	"separator line":            chain(replace(",", ";"), rewrite(`\A`, "sep=;\n")),
	"units row":                 rewrite(`\A(.*\n)`, "${1},EUR,EUR\n"),
	"empty rows":                replace("\n", "\n\n,,\n \n"),
	"trailing separators":       replace("\n", ",,\n"),
	"separators after the data": rewrite(`(\d)\n`, "$1,\n"),
	"totals and a source":       rewrite(`\z`, "Total,1,2,3\n\nSource: the desk\n"),
	"a column of remarks": lines(func(h string, rows []string) []string {
		return strings.Split(h+",Remarks\n"+strings.Join(rows, ",\"a; b\nc\"\n")+",", "\n")
	}),
	"spaces around cells":     replace(",", " , "),
	"upper case":              strings.ToUpper,
	"decomposed accents":      replace("é", "e\u0301"),
	"row numbers from pandas": lines(numbered(",", 0)),
	"row names from R":        lines(numbered("", 1)),
	"xlsx":                    workbook,
	"xlsx with a title":       chain(rewrite(`\A`, "Quarterly figures\n\n"), workbook),
	"all at once":             chain(eachNumber(rewrite(`^-(.*)`, "($1)")), european, replace("\n", ";\r\n"), rewrite(`\A`, "Titel\r\n"), encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), packed),
}

func numbered(corner string, first int) func(string, []string) []string {
	return func(header string, rows []string) []string {
		for i := range rows {
			rows[i] = strconv.Itoa(first+i) + "," + rows[i]
		}
		return append([]string{corner + header}, rows...)
	}
}

func sameAs(t *testing.T, clean content, text string, options Options) content {
	t.Helper()
	got, err := read(text, options)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(got.values, clean.values) {
		t.Errorf("values %v; the clean file gives %v\n%s", got.values, clean.values, got.notes)
	}
	if clean.names != nil && !slices.EqualFunc(got.names, clean.names, func(a, b string) bool { return label.Fold(a) == label.Fold(b) }) {
		t.Errorf("names %q; the clean file gives %q", got.names, clean.names)
	}
	return got
}

func TestPriceFileEqualsItsCleanTwin(t *testing.T) {
	options, text := Options{Prices: true}, sample("prices.csv")
	clean := must(read(text, options))
	if first := 1498.5; len(clean.values) != 15 || clean.values[0] != first/1510.25-1 || clean.labels[0] != "2024-01-11" || clean.notes != "" {
		t.Fatalf("the clean file gives %+v", clean)
	}
	for name, save := range forms {
		t.Run(name, func(t *testing.T) {
			sameAs(t, clean, save(text), options)
			sameAs(t, clean, save(newestFirst(text)), options)
		})
	}
	dates := map[string]form{
		"serial":    eachDate(func(d time.Time) string { return strconv.FormatInt(d.Unix()/86400+25569, 10) }),
		"Unix time": eachDate(func(d time.Time) string { return strconv.FormatInt(d.UnixMilli(), 10) }),
		"last":      rewrite(`(?m)^([^,]*),(.*)$`, "$2,$1"),
	}
	for _, layout := range []string{"02/01/2006", "1/2/2006", "02.01.06", "2006/01/02", "20060102", "02012006", "2-Jan-06", `"January 2, 2006"`, time.RFC3339, "1/2/06 3:04 PM"} {
		dates[layout] = eachDate(func(d time.Time) string { return d.Format(layout) })
	}
	for name, save := range dates {
		t.Run("dates "+name, func(t *testing.T) {
			sameAs(t, clean, save(text), options)
			if got := sameAs(t, clean, save(newestFirst(text)), options); !strings.Contains(got.notes, "newest date comes first") {
				t.Errorf("the rows are turned round in silence: %q", got.notes)
			}
		})
	}
	for _, name := range []string{"prices.xlsx", "prices.parquet", "prices_types.parquet", "prices_int96.parquet", "prices_zoned.parquet", "prices_zoned.feather"} {
		t.Run(name, func(t *testing.T) {
			if got := sameAs(t, clean, sample(name), options); !slices.Equal(got.labels, clean.labels) {
				t.Errorf("labels %q; want %q", got.labels, clean.labels)
			}
			if got := must(readPath("testdata/"+name, options)); !slices.Equal(got.values, clean.values) {
				t.Errorf("read in place, the values are %v", got.values)
			}
		})
	}
	clean.names = []string{"x0", "x1", "x2"}
	for name, text := range map[string]string{
		"no header": noHeader(text), "npy": sample("prices.npy"), "npy in Fortran order": packed(sample("prices_fortran32.npy")),
	} {
		t.Run(name, func(t *testing.T) { sameAs(t, clean, text, options) })
	}
}

func TestRegressionFileEqualsItsCleanTwin(t *testing.T) {
	options, text := Options{Columns: []string{"change", "dépense", "income"}}, sample("spending.csv")
	clean := must(read(text, options))
	if len(clean.values) != 15 || !slices.Equal(clean.values[:3], []float64{-0.125, 255.75, 1420.5}) || clean.notes != "" {
		t.Fatalf("the clean file gives %+v", clean)
	}
	for name, save := range forms {
		t.Run(name, func(t *testing.T) { sameAs(t, clean, save(text), options) })
	}
	for _, name := range []string{"spending.xlsx", "spending.parquet"} {
		t.Run(name, func(t *testing.T) {
			sameAs(t, clean, sample(name), options)
			sameAs(t, must(read(text, Options{})), sample(name), Options{})
		})
	}
	t.Run("faults in other columns", func(t *testing.T) {
		sameAs(t, clean, replace("change\n", "change,age,age\n", "125\n", "125,,#REF!\n", "\n", ",12,old\n")(text), options)
	})
	clean.names = nil
	for name, text := range map[string]string{"no header": noHeader(text), "npy": sample("spending.npy")} {
		t.Run(name, func(t *testing.T) { sameAs(t, clean, text, Options{Columns: []string{"x2", "x1", "x0"}}) })
	}
}
