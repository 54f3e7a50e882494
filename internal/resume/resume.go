package resume

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// version is the first byte of each stored part. Then come the lengths of the name
// and of the numbers as uint32s, the name, and the numbers as doubles, all little-endian.
const (
	version     = 1
	headerBytes = 9
)

// Log holds the parts that earlier runs finished, and passes new ones on.
type Log struct {
	finished map[string][]float64
	keep     func(part []byte)
	// scope begins the name of each part.
	scope string
}

// The errors of NewLog.
var (
	ErrTooNew  = errors.New("a finished part was stored by a later release")
	ErrDamaged = errors.New("a finished part is cut short")
)

// NewLog returns a log that gives each newly finished part to keep. Stored is what
// keep was given in earlier runs, end to end.
func NewLog(stored []byte, keep func(part []byte)) (*Log, error) {
	l := &Log{finished: map[string][]float64{}, keep: keep}
	for len(stored) > 0 {
		if stored[0] > version {
			return nil, ErrTooNew
		}
		if stored[0] != version || len(stored) < headerBytes {
			return nil, ErrDamaged
		}
		nameBytes, count := int64(binary.LittleEndian.Uint32(stored[1:])), int64(binary.LittleEndian.Uint32(stored[5:]))
		if stored = stored[headerBytes:]; nameBytes+8*count > int64(len(stored)) {
			return nil, ErrDamaged
		}
		numbers := make([]float64, count)
		l.finished[string(stored[:nameBytes])], stored = numbers, stored[nameBytes:]
		for k := range numbers {
			numbers[k], stored = math.Float64frombits(binary.LittleEndian.Uint64(stored)), stored[8:]
		}
	}
	return l, nil
}

type logKey struct{}

// With returns a context in which Part uses a log.
func With(ctx context.Context, log *Log) context.Context {
	return context.WithValue(ctx, logKey{}, log)
}

// Within returns a context whose parts are apart from those of any other scope, for
// work that is done several times in one run.
func Within(ctx context.Context, scope string) context.Context {
	log, ok := ctx.Value(logKey{}).(*Log)
	if !ok {
		return ctx
	}
	return With(ctx, &Log{finished: log.finished, keep: log.keep, scope: log.scope + scope + "/"})
}

// Part returns the numbers of a finished part, or else whatever compute returns.
// It records those numbers unless they come with an error.
func Part(ctx context.Context, name string, compute func() ([]float64, error)) ([]float64, error) {
	log, ok := ctx.Value(logKey{}).(*Log)
	if !ok {
		return compute()
	}
	name = log.scope + name
	if numbers, ok := log.finished[name]; ok {
		return slices.Clone(numbers), nil
	}
	numbers, err := compute()
	if err == nil {
		log.keep(encode(name, numbers))
	}
	return numbers, err
}

func encode(name string, numbers []float64) []byte {
	part := binary.LittleEndian.AppendUint32([]byte{version}, uint32(len(name)))
	part = append(binary.LittleEndian.AppendUint32(part, uint32(len(numbers))), name...)
	for _, number := range numbers {
		part = binary.LittleEndian.AppendUint64(part, math.Float64bits(number))
	}
	return part
}
