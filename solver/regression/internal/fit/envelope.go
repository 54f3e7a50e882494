package fit

import (
	"slices"

	"github.com/tailopt/tailopt/riskcore"
)

// envelope projects vectors on the densities of a spectrum's envelope, in the norm
// of its probabilities. That takes a sort of the tail and an isotonic regression:
// the projection of z is z less the falling fit to z − w, where w is the density
// that the spectrum gives to each rank.
type envelope struct {
	spectrum
	// centre is the multiplier: the density that the next projection starts from.
	centre []float64
	// ranked lists the rows of the last projection from the top down, and pools
	// divides them into the runs on which the fit is constant. The projection is
	// zero on other rows.
	ranked []rankedRow
	pools  []pool
	// reach is the probability of the rows that are worth sorting.
	reach float64
}

type rankedRow struct {
	value, probability, density float64
	row                         int32
}

// pool is a run of ranked rows that ends before end.
type pool struct {
	end int
	// mass and share are its probability and its weight in the envelope.
	mass, share float64
	// top is its first value, and drop the weighted sum of the values less that.
	top, drop float64
}

// level returns the isotonic fit on the pool, less its top.
func (p *pool) level() float64 { return (p.drop - p.share) / p.mass }

func newEnvelope(s spectrum, rows int) *envelope {
	return &envelope{spectrum: s, centre: make([]float64, rows), reach: 1.05*s.tail + 32/float64(rows)}
}

func (e *envelope) project(z []float64) {
	for ; ; e.reach *= 1.5 {
		cut := riskcore.LowerQuantile(max(1-e.reach, 0), z, e.probabilities)
		e.rank(z, cut)
		e.pool()
		// Rows below the cut stay out unless the last pool has sunk beneath it.
		if last := &e.pools[len(e.pools)-1]; e.reach >= 1 || last.top+last.level() >= cut {
			break
		}
	}
	start := 0
	for _, p := range e.pools {
		level := p.level()
		for k := start; k < p.end; k++ {
			e.ranked[k].density = e.ranked[k].value - p.top - level
		}
		start = p.end
	}
}

func (e *envelope) rank(z []float64, cut float64) {
	e.ranked = e.ranked[:0]
	probability := 1 / float64(len(z))
	for i, value := range z {
		if value < cut {
			continue
		}
		if e.probabilities != nil {
			probability = e.probabilities[i]
		}
		if probability > 0 {
			e.ranked = append(e.ranked, rankedRow{value: value, probability: probability, row: int32(i)})
		}
	}
	slices.SortFunc(e.ranked, func(a, b rankedRow) int {
		switch {
		case a.value > b.value:
			return -1
		case a.value < b.value:
			return 1
		}
		return 0
	})
}

// pool merges adjacent violators (Ayer and others, 1955).
func (e *envelope) pool() {
	e.pools = e.pools[:0]
	var chance, shared float64
	for k, r := range e.ranked {
		if chance += r.probability; e.probabilities == nil {
			chance = float64(k+1) * r.probability // free of the sum's rounding
		}
		share := e.share(chance)
		p := pool{end: k + 1, mass: r.probability, share: share - shared, top: r.value}
		shared = share
		for len(e.pools) > 0 {
			above := &e.pools[len(e.pools)-1]
			if above.top-p.top >= p.level()-above.level() {
				break
			}
			p = pool{p.end, above.mass + p.mass, above.share + p.share, above.top, above.drop + p.drop + p.mass*(p.top-above.top)}
			e.pools = e.pools[:len(e.pools)-1]
		}
		e.pools = append(e.pools, p)
	}
}

// recentre makes the last projection the multiplier.
func (e *envelope) recentre() {
	clear(e.centre)
	for _, r := range e.ranked {
		e.centre[r.row] = r.density
	}
}
