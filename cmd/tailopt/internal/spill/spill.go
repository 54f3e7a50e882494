package spill

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// memoryBytes is how much a Buffer holds in memory.
const memoryBytes = 16 << 20

// Buffer moves to a temporary file when it grows large. The zero value is empty.
type Buffer struct {
	memory []byte
	file   *os.File
	size   int64
}

// Size returns the end of what has been written.
func (b *Buffer) Size() int64 { return b.size }

// Write appends.
func (b *Buffer) Write(p []byte) (int, error) { return b.WriteAt(p, b.size) }

// WriteAt may write beyond the end.
func (b *Buffer) WriteAt(p []byte, offset int64) (int, error) {
	end := max(b.size, offset+int64(len(p)))
	if b.file == nil && end <= memoryBytes {
		b.memory = append(b.memory, make([]byte, end-b.size)...)
		copy(b.memory[offset:], p)
	} else if err := b.writeFile(p, offset); err != nil {
		return 0, fmt.Errorf("keeping rows in a temporary file (TMPDIR chooses the folder): %w", err)
	}
	b.size = end
	return len(p), nil
}

func (b *Buffer) writeFile(p []byte, offset int64) (err error) {
	if b.file == nil {
		if b.file, err = os.CreateTemp("", "tailopt-"); err != nil {
			return err
		}
		// Unlinked at once, the file goes with the process however that ends.
		if err := os.Remove(b.file.Name()); err != nil {
			return err
		}
		if _, err := b.file.Write(b.memory); err != nil {
			return err
		}
		b.memory = nil
	}
	_, err = b.file.WriteAt(p, offset)
	return err
}

// Content returns what has been written so far.
func (b *Buffer) Content() *io.SectionReader {
	if b.file != nil {
		return io.NewSectionReader(b.file, 0, b.size)
	}
	return io.NewSectionReader(bytes.NewReader(b.memory), 0, b.size)
}

// Close empties the buffer.
func (b *Buffer) Close() error {
	file := b.file
	if *b = (Buffer{}); file == nil {
		return nil
	}
	return file.Close()
}
