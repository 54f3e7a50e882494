package matrixfile

import (
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/tailopt/tailopt/internal/kernel"
)

// Format is a kind of file.
type Format int

// The formats.
const (
	CSV Format = iota
	GzipCSV
	Npy
)

// FormatOf returns the format that a file's name stands for, if any.
func FormatOf(path string) (Format, bool) {
	switch path = strings.ToLower(path); {
	case strings.HasSuffix(path, ".npy"):
		return Npy, true
	case strings.HasSuffix(path, ".gz") && !strings.HasSuffix(path, ".npy.gz"):
		return GzipCSV, true
	}
	return CSV, strings.HasSuffix(path, ".csv")
}

// A block has about so many values, and one core encodes a piece of it.
const (
	blockValues = 1 << 18
	pieceValues = 1 << 13
)

// Write writes so many rows, which fill supplies in order. A .npy file has no
// place for the names.
func Write(w io.Writer, format Format, names []string, rows int, fill func(dst []float64, firstRow int) error) error {
	switch format {
	case Npy:
		if _, err := w.Write(npyHeader(rows, len(names))); err != nil {
			return err
		}
		return writeRows(w, appendBinary, rows, len(names), fill)
	case GzipCSV:
		// Random digits gain little from a harder search.
		packed, err := gzip.NewWriterLevel(w, gzip.BestSpeed)
		if err != nil {
			return err
		}
		if err := Write(packed, CSV, names, rows, fill); err != nil {
			return err
		}
		return packed.Close()
	case CSV:
	}
	if err := csv.NewWriter(w).WriteAll([][]string{names}); err != nil {
		return err
	}
	return writeRows(w, appendText, rows, len(names), fill)
}

func writeRows(w io.Writer, encode func([]byte, []float64) []byte, rows, columns int, fill func([]float64, int) error) error {
	step, pieceRows := min(max(blockValues/columns, 1), rows), max(pieceValues/columns, 1)
	block, pieces := make([]float64, step*columns), make([][]byte, kernel.BlockCount(step, pieceRows))
	for first := 0; first < rows; first += step {
		n := min(step, rows-first)
		if err := fill(block[:n*columns], first); err != nil {
			return err
		}
		kernel.Blocks(n, pieceRows, func(k, from, to int) {
			piece := pieces[k][:0]
			for i := from; i < to; i++ {
				piece = encode(piece, block[i*columns:(i+1)*columns])
			}
			pieces[k] = piece
		})
		for _, piece := range pieces[:kernel.BlockCount(n, pieceRows)] {
			if _, err := w.Write(piece); err != nil {
				return err
			}
		}
	}
	return nil
}

func appendText(line []byte, row []float64) []byte {
	for _, value := range row {
		line = append(strconv.AppendFloat(line, value, 'g', -1, 64), ',')
	}
	line[len(line)-1] = '\n'
	return line
}

func appendBinary(data []byte, row []float64) []byte {
	for _, value := range row {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(value))
	}
	return data
}

// npyHeader is that of version 1.0, padded so that the data starts at byte 128.
func npyHeader(rows, columns int) []byte {
	const length = 128 - 10
	dictionary := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }", rows, columns)
	return fmt.Appendf([]byte{0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, length, 0}, "%-*s\n", length-1, dictionary)
}
