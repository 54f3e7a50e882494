package pivot

import (
	"bytes"
	"hash/maphash"
)

// Names gives each distinct text a code, from zero in order of appearance. It
// takes about 20 bytes for each beside its text, a quarter of what a map does,
// and holds no pointers for the collector to follow. The zero value is empty.
type Names struct {
	text []byte
	ends []int
	// slots is an open-addressed table of codes plus one, at most half full.
	slots []int32
	last  int32
}

var seed = maphash.MakeSeed()

// Len returns the number of codes.
func (n *Names) Len() int { return len(n.ends) }

// Name returns the text of a code.
func (n *Names) Name(code int32) string { return string(n.bytes(code)) }

func (n *Names) bytes(code int32) []byte {
	if code == 0 {
		return n.text[:n.ends[0]]
	}
	return n.text[n.ends[code-1]:n.ends[code]]
}

// Code returns the code of text, which it adds if it is new.
func (n *Names) Code(text []byte) int32 {
	// A sorted table repeats the last name, or goes on to the one after it.
	for code := n.last; code <= n.last+1 && int(code) < n.Len(); code++ {
		if bytes.Equal(n.bytes(code), text) {
			n.last = code
			return code
		}
	}
	if 2*n.Len() >= len(n.slots) {
		n.slots = make([]int32, max(2*len(n.slots), 16))
		for code := range int32(n.Len()) {
			*n.slot(n.bytes(code)) = code + 1
		}
	}
	slot := n.slot(text)
	if *slot == 0 {
		n.text = append(n.text, text...)
		n.ends = append(n.ends, len(n.text))
		*slot = int32(n.Len())
	}
	n.last = *slot - 1
	return n.last
}

func (n *Names) slot(text []byte) *int32 {
	for i := maphash.Bytes(seed, text); ; i++ {
		if slot := &n.slots[i&uint64(len(n.slots)-1)]; *slot == 0 || bytes.Equal(n.bytes(*slot-1), text) {
			return slot
		}
	}
}
