package resume

import (
	"errors"
	"slices"
	"testing"
)

// firstFormat is the part "ab" with the numbers 1 and −2, in version 1.
const firstFormat = "\x01\x02\x00\x00\x00\x02\x00\x00\x00ab" + "\x00\x00\x00\x00\x00\x00\xf0\x3f" + "\x00\x00\x00\x00\x00\x00\x00\xc0"

func TestOnlyUnfinishedPartsAreComputed(t *testing.T) {
	var stored []byte
	var computed []string
	stopped := errors.New("stopped")
	for _, failing := range []string{"c", "", ""} {
		log, err := NewLog(stored, func(part []byte) { stored = append(stored, part...) })
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range []string{"ab", "c"} {
			got, err := Part(With(t.Context(), log), name, func() ([]float64, error) {
				if computed = append(computed, name); name == failing {
					return []float64{9}, stopped
				}
				return []float64{1, -float64(len(name))}, nil
			})
			if name != failing && (err != nil || !slices.Equal(got, []float64{1, -float64(len(name))})) {
				t.Errorf("%s is %v, %v", name, got, err)
			}
		}
	}
	if !slices.Equal(computed, []string{"ab", "c", "c"}) || string(stored[:len(firstFormat)]) != firstFormat {
		t.Errorf("computed %q, and stored %q", computed, stored)
	}
}

func TestPartsThatCannotBeReadAreRefused(t *testing.T) {
	for cut := 1; cut < len(firstFormat); cut++ {
		if _, err := NewLog([]byte(firstFormat[:cut]), nil); !errors.Is(err, ErrDamaged) {
			t.Errorf("cut to %d bytes: %v", cut, err)
		}
	}
	if _, err := NewLog([]byte(firstFormat+"\x02"), nil); !errors.Is(err, ErrTooNew) {
		t.Errorf("version 2: %v", err)
	}
}
