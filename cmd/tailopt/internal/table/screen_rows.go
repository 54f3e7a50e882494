package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
)

// judgeRow rules on a row by its label.
func (l *layout) judgeRow(b *batch, i int) doubt.Ruling {
	if l.rows == nil || len(b.dates) > 0 && b.dates[i].Known() {
		return doubt.Sound
	}
	ruling := l.rows.Judge(b.Labels[i])
	// To name the column of labels is to say that its words are labels.
	vouched := !l.regular() && (l.Labels != "" || l.Use == Variables && !doubt.IsTotal(b.Labels[i]))
	switch {
	case ruling == doubt.Sound || vouched || l.keeps(b.Labels[i]):
		return doubt.Sound
	case ruling == doubt.Doubtful && l.Use == Variables:
		return doubt.Odd
	}
	return ruling
}

// regular reports whether the labels are dates or count, so that a word among them stands out.
func (l *layout) regular() bool { return l.date != nil || l.rows.Patterned() }

// maxSummed is how many rows a table may have for its last to be compared with their sum.
const maxSummed = 1 << 16

// withoutSummaries leaves out totals and statistics.
func (l *layout) withoutSummaries(in batches) batches {
	if l.Long != nil {
		return in
	}
	return stage(func(emit func(*batch) error) error {
		s := summaries{layout: l}
		// Without labels, a row is known as a total only by its sum, and by being last.
		unlabelled := l.rows == nil && l.Labels == ""
		var waiting *batch
		err := each(in, func(b *batch) error {
			if b.keep(func(i int) bool { return s.admit(b, i) }); s.err != nil {
				return s.err
			} else if !unlabelled {
				return emit(b)
			}
			if b, waiting = waiting, b; b == nil {
				return nil
			}
			return emit(b)
		})
		if waiting == nil || err != nil {
			return err
		}
		if last := waiting.rows() - 1; s.sumsUp {
			s.leaveOut(waiting.Lines[last], "the last row is the sum or mean of the others, and is left out; --labels none keeps it")
			waiting.keep(func(i int) bool { return i < last })
		}
		return emit(waiting)
	})
}

type summaries struct {
	*layout
	sums            doubt.Sums
	kept, odd, left int
	// sumsUp is set if the last row is the sum or mean of those above it.
	sumsUp bool
	// amid is a summary that may be none, if rows follow it.
	amid dated
	err  error
}

func (s *summaries) admit(b *batch, i int) bool {
	ruling, here := s.judgeRow(b, i), dated{b.Lines[i], b.label(i)}
	if summed := s.kept < maxSummed; ruling == doubt.Sound {
		s.sumsUp = summed && s.rows == nil && s.sums.Match(b.row(i), 3)
	} else if summed && s.sums.Match(b.row(i), 1) {
		ruling = doubt.Foreign
	}
	switch {
	case s.err != nil:
	case ruling == doubt.Foreign:
		if !s.regular() {
			s.amid = cmp.Or(s.amid, here)
		}
		s.leaveOut(here.line, fmt.Sprintf("skipped, as it is not data but a summary of the rows: %q", brief(here.label)))
		return false
	case s.amid.line > 0:
		s.err = s.errorAt(s.amid.line, "", "%q seems to sum up other rows, yet more follow it; %s (if it is a scenario, name its column in --labels)", brief(s.amid.label), s.removal(s.amid.label))
	case ruling == doubt.Doubtful:
		s.err = s.errorAt(here.line, "", "%q seems to sum up other rows; %s (--keep overrides this for a row that is a scenario)", brief(here.label), s.removal(here.label))
	case ruling == doubt.Odd && s.date == nil: // the calendar tells of a label that is no date
		if s.odd++; s.odd == 1 {
			s.noteAt(here.line, "the label %q is unlike the others; the row is kept", brief(here.label))
		}
	}
	if s.kept++; s.kept <= maxSummed {
		s.sums.Add(b.row(i))
	}
	return true
}

func (s *summaries) leaveOut(line int, why string) {
	s.tally.drop(1, summaryRow)
	if s.left++; s.left <= 20 {
		s.noteAt(line, "%s", why)
	} else if s.left == 21 {
		s.noteAt(line, "skipped, as is every later summary")
	}
}

func (l *layout) removal(row string) string {
	switch {
	case l.rowName != nil:
		return "give --exclude " + doubt.Shell(row)
	case l.labelName == "":
		return "remove it"
	}
	return "give --where " + doubt.Shell(l.labelName+"!="+row)
}

// marked turns the numbers of --missing-value into gaps.
func (l *layout) marked(in batches) batches {
	if len(l.MissingValues) == 0 {
		return in
	}
	return stage(func(emit func(*batch) error) error {
		return each(in, func(b *batch) error {
			for _, mark := range l.MissingValues {
				single := float64(float32(mark))
				for k, value := range b.Values {
					if value == mark || value == single && single != 0 {
						b.Values[k] = math.NaN()
					}
				}
			}
			return emit(b)
		})
	})
}

// withoutSentinels refuses, at the end, a table with a number that seems to mark a gap.
func (l *layout) withoutSentinels(in batches) batches {
	if l.Literal {
		return in
	}
	return stage(func(emit func(*batch) error) error {
		var watch doubt.Sentinels
		err := each(in, func(b *batch) error {
			for i := range b.rows() {
				watch.Add(b.row(i), b.Lines[i])
			}
			return emit(b)
		})
		suspects := slices.DeleteFunc(watch.Suspects(), func(s doubt.Sentinel) bool { return l.isIdle(s.Column) })
		if err != nil || len(suspects) == 0 {
			return err
		}
		var flags []string
		for _, s := range suspects {
			if flag := "--missing-value " + shortest(s.Value); !slices.Contains(flags, flag) && len(flags) < 5 {
				flags = append(flags, flag)
			}
		}
		first := suspects[0]
		return l.errorAt(first.Line, l.names[first.Column], "%s, in %s, seems to mark a missing cell; give %s (none in its place says that it is a true value)",
			shortest(first.Value), count(first.Count, l.unit), strings.Join(flags, " "))
	})
}

// shortest spells a number as it was before any rounding to float32.
func shortest(value float64) string {
	if float64(float32(value)) == value {
		return strconv.FormatFloat(value, 'g', -1, 32)
	}
	return strconv.FormatFloat(value, 'g', -1, 64)
}
