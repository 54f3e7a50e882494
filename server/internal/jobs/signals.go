package jobs

import "sync"

// signals wakes the goroutines that wait on a job. A signal is only a hint to look at the database.
type signals struct {
	mu      sync.Mutex
	waiters map[chan struct{}]string
}

func (s *signals) listen(id string) (signal <-chan struct{}, leave func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiters == nil {
		s.waiters = make(map[chan struct{}]string)
	}
	waiter := make(chan struct{}, 1)
	s.waiters[waiter] = id
	return waiter, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.waiters, waiter)
	}
}

func (s *signals) send(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for waiter, wanted := range s.waiters {
		if wanted == id {
			nudge(waiter)
		}
	}
}

func nudge(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}
