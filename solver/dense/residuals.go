package dense

import (
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// residuals is the right-hand side of a Newton system: what each optimality
// condition still lacks.
type residuals struct {
	stationarity []float64 // −(c + Qz + Gᵀπ + Aᵀλ + Eᵀy + Σ sign × dual)
	equalities   []float64 // f − Ez
	// linear holds wλ − π − ν in above, Gz + h − u + s in below, and the
	// shortfall of each inequality and bound.
	linear cone
	// products holds the wanted change in each complementary product.
	products cone
}

func (p *problem) newResiduals() *residuals {
	return &residuals{make([]float64, p.n), make([]float64, len(p.equalities.rows)), p.newCone(), p.newCone()}
}

// measure computes all residuals of an iterate but the products.
func (p *problem) measure(r *residuals, v *variables) {
	p.gradient(r.stationarity, v)
	for j, c := range p.cost {
		r.stationarity[j] = -r.stationarity[j] - c
	}
	p.equalities.shortfall(r.equalities, v.z)
	p.inequalities.shortfall(r.linear.rows, v.z)
	kernel.Axpy(r.linear.rows, -1, v.primal.rows)
	p.multiply(r.linear.below, v.z)
	for i, weight := range p.weights {
		capacity := weight
		if owner := p.owners[i]; owner >= 0 {
			capacity *= v.dual.rows[owner]
			r.linear.rows[owner] -= weight * v.primal.above[i]
		}
		r.linear.above[i] = capacity - v.dual.below[i] - v.dual.above[i]
		r.linear.below[i] += p.intercepts[i] - v.primal.above[i] + v.primal.below[i]
	}
	for k, b := range p.bounds {
		r.linear.bounds[k] = b.side - b.sign*v.z[b.variable] - v.primal.bounds[k]
	}
}

// gradient sets dst to Qz + Gᵀπ + Aᵀλ + Eᵀy + Σ sign × dual.
func (p *problem) gradient(dst []float64, v *variables) {
	clear(dst)
	if p.Quadratic() {
		copy(dst, p.Bend(v.z))
	}
	p.addSlopes(dst, v.dual.below)
	kernel.AddRows(dst, p.inequalities.matrix, p.n, nil, v.dual.rows)
	kernel.AddRows(dst, p.equalities.matrix, p.n, nil, v.y)
	for k, b := range p.bounds {
		dst[b.variable] += b.sign * v.dual.bounds[k]
	}
}

// shortfall sets dst to sides − matrix × z.
func (c *constraints) shortfall(dst, z []float64) {
	kernel.MulVec(dst, c.matrix, len(z), z)
	for k, side := range c.sides {
		dst[k] = side - dst[k]
	}
}

// distance says how far an iterate is from optimal: the worst of its primal
// infeasibility, dual infeasibility and gap, each relative to its terms.
func (p *problem) distance(r *residuals, v *variables) float64 {
	length := min(1+vector.Largest(v.z), 1e3) // no iterate passes by growing
	primal, dual := vector.Largest(r.equalities), vector.Largest(r.stationarity)
	for k, side := range p.inequalities.sides {
		primal = max(primal, math.Abs(r.linear.rows[k])/(1+math.Abs(side)/length))
	}
	for k, b := range p.bounds {
		primal = max(primal, math.Abs(r.linear.bounds[k])/(1+math.Abs(b.side)/length))
	}
	var cellPrimal, cellDual float64
	for i, weight := range p.weights {
		cellPrimal += weight * math.Abs(r.linear.below[i])
		cellDual += math.Abs(r.linear.above[i])
	}
	multipliers := min(1+max(vector.Largest(v.y), vector.Largest(v.dual.rows)), 100)
	value := 1 + math.Abs(kernel.Dot(p.cost, v.z))
	return max(max(primal, cellPrimal/p.heft())/length, max(dual, cellDual/p.heft())/multipliers, v.gap()/value)
}

// heft is the total weight of the cells, or one if that is more.
func (p *problem) heft() float64 {
	total := 0.0
	for _, weight := range p.weights {
		total += weight
	}
	return max(total, 1)
}
