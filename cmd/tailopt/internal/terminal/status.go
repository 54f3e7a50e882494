package terminal

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/mattn/go-runewidth"
	"golang.org/x/term"
)

// How often the line of progress is drawn, at most.
const (
	liveInterval  = 50 * time.Millisecond
	plainInterval = 2 * time.Second
)

// Status shows progress and notes. On a terminal, progress is one line that is
// drawn over; elsewhere it is plain lines, few enough for a log. It is safe for
// concurrent use, and ignores errors in writing.
type Status struct {
	mu    sync.Mutex
	out   io.Writer
	live  bool
	shown string // the live line on the screen
	drawn time.Time
}

// NewStatus returns a status that writes to out.
func NewStatus(out io.Writer) *Status {
	s := &Status{out: out, live: IsTerminal(out)}
	if !s.live {
		s.drawn = time.Now()
	}
	return s
}

// Live reports whether progress is drawn over.
func (s *Status) Live() bool { return s.live }

// Update shows the state of the work, unless it has been shown a moment ago.
func (s *Status) Update(line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if since := time.Since(s.drawn); since >= plainInterval || s.live && since >= liveInterval {
		s.draw(line)
	}
}

// Step shows the state of the work, however recent the last.
func (s *Status) Step(line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.draw(line)
}

// Print writes a line that stays, above the live one.
func (s *Status) Print(line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	shown := s.shown
	s.erase()
	_, _ = fmt.Fprintln(s.out, Safe(line))
	if shown != "" {
		s.draw(shown)
	}
}

// Clear removes the live line, as must be done before anything else is written
// to the same screen.
func (s *Status) Clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.erase()
}

func (s *Status) erase() {
	if s.shown != "" {
		_, _ = io.WriteString(s.out, "\r\x1b[K")
		s.shown = ""
	}
}

func (s *Status) draw(line string) {
	s.drawn, line = time.Now(), Safe(line)
	if !s.live {
		_, _ = fmt.Fprintln(s.out, line)
		return
	}
	// A line that wraps cannot be drawn over.
	if width, _, err := term.GetSize(descriptor(s.out)); err == nil && width > 1 {
		line = runewidth.Truncate(line, width-1, "…")
	}
	_, _ = io.WriteString(s.out, "\r"+line+"\x1b[K")
	s.shown = line
}

// IsTerminal reports whether a stream is a terminal that can move its cursor.
func IsTerminal(stream any) bool {
	return term.IsTerminal(descriptor(stream)) && os.Getenv("TERM") != "dumb"
}

// styled follows the convention of no-color.org.
func styled(out io.Writer) bool { return IsTerminal(out) && os.Getenv("NO_COLOR") == "" }

func descriptor(stream any) int {
	if file, ok := stream.(*os.File); ok {
		return int(file.Fd())
	}
	return -1
}
