package columnar

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// Folder is a table in parts, as Spark, Hive, Dask and pyarrow write one. A
// folder called NAME=VALUE gives a column to the parts below it.
type Folder struct {
	// Parts has the files' paths within the folder, in the order in which they
	// are read: by name, with numbers in order of size.
	Parts []string
	// Size is their total.
	Size int64
	// Watch, if set, wraps each part as it is opened.
	Watch func(io.ReaderAt) io.ReaderAt

	root   string
	fields []Field
}

// OpenFolder lists the parts, and reads the description of the first. It passes
// over what starts with a point or an underscore, such as _SUCCESS.
func OpenFolder(root string) (*Folder, error) {
	f := &Folder{root: root}
	tree := os.DirFS(root)
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		hidden := err == nil && name != "." && strings.ContainsAny(entry.Name()[:1], "._") && !strings.Contains(entry.Name(), "=")
		switch {
		case err != nil:
			return err
		case entry.Name() == "_delta_log":
			return errors.New("this is a Delta table, whose folder also holds deleted rows; export it as plain Parquet")
		case hidden && entry.IsDir():
			return fs.SkipDir
		case hidden || entry.IsDir():
			return nil
		}
		info, err := fs.Stat(tree, name)
		if err == nil {
			f.Parts, f.Size = append(f.Parts, name), f.Size+info.Size()
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if len(f.Parts) == 0 {
		return nil, errors.New("the folder holds no Parquet or Arrow files")
	}
	slices.SortFunc(f.Parts, label.Compare)
	return f, f.visit(f.Parts[0], func(_ Table, fields []Field, _ []string) error {
		f.fields = fields
		return nil
	})
}

// visit opens a part. Its fields end with those of its folders, whose values are given.
func (f *Folder) visit(part string, read func(t Table, fields []Field, constants []string) error) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%s: %w", part, err)
		}
	}()
	file, err := os.Open(filepath.Join(f.root, part))
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	var content io.ReaderAt = file
	if f.Watch != nil {
		content = f.Watch(file)
	}
	t, err := Open(io.NewSectionReader(content, 0, info.Size()))
	if err != nil {
		return err
	}
	fields := slices.Clone(t.Fields())
	var constants []string
	for folder := range strings.SplitSeq(path.Dir(part), "/") {
		name, value, found := strings.Cut(folder, "=")
		if !found || slices.ContainsFunc(fields, func(field Field) bool { return field.Name == name }) {
			continue
		}
		if plain, err := url.PathUnescape(value); err == nil {
			value = plain
		}
		if value == "__HIVE_DEFAULT_PARTITION__" {
			value = ""
		}
		fields, constants = append(fields, Field{Name: name}), append(constants, value)
	}
	return read(t, fields, constants)
}

// Fields returns the columns of the first part, which all must have.
func (f *Folder) Fields() []Field { return f.fields }

// Scan yields the rows of one part after another.
func (f *Folder) Scan(columns []int, limit int) iter.Seq2[[]Vector, error] {
	return func(yield func([]Vector, error) bool) {
		more := true
		for _, part := range f.Parts {
			err := f.visit(part, func(t Table, fields []Field, constants []string) error {
				places, err := f.match(fields)
				if err != nil {
					return err
				}
				own := len(t.Fields())
				// The first column tells the length of a run, if no other is stored.
				var stored []int
				for _, j := range columns {
					if places[j] < own {
						stored = append(stored, places[j])
					}
				}
				if len(stored) == 0 && own > 0 {
					stored = []int{0}
				}
				zeros, run := make([]int32, limit), make([]Vector, len(columns))
				for vectors, err := range t.Scan(stored, limit) {
					if err != nil || len(vectors) == 0 {
						return err
					}
					rows := vectors[0].Len()
					for k, j := range columns {
						if places[j] < own {
							run[k], vectors = vectors[0], vectors[1:]
							continue
						}
						entry := &values{length: 1, text: func(dst []byte, _ int) []byte { return append(dst, constants[places[j]-own]...) }}
						run[k] = Vector{of: &values{length: rows, indexes: zeros, dictionary: entry}, to: rows}
					}
					if more = yield(run, nil); !more {
						break
					}
				}
				return nil
			})
			if err != nil {
				yield(nil, err)
			}
			if err != nil || !more {
				return
			}
		}
	}
}

// match returns the place of each of the folder's columns among those of a part.
func (f *Folder) match(fields []Field) ([]int, error) {
	byName := make(map[string]int, len(fields))
	for j, field := range fields {
		byName[field.Name] = j
	}
	places := make([]int, len(f.fields))
	for j, field := range f.fields {
		var found bool
		if places[j], found = byName[field.Name]; !found {
			return nil, fmt.Errorf("it lacks the column %q, which %s has", field.Name, f.Parts[0])
		}
	}
	if len(fields) != len(f.fields) {
		return nil, fmt.Errorf("it has %d columns, but %s has %d", len(fields), f.Parts[0], len(f.fields))
	}
	return places, nil
}
