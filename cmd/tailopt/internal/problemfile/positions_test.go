package problemfile

import (
	"bytes"
	"compress/gzip"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"
)

func packed(text string) string {
	var buffer bytes.Buffer
	w := must(gzip.NewWriterLevel(&buffer, gzip.BestSpeed))
	must(io.WriteString(w, text))
	must(0, w.Close())
	return buffer.String()
}

func readPositions(text string) (map[string]float64, error) {
	return Positions("-", instruments, Options{Stdin: strings.NewReader(text)})
}

func positionsWorkbook() string {
	book := excelize.NewFile()
	must(0, book.SetSheetCol("Sheet1", "A1", &[]any{"risk", 1, 2}))
	must(book.NewSheet("Positions"))
	must(0, book.SetSheetCol("Positions", "A1", &[]any{"name", "Société", 7203, "=SUM(A1)"}))
	must(0, book.SetSheetCol("Positions", "B1", &[]any{"value", 1250.5, -0.25, 0}))
	return must(book.WriteToBuffer()).String()
}

var positionFiles = map[string]string{
	"CSV":              "name,value\nSociété,1250.5\n7203,-0.25\n=SUM(A1),0\n",
	"no header":        "7203,-0.25\nSociété,1250.5\n=SUM(A1),0\n",
	"from optimize":    "name,value,risk_contribution,fixed\nSociété,1250.5,3,false\n7203,-0.25,4,false\n'=SUM(A1),0,0,false\n",
	"from pandas":      ",0\nSociété,1250.5\n7203,-0.25\n=SUM(A1),0\n",
	"names second":     "Price,Ticker,Weights\n5,Société,1250.5\n6,7203,-0.25\n7,=SUM(A1),0\n",
	"one row":          "Date,Société,=SUM(A1),7203\n2024-01-31,1250.5,0,-0.25\n",
	"European":         "Depot\r\n\r\nTitel;St\xfcck;\r\nSOCI\xc9T\xc9 ;1.250,5;\r\n7203;(25%);\r\n=SUM(A1);0;\r\nSumme;1.250,25;\r\n",
	"UTF-16 with tabs": must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("Société\t1250.5\n7203\t−0.25\n=SUM(A1)\t0\n")),
	"YAML":             packed("# today\nSociété: 1,250.5\n7203: -25%\n=SUM(A1): 0\n"),
	"JSON":             `{"Société": 1250.5, "7203": -0.25, "=SUM(A1)": 0}`,
	"a result":         `{"objective": 1, "positions": [{"name": "Société", "value": 1250.5}, {"name": "7203", "value": -0.25}, {"name": "=SUM(A1)", "value": 0}]}`,
	"xlsx":             positionsWorkbook(),
}

func TestPositionFilesEqualTheirCleanTwin(t *testing.T) {
	want := map[string]float64{"Société": 1250.5, "7203": -0.25, "=SUM(A1)": 0}
	for name, text := range positionFiles {
		if got, err := readPositions(text); err != nil || !maps.Equal(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestPositionErrorsGiveTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"name,value\nBOKO,1\nNO,2\n":   `line 2: unknown instrument "BOKO"; did you mean "BOOK"?`,
		"BOKO,1\nNO,2\n":               `line 1: unknown instrument "BOKO"`,
		"name,value\nBOKO,1\n":         `line 2: unknown instrument "BOKO"`,
		"name,value\nNO,1\nno,2\n":     "line 3: \"NO\" is repeated from line 2",
		"name,value\nNO,\nBOOK,1\n":    "line 2: NO has no value",
		"name,value\nNO,1,5\n":         "line 2: there are more cells",
		"name;value\nNO;1,500\n":       "--decimal",
		"name,a,b\nNO,1,2\n":           "more than one column",
		"NO,BOOK\n1,2\n3,4\n":          "line 3: there is more than one row",
		"NO,BOKO\n1,2\n":               `unknown instrument "BOKO"`,
		"name,value\nNO,1\n\"BOOK,2\n": "line 3: a quote is never closed",
		`{"positions": []}`:            "no positions",
		`[{"name": "NO"}]`:             "needs a name and a value",
	} {
		_, err := readPositions(text)
		refuses(t, err, want)
	}
}

func FuzzPositions(f *testing.F) {
	for _, text := range positionFiles {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		positions, err := readPositions(text)
		if err != nil {
			refuses(t, err, "standard input")
		}
		for name, value := range positions {
			if !slices.Contains(instruments, name) || math.IsNaN(value) || math.IsInf(value, 0) {
				t.Errorf("%q is %v", name, value)
			}
		}
	})
}
