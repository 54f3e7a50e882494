package wire

import (
	"bytes"
	"slices"
	"testing"
)

func TestBothByteOrdersGiveLittleEndianBytes(t *testing.T) {
	values := []float64{1, -2.5}
	doubles := []byte{0, 0, 0, 0, 0, 0, 0xf0, 0x3f, 0, 0, 0, 0, 0, 0, 0x04, 0xc0}
	singles := []byte{0, 0, 0x80, 0x3f, 0, 0, 0x20, 0xc0}
	native := littleEndian
	defer func() { littleEndian = native }()
	for _, littleEndian = range []bool{native, false} {
		if got := Bytes(values); !bytes.Equal(got, doubles) {
			t.Errorf("Bytes = %x, want %x", got, doubles)
		}
		for shift := range 8 {
			if got := Float64s(append(make([]byte, shift), doubles...)[shift:]); !slices.Equal(got, values) {
				t.Errorf("Float64s at offset %d = %v, want %v", shift, got, values)
			}
		}
		if got := AppendFloat32s(AppendFloat64s([]float64{7}, doubles), singles); !slices.Equal(got, []float64{7, 1, -2.5, 1, -2.5}) {
			t.Errorf("appending gave %v", got)
		}
	}
}
