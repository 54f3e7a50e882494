package problemfile

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	tailoptv1 "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// File is a problem and where its parts stand.
type File struct {
	Problem *tailoptv1.Problem
	doc     *document
	lines   map[string]int
}

// Draft is a problem file that has been parsed, before the instruments are known.
type Draft struct {
	doc  *document
	root *yaml.Node
}

// Open parses a problem file.
func Open(path string, options Options) (*Draft, error) {
	d := newDocument(path, nil, options)
	data, err := d.load(path)
	if err != nil {
		return nil, err
	}
	text, err := d.text(data)
	if err != nil {
		return nil, err
	}
	root, err := d.parse(text)
	return &Draft{d, root}, err
}

// Measures returns those that the file names, which decide how the scenarios are read.
func (d *Draft) Measures() (measures []tailoptv1.Measure) {
	for nodes := []*yaml.Node{d.root}; len(nodes) > 0; nodes = append(nodes[1:], nodes[0].Content...) {
		for pair := range slices.Chunk(nodes[0].Content, 2) {
			if _, err := keyword.Find("key", pair[0].Value, []string{"measure"}); err != nil || nodes[0].Kind != yaml.MappingNode {
				continue
			}
			if number, err := keyword.Enum(tailoptv1.Measure(0).Descriptor(), cmp.Or(pair[1].Alias, pair[1]).Value); err == nil {
				measures = append(measures, tailoptv1.Measure(number))
			}
		}
	}
	return measures
}

// Problem reads the problem. Its keys are the fields of the problem message,
// so the two cannot drift apart. Every map in it is keyed by instrument.
func (d *Draft) Problem(instruments []string) (*File, error) {
	d.doc.instruments = label.NewIndex("instrument", instruments)
	f := &File{Problem: new(tailoptv1.Problem), doc: d.doc, lines: map[string]int{}}
	if err := f.message(f.Problem.ProtoReflect(), d.root, ""); err != nil {
		return nil, err
	}
	return f, nil
}

// Place names the file and the line of a field, given as the API spells it, such
// as "risk_limits[1].risk.level", or else of the nearest part that holds it. It
// reports whether the field belongs to a problem at all.
func (f *File) Place(field string) (place string, ok bool) {
	key := field[:strings.IndexAny(field+".", ".[")]
	ok = f.Problem.ProtoReflect().Descriptor().Fields().ByTextName(key) != nil
	for field != "" && f.lines[field] == 0 {
		field = field[:max(strings.LastIndexAny(field, ".["), 0)]
	}
	return f.doc.place(f.lines[field]), ok
}

func (f *File) message(m protoreflect.Message, node *yaml.Node, path string) error {
	fields := m.Descriptor().Fields()
	keys := make([]string, fields.Len())
	for i := range keys {
		keys[i] = string(fields.Get(i).Name())
	}
	if node.Kind != yaml.MappingNode {
		what := path
		if path == "" {
			what = "a problem"
		}
		return f.doc.errorAt(node.Line, "%s needs keys with values, as in {%s: …, %s: …}", what, keys[0], keys[1])
	}
	return f.doc.pairs(node, func(key, value *yaml.Node) error {
		i, err := keyword.Find("key", key.Value, keys)
		if err != nil {
			return f.doc.errorAt(key.Line, "%s%v", prefix(path, ": "), err)
		}
		path := prefix(path, ".") + keys[i]
		if err := f.mark(path, key.Line); err != nil {
			return err
		}
		return f.field(m, fields.Get(i), value, path)
	})
}

func prefix(path, separator string) string {
	if path == "" {
		return ""
	}
	return path + separator
}

// mark records the line of a key, which must be its first.
func (f *File) mark(path string, line int) error {
	if first, repeated := f.lines[path]; repeated {
		return f.doc.errorAt(line, "%s is repeated from line %d", path, first)
	}
	f.lines[path] = line
	return nil
}

// unlimited matches infinity, with its sign.
var unlimited = regexp.MustCompile(`(?i)^\+?(-?)\.?inf(inity)?$`)

