package worksheet

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/textfile"
)

// Book is an open workbook.
type Book struct {
	Sheets []Sheet
	// Stale is set if the program that wrote it asks for every formula to be
	// calculated on opening, as those that cannot calculate do.
	Stale bool

	parts     map[string]*zip.File
	epoch1904 bool
	texts     []string
	styles    []Type
}

// Sheet is a tab of a workbook.
type Sheet struct {
	Name    string
	Visible bool
	part    string
}

// ErrNoWorkbook reports an archive of something else.
var ErrNoWorkbook = errors.New("the archive is not a workbook")

// Open reads what the sheets share.
func Open(archive *zip.Reader) (*Book, error) {
	b, main := &Book{parts: map[string]*zip.File{}}, ""
	for _, part := range archive.File {
		name := strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))
		if b.parts[name] = part; path.Base(name) == "workbook.xml" {
			main = name
		}
	}
	if main == "" {
		return nil, ErrNoWorkbook
	}
	var workbook struct {
		Properties struct {
			Epoch1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calculation struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var links struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		} `xml:"Relationship"`
	}
	if err := errors.Join(b.decode(main, &workbook), b.decode(path.Join(path.Dir(main), "_rels/workbook.xml.rels"), &links)); err != nil {
		return nil, err
	}
	b.epoch1904, b.Stale = workbook.Properties.Epoch1904, workbook.Calculation.OnLoad
	targets := map[string]string{}
	for _, link := range links.All {
		target, absolute := strings.CutPrefix(strings.ToLower(link.Target), "/")
		if !absolute {
			target = path.Join(path.Dir(main), target)
		}
		var err error
		switch kind := path.Base(link.Type); {
		case b.parts[target] == nil:
		case kind == "sharedStrings":
			err = b.readTexts(target)
		case kind == "styles":
			err = b.readStyles(target)
		}
		if targets[link.ID] = target; err != nil {
			return nil, err
		}
	}
	for _, sheet := range workbook.Sheets {
		b.Sheets = append(b.Sheets, Sheet{Name: sheet.Name, Visible: sheet.State == "" || sheet.State == "visible", part: targets[sheet.ID]})
	}
	return b, nil
}

func (b *Book) open(name string) (*xml.Decoder, io.Closer, error) {
	if b.parts[name] == nil {
		return nil, nil, fmt.Errorf("its part %q is missing", name)
	}
	content, err := b.parts[name].Open()
	if err != nil {
		return nil, nil, err
	}
	decoder := xml.NewDecoder(content)
	decoder.CharsetReader = func(name string, input io.Reader) (io.Reader, error) {
		return textfile.Decode(bufio.NewReader(input), name)
	}
	return decoder, content, nil
}

func (b *Book) decode(name string, into any) error {
	decoder, content, err := b.open(name)
	if err != nil {
		return err
	}
	defer content.Close()
	return decoder.Decode(into)
}

// richText is a string, whole or in runs of different fonts.
type richText struct {
	Whole string   `xml:"t"`
	Runs  []string `xml:"r>t"`
}

// escaped is how a workbook holds a character that XML cannot.
var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func (r richText) String() string {
	text := r.Whole + strings.Join(r.Runs, "")
	if !strings.Contains(text, "_x") {
		return text
	}
	return escaped.ReplaceAllStringFunc(text, func(code string) string {
		character, _ := strconv.ParseUint(code[2:6], 16, 16)
		return string(rune(character))
	})
}

func (b *Book) readTexts(name string) error {
	var shared struct {
		Items []richText `xml:"si"`
	}
	err := b.decode(name, &shared)
	for _, item := range shared.Items {
		b.texts = append(b.texts, item.String())
	}
	return err
}

func (b *Book) readStyles(name string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []format `xml:"numFmts>numFmt"`
		Cells   []format `xml:"cellXfs>xf"`
	}
	err := b.decode(name, &styles)
	codes := map[int]string{}
	for _, f := range styles.Formats {
		codes[f.ID] = f.Code
	}
	for _, style := range styles.Cells {
		b.styles = append(b.styles, formatType(style.ID, codes[style.ID]))
	}
	return err
}

// ornament is what a number format shows as it stands: quoted and escaped text,
// colours, locales and fractions of a second.
var ornament = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]hms][^\]]*\]|\[magenta\]|general|\.0+$`)

// formatType tells what a number stands for under a format, which is all the
// type that a date has (ECMA-376, part 1, 18.8.30).
func formatType(id int, code string) Type {
	within := func(first, last int) bool { return first <= id && id <= last }
	bare := ornament.ReplaceAllString(strings.ToLower(code), "")
	switch {
	case code == "" && (within(18, 21) || within(32, 33) || within(45, 47)):
		return Clock
	case code == "" && (within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81)):
		return Date
	case strings.ContainsAny(bare, "0#?"):
		return Number
	case strings.ContainsAny(bare, "yd"):
		return Date
	case strings.ContainsAny(bare, "hs"):
		return Clock
	case strings.Contains(bare, "m"):
		return Date
	}
	return Number
}
