package sets

import (
	"context"
	"maps"
	"slices"
	"sync"
)

// slots holds a value for each set, each under a lock of its own, so that slow work on one set never
// delays another. A slot exists only while it is wanted or its value is not zero.
type slots[T comparable] struct {
	mu   sync.Mutex
	byID map[string]*slot[T]
}

type slot[T comparable] struct {
	value T

	owner  *slots[T]
	id     string
	held   chan struct{}
	wanted int
}

func (s *slots[T]) lock(ctx context.Context, id string) (*slot[T], error) {
	one := s.want(id)
	select {
	case one.held <- struct{}{}:
		return one, nil
	case <-ctx.Done():
		one.leave()
		return nil, ctx.Err()
	}
}

// wait is lock for callers that cannot give up.
func (s *slots[T]) wait(id string) *slot[T] {
	one := s.want(id)
	one.held <- struct{}{}
	return one
}

// try is lock without waiting. It returns nil if the slot is held.
func (s *slots[T]) try(id string) *slot[T] {
	one := s.want(id)
	select {
	case one.held <- struct{}{}:
		return one
	default:
		one.leave()
		return nil
	}
}

func (s *slots[T]) ids() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.byID))
}

func (s *slots[T]) want(id string) *slot[T] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byID == nil {
		s.byID = make(map[string]*slot[T])
	}
	if s.byID[id] == nil {
		s.byID[id] = &slot[T]{owner: s, id: id, held: make(chan struct{}, 1)}
	}
	s.byID[id].wanted++
	return s.byID[id]
}

func (s *slot[T]) unlock() {
	<-s.held
	s.leave()
}

func (s *slot[T]) leave() {
	s.owner.mu.Lock()
	defer s.owner.mu.Unlock()
	var zero T
	if s.wanted--; s.wanted == 0 && s.value == zero {
		delete(s.owner.byID, s.id)
	}
}
