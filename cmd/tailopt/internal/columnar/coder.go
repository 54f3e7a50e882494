package columnar

import "math/bits"

// Coder turns the runs of one column into codes for their text. It spells few
// of the values that repeat, since a time is slow to spell.
type Coder struct {
	// Code must give the same code for the same text, and none below zero.
	Code func(text []byte) int32

	text []byte
	// byIndex has the codes of the entries of dictionary.
	dictionary *values
	byIndex    []int32
	// byInteger holds for one column: the parts of a folder may differ in their units.
	column    *Field
	byInteger memo
}

// Fill puts the code of each value in dst.
func (c *Coder) Fill(dst []int32, v Vector) {
	if v.column != c.column {
		c.column, c.byInteger = v.column, memo{}
	}
	of := v.of
	if of.dictionary == nil {
		for from := v.from; from < v.to; from += recallRun {
			c.fill(dst[from-v.from:], of, from, min(from+recallRun, v.to))
		}
		return
	}
	if of.dictionary != c.dictionary {
		c.dictionary, c.byIndex = of.dictionary, make([]int32, of.dictionary.length)
		for from := 0; from < len(c.byIndex); from += recallRun {
			c.fill(c.byIndex[from:], of.dictionary, from, min(from+recallRun, len(c.byIndex)))
		}
	}
	for k, index := range of.indexes[v.from:v.to] {
		if of.null(v.from + k) {
			dst[k] = c.Code(nil)
		} else {
			dst[k] = c.byIndex[index]
		}
	}
}

// recallRun is how many values are looked up together, so that the cache still has those that need a second look.
const recallRun = 512

func (c *Coder) fill(dst []int32, of *values, from, to int) {
	remembers := of.integers != nil && len(of.nulls) == 0
	if remembers {
		c.byInteger.recall(dst, of.integers[from:to])
	}
	for i := from; i < to; i++ {
		code := &dst[i-from]
		if remembers && *code < 0 {
			*code = c.byInteger.find(of.integers[i])
		}
		if remembers && *code >= 0 {
			continue
		}
		c.text = of.appendText(c.text[:0], i)
		if *code = c.Code(c.text); remembers {
			c.byInteger.add(of.integers[i], *code)
		}
	}
}

// memo is an open-addressed table of codes by integer, at most half full. A map
// waits for memory on each look-up; here a run of them wait together.
type memo struct {
	slots []memoSlot
	count int
}

type memoSlot struct {
	key int64
	// next is the code plus one, so that zero is empty.
	next int32
}

// maxRemembered bounds the integers whose codes are kept.
const maxRemembered = 1 << 21

// home folds the halves of a product, so that evenly spaced times do not cluster.
func (m *memo) home(key int64) int {
	high, low := bits.Mul64(uint64(key), 0x9E3779B97F4A7C15)
	return int((high ^ low ^ low>>32) & uint64(len(m.slots)-1))
}

// recall gives the code of each key that is in its first slot, and −1 for the rest.
func (m *memo) recall(dst []int32, keys []int64) {
	if m.slots == nil {
		m.slots = make([]memoSlot, 1<<8)
	}
	for k, key := range keys {
		slot := m.slots[m.home(key)]
		if slot.key != key {
			slot.next = 0
		}
		dst[k] = slot.next - 1
	}
}

func (m *memo) slot(key int64) *memoSlot {
	for i := m.home(key); ; i = (i + 1) & (len(m.slots) - 1) {
		if slot := &m.slots[i]; slot.next == 0 || slot.key == key {
			return slot
		}
	}
}

// find returns −1 for a key that is not known.
func (m *memo) find(key int64) int32 { return m.slot(key).next - 1 }

func (m *memo) add(key int64, code int32) {
	if m.count == maxRemembered {
		return
	}
	if m.count++; 2*m.count > len(m.slots) {
		old := m.slots
		m.slots = make([]memoSlot, 2*len(old))
		for _, slot := range old {
			if slot.next > 0 {
				*m.slot(slot.key) = slot
			}
		}
	}
	*m.slot(key) = memoSlot{key, code + 1}
}
