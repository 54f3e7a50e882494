package libhighs

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"
)

// Event is news from a mixed-integer search.
type Event struct {
	// Columns is a better point, or nil when only the bound has risen.
	Columns []float64
	// Bound is the proven lower bound, or −Inf.
	Bound float64
}

// The callbacks that we ask for, numbered as in HiGHS.
const (
	simplexInterrupt  = 1
	barrierInterrupt  = 2
	improvingSolution = 4
	searchInterrupt   = 6
)

// listener is a session's end of the callback. C code may not keep a Go pointer,
// so HiGHS knows it by number.
type listener struct {
	id      uintptr
	lib     *library
	columns int
	bound   float64
	events  chan Event
	stop    chan struct{}
}

var (
	listeners    sync.Map // from id to *listener
	lastListener atomic.Uintptr
)

func newListener(lib *library, columns int) *listener {
	l := &listener{id: lastListener.Add(1), lib: lib, columns: columns, events: make(chan Event), stop: make(chan struct{})}
	listeners.Store(l.id, l)
	return l
}

func (l *listener) release() { listeners.Delete(l.id) }

func (l *listener) attach(highs uintptr) int32 {
	status := l.lib.setCallback(highs, callbackAddress(), l.id)
	for _, kind := range []int32{simplexInterrupt, barrierInterrupt, improvingSolution, searchInterrupt} {
		status = min(status, l.lib.startCallback(highs, kind))
	}
	return status
}

func (l *listener) stopped() bool {
	select {
	case <-l.stop:
		return true
	default:
		return false
	}
}

// callback is HighsCCallbackType. The flag that interrupts a solve is the first
// field of its input structure; the output is read by name, since its layout
// changes between releases.
func callback(kind int32, _, out unsafe.Pointer, interrupt *int32, id uintptr) {
	found, _ := listeners.Load(id)
	l, ok := found.(*listener)
	if !ok {
		return
	}
	if kind == improvingSolution || kind == searchInterrupt {
		l.report(out, kind == improvingSolution)
	}
	// HiGHS allows an interrupt only from the callbacks that are named for it.
	if kind != improvingSolution && interrupt != nil && l.stopped() {
		*interrupt = 1
	}
}

func (l *listener) report(out unsafe.Pointer, improved bool) {
	event := Event{Bound: l.bound}
	if improved {
		if columns := l.lib.callbackItem(out, "mip_solution"); columns != nil {
			event.Columns = slices.Clone(unsafe.Slice(columns, l.columns))
		}
	} else if bound := l.lib.callbackItem(out, "mip_dual_bound"); bound != nil && math.Abs(*bound) < infinity {
		event.Bound = max(l.bound, *bound)
	}
	if event.Columns == nil && event.Bound == l.bound {
		return
	}
	l.bound = event.Bound
	select {
	case l.events <- event:
	case <-l.stop:
	}
}