func (f *File) field(m protoreflect.Message, field protoreflect.FieldDescriptor, node *yaml.Node, path string) error {
	infinity := unlimited.FindStringSubmatch(node.Value)
	switch {
	case isNull(node) && node.Value == "":
		// Most likely it was forgotten, and to pass over it would lift a limit.
		return f.doc.errorAt(node.Line, "%s has no value; give one, or remove the key", path)
	case isNull(node):
		f.doc.noteAt(node.Line, "%s is null, and counts as absent", path)
		return nil
	case infinity != nil && (field.Name() == "min" && infinity[1] == "-" || field.Name() == "max" && infinity[1] == ""):
		return nil
	case field.IsMap():
		return f.byInstrument(m.Mutable(field).Map(), field.MapValue(), node, path)
	case field.IsList():
		return f.list(m.Mutable(field).List(), field, node, path)
	}
	value, err := f.value(m.NewField(field), field, node, path)
	if err == nil {
		m.Set(field, value)
	}
	return err
}

func (f *File) byInstrument(entries protoreflect.Map, field protoreflect.FieldDescriptor, node *yaml.Node, path string) error {
	if node.Kind != yaml.MappingNode {
		return f.doc.errorAt(node.Line, "%s needs a value for each instrument, as in {NAME: …}", path)
	}
	return f.doc.pairs(node, func(key, node *yaml.Node) error {
		name, err := f.doc.instruments.Resolve(key.Value)
		if err != nil {
			return f.doc.errorAt(key.Line, "%s: %v", path, err)
		}
		path := fmt.Sprintf("%s[%q]", path, name)
		if err := f.mark(path, key.Line); err != nil {
			return err
		}
		value, err := f.value(entries.NewValue(), field, node, path)
		if err == nil {
			entries.Set(protoreflect.ValueOfString(name).MapKey(), value)
		}
		return err
	})
}

func (f *File) list(items protoreflect.List, field protoreflect.FieldDescriptor, node *yaml.Node, path string) error {
	if node.Kind != yaml.SequenceNode {
		return f.doc.errorAt(node.Line, "%s needs a list, as in […, …]", path)
	}
	for i, item := range node.Content {
		path := fmt.Sprintf("%s[%d]", path, i)
		f.lines[path] = item.Line
		item, err := f.doc.follow(item)
		if err != nil {
			return err
		}
		value, err := f.value(items.NewElement(), field, item, path)
		if err != nil {
			return err
		}
		items.Append(value)
	}
	return nil
}

// value reads one value of a field. A message is read into blank.
func (f *File) value(blank protoreflect.Value, field protoreflect.FieldDescriptor, node *yaml.Node, path string) (protoreflect.Value, error) {
	if field.Kind() == protoreflect.MessageKind {
		return blank, f.message(blank.Message(), node, path)
	}
	if node.Kind != yaml.ScalarNode {
		return blank, f.doc.errorAt(node.Line, "%s needs a single value", path)
	}
	switch field.Kind() {
	case protoreflect.StringKind:
		if field.Name() == "instruments" {
			name, err := f.doc.instruments.Resolve(node.Value)
			if err != nil {
				return blank, f.doc.errorAt(node.Line, "%s: %v", path, err)
			}
			return protoreflect.ValueOfString(name), nil
		}
		return protoreflect.ValueOfString(label.Clean(node.Value)), nil
	case protoreflect.BoolKind:
		i := slices.Index([]string{"false", "true", "no", "yes", "off", "on"}, label.Fold(node.Value))
		if i < 0 {
			return blank, f.doc.errorAt(node.Line, "%s: %q is neither true nor false", path, node.Value)
		}
		return protoreflect.ValueOfBool(i%2 == 1), nil
	case protoreflect.EnumKind:
		number, err := keyword.Enum(field.Enum(), node.Value)
		if err != nil {
			return blank, f.doc.errorAt(node.Line, "%s: %v", path, err)
		}
		return protoreflect.ValueOfEnum(number), nil
	}
	number, err := f.doc.number(node.Value, node.Line, path)
	if err != nil || field.Kind() == protoreflect.DoubleKind {
		return protoreflect.ValueOfFloat64(number), err
	}
	if number != math.Trunc(number) || math.Abs(number) > math.MaxInt32 {
		return blank, f.doc.errorAt(node.Line, "%s: %s is not a count", path, node.Value)
	}
	return protoreflect.ValueOfInt32(int32(number)), nil
}
