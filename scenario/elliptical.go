package scenario

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailopt/tailopt/internal/kernel"
)

// FactorModel describes the daily returns of a made-up stock market:
//
//	y = μ + √(ν/χ²_ν)·(B·f + s∘ε),
//
// where the factors f and the specific shocks ε are standard normal. So y is
// multivariate Student-t, with scale matrix B·Bᵀ + diag(s²).
//
// The seed chooses B, s and μ too. The first factor is the market, with a scale of
// 1% and betas from 0.5 to 1.5; the others together add about 0.6%; s is from 0.8%
// to 2%; μ is from 0 to 0.08%, and rises with beta.
type FactorModel struct {
	// Instruments is the number of columns, named x0, x1, …. Zero means 101.
	Instruments int
	// Factors is the number of common factors. Zero means 5.
	Factors int
	// DegreesOfFreedom is ν, above 1. Zero or infinity gives normal returns.
	DegreesOfFreedom float64
	// ZeroMeans sets μ to zero, and changes nothing else.
	ZeroMeans bool
	Seed      uint64
}

// Simulator returns the model's simulator, or an [InputError].
func (m FactorModel) Simulator() (*Simulator, error) {
	d, err := orDefault("instrument_count", m.Instruments, 101, maxSimulated)
	if err != nil {
		return nil, err
	}
	k, err := orDefault("factor_count", m.Factors, 5, 100)
	if err != nil {
		return nil, err
	}
	if err := checkDegreesOfFreedom(m.DegreesOfFreedom); err != nil {
		return nil, err
	}

	names, location := make([]string, d), make([]float64, d)
	loadings, specific := make([]float64, k*d), make([]float64, d) // Bᵀ and s
	random := parameters(m.Seed)
	for j := range d {
		names[j] = "x" + strconv.Itoa(j)
		beta := between(random, 0.5, 1.5)
		loadings[j] = 0.01 * beta
		for f := 1; f < k; f++ {
			loadings[f*d+j] = 0.006 * random.NormFloat64() / math.Sqrt(float64(k-1))
		}
		specific[j] = between(random, 0.008, 0.02)
		if mean := 0.0004*beta + between(random, -0.0002, 0.0002); !m.ZeroMeans {
			location[j] = mean
		}
	}

	return &Simulator{
		names: names, seed: m.Seed, location: location, shocks: k,
		draw: func(row, factors []float64, random *rand.Rand) {
			spread := studentSpread(random, m.DegreesOfFreedom)
			for f := range factors {
				factors[f] = spread * random.NormFloat64()
			}
			for j := range row {
				row[j] = location[j] + spread*specific[j]*random.NormFloat64()
			}
			kernel.AddRows(row, loadings, d, nil, factors)
		},
		scale: func() []float64 {
			scale := make([]float64, d*d)
			kernel.Gram(scale, loadings, d, nil)
			for j, s := range specific {
				scale[j*d+j] += s * s
			}
			return scale
		},
	}, nil
}

// Elliptical describes normal or Student-t gains with given parameters:
//
//	y = μ + √(ν/χ²_ν)·L·z,  where L·Lᵀ = Σ and z is standard normal.
type Elliptical struct {
	Names []string
	// Location is μ. Nil means zeros.
	Location []float64
	// Scale is Σ, row-major, symmetric and positive semidefinite.
	Scale []float64
	// DegreesOfFreedom is ν, above 1. Zero or infinity gives normal gains.
	DegreesOfFreedom float64
	Seed             uint64
}

// Simulator returns the model's simulator, or an [InputError].
func (m Elliptical) Simulator() (*Simulator, error) {
	if err := CheckNames(m.Names); err != nil {
		return nil, err
	}
	if err := checkDegreesOfFreedom(m.DegreesOfFreedom); err != nil {
		return nil, err
	}
	d := len(m.Names)
	if len(m.Location) != 0 && len(m.Location) != d {
		return nil, &InputError{Field: "location", Reason: fmt.Sprintf("there are %d values for %d instruments", len(m.Location), d)}
	}
	location, scale := make([]float64, d), slices.Clone(m.Scale)
	for j, v := range m.Location {
		if !(math.Abs(v) <= maxMagnitude) {
			return nil, &InputError{Field: "location", Column: m.Names[j], Reason: valueFault(v)}
		}
		location[j] = v
	}
	root, err := squareRoot(m.Names, scale)
	if err != nil {
		return nil, err
	}

	return &Simulator{
		names: slices.Clone(m.Names), seed: m.Seed, location: location, shocks: d,
		draw: func(row, shocks []float64, random *rand.Rand) {
			spread := studentSpread(random, m.DegreesOfFreedom)
			for j := range shocks {
				shocks[j] = spread * random.NormFloat64()
			}
			kernel.MulVec(row, root, d, shocks)
			kernel.Axpy(row, 1, location)
		},
		scale: func() []float64 { return slices.Clone(scale) },
	}, nil
}

// squareRoot returns the lower triangular L with L·Lᵀ = scale.
func squareRoot(names []string, scale []float64) ([]float64, error) {
	d := len(names)
	if len(scale) != d*d {
		return nil, &InputError{Field: "scale", Reason: fmt.Sprintf("there are %d values, but %d instruments need %d", len(scale), d, d*d)}
	}
	for at, v := range scale {
		if !(math.Abs(v) <= maxMagnitude) {
			return nil, &InputError{Field: "scale", Row: new(at / d), Column: names[at%d], Reason: valueFault(v)}
		}
	}
	root := slices.Clone(scale)
	kernel.Cholesky(root, d, 1e-12)
	for i := range d {
		if math.IsInf(root[i*d+i], 1) {
			root[i*d+i] = 0 // The instrument is a combination of earlier ones.
		}
		clear(root[i*d+i+1 : (i+1)*d])
	}
	product := make([]float64, d)
	for i := range d {
		kernel.MulVec(product, root, d, root[i*d:][:i+1])
		for j, v := range product {
			if !(math.Abs(v-scale[i*d+j]) <= 1e-6*math.Sqrt(scale[i*d+i]*scale[j*d+j])) {
				return nil, &InputError{Field: "scale", Row: new(i), Column: names[j], Reason: "the matrix is not symmetric and positive semidefinite"}
			}
		}
	}
	return root, nil
}

func checkDegreesOfFreedom(nu float64) error {
	if nu == 0 || nu > 1 {
		return nil
	}
	return &InputError{Field: "degrees_of_freedom", Reason: fmt.Sprintf("it is %v; it must be above 1, or the gains have no mean", nu)}
}

// studentSpread draws √(ν/χ²_ν), which turns normal shocks into Student-t ones.
func studentSpread(random *rand.Rand, nu float64) float64 {
	if nu == 0 || math.IsInf(nu, 1) {
		return 1
	}
	return math.Sqrt(nu / distuv.ChiSquared{K: nu, Src: random}.Rand())
}
