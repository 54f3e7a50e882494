package problemfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/textfile"
	"github.com/tailopt/tailopt/scenario"
)

// Limits past which a file is refused. Aliases can multiply the values of a
// small file.
const (
	maxBytes  = 64 << 20
	maxValues = 5_000_000
	// maxTextBytes allows for what a code page's characters take in UTF-8.
	maxTextBytes = 3 * maxBytes
)

// Options says how to read a file. All are optional.
type Options struct {
	// Encoding names the code page of a file that is not Unicode.
	Encoding string
	// Decimal settles numbers such as 1,234.
	Decimal cell.Mark
	// Column names the column of a table of positions that holds them, or two joined by *.
	Column string
	// Stdin is read for the path "-".
	Stdin io.Reader
	// Note receives each thing that the user should know about how the file was read.
	Note func(string)
}

// document is a file being read.
type document struct {
	Options
	name        string
	instruments *label.Index
	values      int
}

func newDocument(path string, instruments []string, options Options) *document {
	if path == "-" {
		path = "standard input"
	}
	return &document{Options: options, name: path, instruments: label.NewIndex("instrument", instruments)}
}

func (d *document) place(line int) string {
	if line == 0 {
		return d.name
	}
	return fmt.Sprintf("%s, line %d", d.name, line)
}

func (d *document) errorAt(line int, format string, args ...any) error {
	return &scenario.InputError{Field: d.place(line), Reason: fmt.Sprintf(format, args...)}
}

func (d *document) noteAt(line int, format string, args ...any) {
	if d.Note != nil {
		d.Note(d.place(line) + ": " + fmt.Sprintf(format, args...))
	}
}

// load returns the bytes of a file, unpacked.
func (d *document) load(path string) ([]byte, error) {
	source := d.Stdin
	if path != "-" || source == nil {
		file, err := os.Open(path)
		if err != nil {
			return nil, d.unreadable(err)
		}
		defer file.Close()
		source = file
	}
	content, _, err := textfile.Unpack(source)
	if err != nil {
		return nil, d.unreadable(err)
	}
	data, err := io.ReadAll(io.LimitReader(content, maxBytes+1))
	if err != nil {
		return nil, d.unreadable(err)
	}
	if len(data) > maxBytes {
		return nil, d.tooLarge()
	}
	return data, nil
}

func (d *document) tooLarge() error {
	return d.errorAt(0, "the file is larger than the limit of %d MiB", maxBytes>>20)
}

func (d *document) tooManyValues(line int) error {
	return d.errorAt(line, "the file holds more than the limit of %d values", maxValues)
}

func (d *document) unreadable(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	return d.errorAt(0, "%v", err)
}

var (
	// foreignLine is a code fence or a comment in the style of JavaScript.
	foreignLine = regexp.MustCompile("(?m)^[ \t]*(```|//).*$")
	// surrogates is how JSON escapes a character beyond 16 bits. YAML does not.
	surrogates = regexp.MustCompile(`(?i)\\\\|\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}`)
	tabIndent  = regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`)
	usualSpace = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ", "\u202f", " ")
	yamlFault  = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
)

// text decodes a file, and clears what editors and web pages leave in one. Every
// line keeps its number.
func (d *document) text(data []byte) (string, error) {
	content, _, err := textfile.Unpack(bytes.NewReader(data))
	if err != nil {
		return "", d.unreadable(err)
	}
	decoded, err := textfile.Decode(content, d.Encoding)
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(decoded, maxTextBytes+1))
	}
	if err != nil {
		return "", d.unreadable(err)
	}
	switch {
	case len(data) > maxTextBytes:
		return "", d.tooLarge()
	case countValues(data) > maxValues:
		return "", d.tooManyValues(0)
	}
	if !utf8.Valid(data) {
		d.noteAt(0, "%s", textfile.LegacyNote)
	}
	return foreignLine.ReplaceAllString(usualSpace.Replace(textfile.String(data)), ""), nil
}

// parse reads YAML, of which JSON is all but a part.
func (d *document) parse(text string) (*yaml.Node, error) {
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		text = surrogates.ReplaceAllStringFunc(strings.ReplaceAll(text, "\t", " "), func(escape string) string {
			var character string
			if escape == `\\` || json.Unmarshal([]byte(`"`+escape+`"`), &character) != nil {
				return escape
			}
			return character
		})
	} else if at := tabIndent.FindStringIndex(text); at != nil {
		return nil, d.errorAt(1+strings.Count(text[:at[0]], "\n"), "the line is indented with a tab; YAML needs spaces")
	}
	var root *yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var next yaml.Node
		switch err := decoder.Decode(&next); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, d.errorAt(0, "the file is empty")
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			prefix := append(yamlFault.FindStringSubmatch(err.Error()), "", "")
			line, _ := strconv.Atoi(prefix[1])
			return nil, d.errorAt(line, "this is not valid YAML or JSON: %s", strings.TrimPrefix(err.Error(), prefix[0]))
		case len(next.Content) == 0 || isNull(next.Content[0]):
		case root != nil:
			return nil, d.errorAt(next.Line, "a second document starts here; the file must hold one")
		default:
			root = next.Content[0]
		}
	}
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }

// follow returns the node that an alias stands for, and counts it against the limit.
func (d *document) follow(node *yaml.Node) (*yaml.Node, error) {
	if d.values++; d.values > maxValues {
		return nil, d.tooManyValues(node.Line)
	}
	if node.Kind == yaml.AliasNode {
		return node.Alias, nil
	}
	return node, nil
}

// pairs visits the keys and values of a mapping.
func (d *document) pairs(node *yaml.Node, visit func(key, value *yaml.Node) error) error {
	for i := 0; i+1 < len(node.Content); i += 2 {
		key, err := d.follow(node.Content[i])
		if err != nil {
			return err
		}
		value, err := d.follow(node.Content[i+1])
		if err != nil {
			return err
		}
		if _, err := strconv.Atoi(key.Value); err == nil && i > 0 && node.Style == yaml.FlowStyle && isNull(value) && value.Value == "" {
			return d.errorAt(key.Line, "within braces a comma separates entries, so write %s,%s with a decimal point and no thousands separator", node.Content[i-1].Value, key.Value)
		}
		if err := visit(key, value); err != nil {
			return err
		}
	}
	return nil
}

// number reads a number in any spelling that a table may have.
func (d *document) number(text string, line int, what string) (float64, error) {
	if value, n := cell.Plain([]byte(text), '.'); n > 0 && n == len(text) {
		return value, nil
	}
	mark := d.Decimal
	if mark == cell.EitherMark && !strings.Contains(text, ",") {
		mark = cell.Point
	}
	value, err := cell.Number(strings.ReplaceAll(text, "_", ""), mark)
	return value, d.numberError(err, text, line, what)
}

func (d *document) numberError(err error, text string, line int, what string) error {
	switch {
	case err == nil:
		return nil
	case text == "":
		return d.errorAt(line, "%s has no value", what)
	case errors.Is(err, cell.ErrAmbiguous):
		return d.errorAt(line, "%s: %q %v; say which with --decimal point or --decimal comma", what, text, err)
	case errors.Is(err, cell.ErrMissing):
		err = cell.ErrText
	}
	return d.errorAt(line, "%s: %q %v", what, text, err)
}
