package table

import "math"

// latest keeps the last scenarios, and so many rows before them. It fills one spool while the one before
// waits, so it holds little more than twice as many as it keeps.
func (l *layout) latest(in batches, before int) batches {
	last := l.Last + min(before, math.MaxInt-l.Last)
	return stage(func(emit func(*batch) error) error {
		older, newer := new(spool), new(spool)
		defer func() { _, _ = older.Close(), newer.Close() }()
		rows := 0
		err := each(in, func(b *batch) error {
			if rows += b.rows(); newer.rows >= last {
				if err := older.Close(); err != nil {
					return err
				}
				older, newer = newer, new(spool)
			}
			excess := b.rows() - last
			b.keep(func(i int) bool { return i >= excess })
			return newer.add(b)
		})
		if err != nil {
			return err
		}
		excess := older.rows + newer.rows - last
		if excess < 0 && newer.rows > 0 {
			l.notef("--last asks for %d scenarios, but there are only %d", l.Last, newer.rows-before)
		}
		l.tally.drop(rows-last, beforeLast)
		trim := func(b *batch) error {
			b.keep(func(int) bool { excess--; return excess < 0 })
			return emit(b)
		}
		if err := older.replay(false, trim); err != nil {
			return err
		}
		return newer.replay(false, trim)
	})
}

// weighted checks the probabilities here, where their lines are still known.
func (l *layout) weighted(in batches) batches {
	return stage(func(emit func(*batch) error) error {
		last := len(l.names) - 1
		rows, positive := 0, false
		err := each(in, func(b *batch) error {
			for i := range b.rows() {
				weight := b.row(i)[last]
				if weight < 0 {
					return l.errorAt(b.Lines[i], l.names[last], "the probability %v is negative", weight)
				}
				positive = positive || weight > 0
			}
			rows += b.rows()
			return emit(b)
		})
		if err == nil && rows > 0 && !positive {
			return l.errorAt(0, l.names[last], "every probability is zero")
		}
		return err
	})
}
