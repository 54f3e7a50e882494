package table

import (
	"bytes"
	"errors"
	"io"
)

// chunkBytes is how much text one core parses at a time.
const chunkBytes = 1 << 20

// chunk is a run of whole records.
type chunk struct {
	data []byte
	line int // of the first record
}

// cursor walks the cells of a chunk. Lines end in LF, CRLF or CR. A cell in
// quotes may hold delimiters, line ends and doubled quotes.
type cursor struct {
	chunk
	delimiter byte
	at        int
	// unclosed is set when the chunk has ended within quotes.
	unclosed bool
}

func (c *cursor) done() bool { return c.at >= len(c.data) }

// cell returns the next cell, and whether it is the last of its record.
func (c *cursor) cell() (text []byte, last bool) {
	start := c.at
	for c.at < len(c.data) && c.data[c.at] == ' ' {
		c.at++
	}
	if c.at < len(c.data) && c.data[c.at] == '"' {
		text = c.quoted()
		start = c.at
	} else if c.delimiter == ' ' {
		start = c.at
	}
	for c.at < len(c.data) && !c.ends(c.data[c.at]) {
		c.at++
	}
	if rest := c.data[start:c.at]; len(text) == 0 {
		text = rest
	} else if len(rest) > 0 {
		text = append(text[:len(text):len(text)], rest...)
	}
	return text, c.step()
}

func (c *cursor) ends(b byte) bool { return b == c.delimiter || b == '\n' || b == '\r' }

// step passes the delimiter or line end that follows a cell, and reports
// whether the record has ended.
func (c *cursor) step() (last bool) {
	if c.done() {
		return true
	}
	b := c.data[c.at]
	c.at++
	if b == c.delimiter {
		return false
	}
	if b == '\r' && !c.done() && c.data[c.at] == '\n' {
		c.at++
	}
	c.line++
	return true
}

func (c *cursor) quoted() []byte {
	start := c.at + 1
	end, doubled := closingQuote(c.data, start)
	if end < 0 {
		c.at, c.unclosed = len(c.data), true
		return nil
	}
	text := c.data[start:end]
	c.at, c.line = end+1, c.line+countLines(text)
	if doubled {
		return bytes.ReplaceAll(text, []byte(`""`), []byte(`"`))
	}
	return text
}

// closingQuote returns the end of the quoted text that starts at i, or -1.
func closingQuote(data []byte, i int) (end int, doubled bool) {
	for {
		n := bytes.IndexByte(data[i:], '"')
		if n < 0 {
			return -1, doubled
		}
		if i += n; i+1 == len(data) || data[i+1] != '"' {
			return i, doubled
		}
		i, doubled = i+2, true
	}
}

func countLines(data []byte) int {
	n := bytes.Count(data, []byte{'\n'})
	if returns := bytes.Count(data, []byte{'\r'}); returns > 0 {
		n += returns - bytes.Count(data, []byte("\r\n"))
	}
	return n
}

// chunker cuts text into chunks.
type chunker struct {
	*origin
	source    io.Reader
	delimiter byte
	pending   []byte
	line      int
	ended     bool
}

// fill reads until pending holds size bytes or the text ends.
func (c *chunker) fill(size int) error {
	if c.ended || len(c.pending) >= size {
		return nil
	}
	buffer := make([]byte, size)
	kept := copy(buffer, c.pending)
	n, err := io.ReadFull(c.source, buffer[kept:])
	c.pending = buffer[:kept+n]
	if c.ended = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); c.ended || err == nil {
		return nil
	}
	return c.unreadable(err)
}

// next returns the next chunk, or io.EOF.
func (c *chunker) next() (chunk, error) {
	for size := chunkBytes; size <= maxLineBytes; size *= 2 {
		if err := c.fill(size); err != nil {
			return chunk{}, err
		}
		if len(c.pending) == 0 {
			return chunk{}, io.EOF
		}
		end := len(c.pending)
		if !c.ended {
			end = c.wholeRecords()
		}
		if end > 0 {
			next := chunk{data: c.pending[:end:end], line: c.line}
			c.pending, c.line = c.pending[end:], c.line+countLines(next.data)
			return next, nil
		}
	}
	return chunk{}, c.errorAt(c.line, "", "the line is longer than the limit of %d MiB, or a quote on it is never closed", maxLineBytes>>20)
}

// wholeRecords returns the length of the records that have ended in pending.
// The last byte is not looked at, since it may be half of a CRLF.
func (c *chunker) wholeRecords() (end int) {
	data := c.pending[:len(c.pending)-1]
	for from := 0; ; {
		open := c.openingQuote(data, from)
		if n := bytes.LastIndexAny(data[from:open], "\r\n"); n >= 0 {
			end = from + n + 1
		}
		if open < len(data) {
			if closed, _ := closingQuote(data, open+1); closed >= 0 {
				from = closed + 1
				continue
			}
		}
		if end > 0 && c.pending[end-1] == '\r' && c.pending[end] == '\n' {
			end++
		}
		return end
	}
}

// openingQuote finds the next quote that starts a cell, or returns len(data).
func (c *chunker) openingQuote(data []byte, from int) int {
	for {
		n := bytes.IndexByte(data[from:], '"')
		if n < 0 {
			return len(data)
		}
		from += n
		before := from - 1
		for before >= 0 && data[before] == ' ' && c.delimiter != ' ' {
			before--
		}
		if before < 0 || data[before] == c.delimiter || data[before] == '\n' || data[before] == '\r' {
			return from
		}
		from++
	}
}

// endsInQuotes walks to the end of the chunk, or to a quote that is never closed.
func (c *cursor) endsInQuotes() bool {
	for !c.done() {
		c.cell()
	}
	return c.unclosed
}
