package mip

import (
	"container/heap"
	"math"
	"slices"
	"sort"
)

// queue gives back the item of the least key, and of those the latest.
type queue[T any] struct {
	entries[T]
	pushed int
}

func (q *queue[T]) push(item T, key float64) {
	q.pushed++
	heap.Push(&q.entries, &entry[T]{item, key, q.pushed})
}

func (q *queue[T]) pop() T {
	first := q.entries[0].item
	heap.Pop(&q.entries)
	return first
}

// least returns the least key, or +Inf if the queue is empty.
func (q *queue[T]) least() float64 {
	if q.Len() == 0 {
		return math.Inf(1)
	}
	return q.entries[0].key
}

// keep drops all but the first so many items.
func (q *queue[T]) keep(count int) {
	sort.Sort(q.entries) // which leaves a heap
	q.entries = slices.Delete(q.entries, min(count, q.Len()), q.Len())
}

type entry[T any] struct {
	item  T
	key   float64
	order int
}

// entries implements [heap.Interface].
type entries[T any] []*entry[T]

func (e entries[T]) Len() int      { return len(e) }
func (e entries[T]) Swap(a, b int) { e[a], e[b] = e[b], e[a] }
func (e entries[T]) Less(a, b int) bool {
	return e[a].key < e[b].key || e[a].key == e[b].key && e[a].order > e[b].order
}

func (e *entries[T]) Push(item any) {
	added, _ := item.(*entry[T])
	*e = append(*e, added)
}

func (e *entries[T]) Pop() any {
	*e = slices.Delete(*e, len(*e)-1, len(*e))
	return nil
}
