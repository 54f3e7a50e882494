package export

import (
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
)

// A Table is one sheet of a workbook. A cell is a string, float64, int64, bool or nil.
type Table struct {
	Name   string
	Titles []string
	Rows   [][]any
}

// list makes a table with a row for each message, and a column for each field that
// has a single value. The fields of an inner message are titled outer.inner.
func list[M proto.Message](name string, messages []M) Table {
	var none M
	t := Table{Name: name}
	t.Titles, _ = flatten(none.ProtoReflect(), "")
	for _, m := range messages {
		_, cells := flatten(m.ProtoReflect(), "")
		t.Rows = append(t.Rows, cells)
	}
	return t
}

// nested makes one table of an inner list of each message. Its first column,
// titled key, holds the first field of the message that a row belongs to.
func nested[Outer, Inner proto.Message](name, key string, messages []Outer, inner func(Outer) []Inner) Table {
	t := Table{Name: name, Titles: append([]string{key}, list[Inner](name, nil).Titles...)}
	for _, m := range messages {
		_, outer := flatten(m.ProtoReflect(), "")
		for _, row := range list(name, inner(m)).Rows {
			t.Rows = append(t.Rows, append([]any{outer[0]}, row...))
		}
	}
	return t
}

// overview lists, one to a row, the single figures of a result and its lists of words.
func overview(result proto.Message, without ...string) Table {
	t := Table{Name: "summary", Titles: []string{"field", "value"}}
	m := result.ProtoReflect()
	titles, cells := flatten(m, "")
	for i, title := range titles {
		if outer, _, _ := strings.Cut(title, "."); cells[i] != nil && !slices.Contains(without, outer) {
			t.Rows = append(t.Rows, []any{title, cells[i]})
		}
	}
	for i := range m.Descriptor().Fields().Len() {
		if field := m.Descriptor().Fields().Get(i); field.IsList() && field.Kind() == protoreflect.StringKind {
			for k := range m.Get(field).List().Len() {
				t.Rows = append(t.Rows, []any{field.TextName(), m.Get(field).List().Get(k).String()})
			}
		}
	}
	return t
}

func flatten(m protoreflect.Message, prefix string) (titles []string, cells []any) {
	fields := m.Descriptor().Fields()
	for i := range fields.Len() {
		switch field := fields.Get(i); {
		case field.IsList() || field.IsMap():
		case field.Message() != nil:
			innerTitles, innerCells := flatten(m.Get(field).Message(), prefix+field.TextName()+".")
			titles, cells = append(titles, innerTitles...), append(cells, innerCells...)
		default:
			titles, cells = append(titles, prefix+field.TextName()), append(cells, value(m, field))
		}
	}
	return titles, cells
}

func value(m protoreflect.Message, field protoreflect.FieldDescriptor) any {
	if !m.IsValid() || field.HasPresence() && !m.Has(field) {
		return nil
	}
	switch v := m.Get(field).Interface().(type) {
	case int32:
		return int64(v)
	case string:
		if v == "" {
			return nil
		}
		return v
	case protoreflect.EnumNumber:
		if v == 0 {
			return nil
		}
		return keyword.Of(dynamicpb.NewEnumType(field.Enum()).New(v))
	default:
		return v
	}
}

// keep returns the named columns of t, in that order.
func (t Table) keep(titles ...string) Table {
	kept := Table{Name: t.Name, Titles: titles, Rows: make([][]any, len(t.Rows))}
	for _, title := range titles {
		j := slices.Index(t.Titles, title)
		for i, row := range t.Rows {
			kept.Rows[i] = append(kept.Rows[i], row[j])
		}
	}
	return kept
}

// unwrap drops the name of an inner message from the titles of its fields.
func (t Table) unwrap(inner string) Table {
	for j, title := range t.Titles {
		t.Titles[j] = strings.TrimPrefix(title, inner+".")
	}
	return t
}

// labelled adds, after a first column of row numbers, their labels if any has one.
func (t Table) labelled(label func(row int64) string) Table {
	if !slices.ContainsFunc(t.Rows, func(row []any) bool { return label(row[0].(int64)) != "" }) {
		return t
	}
	t.Titles = slices.Insert(t.Titles, 1, "label")
	for i, row := range t.Rows {
		t.Rows[i] = slices.Insert(row, 1, any(label(row[0].(int64))))
	}
	return t
}
