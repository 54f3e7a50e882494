package setfile

// markRows is how many labels lie between two whose places are kept.
const markRows = 64

// markLabels finds the places of the labels, and checks that there is one for each row.
func (f *File) markLabels() error {
	rows, rest := int64(0), f.labels
	for ; len(rest) > 0; rows++ {
		if rows%markRows == 0 {
			f.marks = append(f.marks, len(f.labels)-len(rest))
		}
		var ok bool
		if _, rest, ok = cutText(rest); !ok {
			return damaged("a label is cut short")
		}
	}
	if f.Labelled && rows != f.Digest.Rows {
		return damaged("there are %d labels for %d rows", rows, f.Digest.Rows)
	}
	return nil
}

// Label returns a copy of the label of a row that a labelled set has. It must be called inside Guard.
func (f *File) Label(row int64) string {
	var label []byte
	rest := f.labels[f.marks[row/markRows]:]
	for range row%markRows + 1 {
		label, rest, _ = cutText(rest)
	}
	return string(label)
}

// AppendTo adds all the rows to a draft.
func (f *File) AppendTo(draft *Draft) error {
	return f.Guard(func() error {
		block := f.Block
		for rest := f.labels; len(rest) > 0; {
			var label []byte
			label, rest, _ = cutText(rest)
			block.Labels = append(block.Labels, string(label))
		}
		return draft.Append(block)
	})
}
