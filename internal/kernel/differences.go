package kernel

import (
	"encoding/binary"
	"math/bits"
)

// Differences appends to dst the indices at which x and y differ. Y must be at least
// as long as x. Room is scratch space, of DifferenceRoom(len(x)) bytes that start as zeros.
func Differences[T Value](dst []uint32, room []byte, x, y []T) []uint32 {
	require(len(y) >= len(x) && len(room) == DifferenceRoom(len(x)))
	groups := len(x) / 8
	loops[T]().differ(room[:groups], x, y)
	for at := 0; at < groups; at += 8 {
		for word := binary.LittleEndian.Uint64(room[at:]); word != 0; word &= word - 1 {
			dst = append(dst, uint32(8*at+bits.TrailingZeros64(word)))
		}
	}
	for j := 8 * groups; j < len(x); j++ {
		if x[j] != y[j] {
			dst = append(dst, uint32(j))
		}
	}
	return dst
}

// DifferenceRoom returns the scratch space that Differences needs for so many values.
func DifferenceRoom(n int) int { return 8 * BlockCount(n, 64) }

func differGo[T Value](marks []byte, x, y []T) {
	for group := range marks {
		var mark byte
		for bit, v := range x[8*group:][:8] {
			if v != y[8*group+bit] {
				mark |= 1 << bit
			}
		}
		marks[group] = mark
	}
}
