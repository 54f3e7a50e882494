package model

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Subject is what a rule tells from zero: a position, or the trade that leads to it.
type Subject int

// The subjects.
const (
	Positions Subject = iota
	Trades
)

// Subjects lists them.
var Subjects = [...]Subject{Positions, Trades}

// Centre returns the position in a column at which a subject is zero.
func (m *Model) Centre(of Subject, j int) float64 {
	if of == Trades {
		return m.Current[j]
	}
	return 0
}

// Rules are the limits on the traded positions that make a model discrete.
type Rules struct {
	Counts []Count
	// Least has, by subject and column, the least magnitude of one that is not zero.
	Least [len(Subjects)][]LeastSize
	// Lots has, by column, the lot of which the position is a whole multiple, or zero.
	Lots []float64
}

// Count limits how many positions or trades, among some columns in order, are not zero.
type Count struct {
	Key
	Of      Subject
	Columns []int
	Most    int
}

// LeastSize is a magnitude with the limit that sets it. The zero LeastSize allows any.
type LeastSize struct {
	Key
	Size float64
}

// NoRules returns rules, on so many columns, that allow everything.
func NoRules(columns int) *Rules {
	return &Rules{Least: [...][]LeastSize{make([]LeastSize, columns), make([]LeastSize, columns)}, Lots: make([]float64, columns)}
}

// AddCount adds a count, unless it has no maximum.
func (r *Rules) AddCount(name string, of Subject, columns []int, most *int) {
	if most != nil {
		r.Counts = append(r.Counts, Count{Key{Cardinality, name}, of, columns, *most})
	}
}

// SetLeast sets a least size.
func (r *Rules) SetLeast(name string, of Subject, j int, size float64) {
	r.Least[of][j] = LeastSize{Key{MinSize, name}, size}
}

var lotSizes = Key{LotSizes, "lot_sizes"}

// Keys returns the rules that are set.
func (r *Rules) Keys() (keys []Key) {
	if r == nil {
		return nil
	}
	for _, c := range r.Counts {
		keys = append(keys, c.Key)
	}
	seen := make(map[Key]bool)
	for _, least := range slices.Concat(r.Least[:]...) {
		if least.Size > 0 && !seen[least.Key] {
			keys, seen[least.Key] = append(keys, least.Key), true
		}
	}
	if vector.Largest(r.Lots) > 0 {
		keys = append(keys, lotSizes)
	}
	return keys
}

// Keeping returns the rules that are kept, or nil if none is.
func (r *Rules) Keeping(kept map[Key]bool) *Rules {
	if !slices.ContainsFunc(r.Keys(), func(key Key) bool { return kept[key] }) {
		return nil
	}
	out := NoRules(len(r.Lots))
	out.Counts = slices.DeleteFunc(slices.Clone(r.Counts), func(c Count) bool { return !kept[c.Key] })
	for of, sizes := range r.Least {
		for j, least := range sizes {
			if kept[least.Key] {
				out.Least[of][j] = least
			}
		}
	}
	if kept[lotSizes] {
		out.Lots = r.Lots
	}
	return out
}

// Covers reports whether a column is among those that are counted.
func (c Count) Covers(j int) bool {
	_, found := slices.BinarySearch(c.Columns, j)
	return found
}

// Switches reports whether the rules tell a zero position, or trade, in a column from others.
func (r *Rules) Switches(of Subject, j int) bool {
	return r.Least[of][j].Size > 0 || slices.ContainsFunc(r.Counts, func(c Count) bool { return c.Of == of && c.Covers(j) })
}

// Counted returns how many of a count's positions or trades are not zero.
func (m *Model) Counted(c Count, positions []float64) (count int) {
	for _, j := range c.Columns {
		if positions[j] != m.Centre(c.Of, j) {
			count++
		}
	}
	return count
}

// Obeys reports whether positions keep to the rules.
func (m *Model) Obeys(positions []float64) bool {
	return m.Rules == nil ||
		!slices.ContainsFunc(m.Traded, func(j int) bool { return !m.Allows(j, positions[j]) }) &&
			!slices.ContainsFunc(m.Rules.Counts, func(c Count) bool { return m.Counted(c, positions) > c.Most })
}

// Allows reports whether one position keeps to its lot and its least sizes.
func (m *Model) Allows(j int, x float64) bool {
	return m.isWhole(j, x) && !m.tooSmall(Positions, j, x) && !m.tooSmall(Trades, j, x)
}

func (m *Model) isWhole(j int, x float64) bool {
	if m.Rules.Lots[j] == 0 {
		return true
	}
	lots := math.Abs(x) / m.Rules.Lots[j]
	return math.Abs(lots-math.Round(lots)) <= tolerance.Integrality+tolerance.Rounding*lots
}

func (m *Model) tooSmall(of Subject, j int, x float64) bool {
	centre, least := m.Centre(of, j), m.Rules.Least[of][j].Size*(1-tolerance.Feasibility)
	return x != centre && centre-least < x && x < centre+least
}

// NextAllowed returns the first position from x on, upward for a direction of 1 and
// downward for −1, that keeps to its lot and its least sizes. Where that is a bound,
// today's position or zero but for rounding, it is exactly that.
func (m *Model) NextAllowed(j int, x, direction float64) float64 {
	lot, grain := m.Rules.Lots[j], m.Grain(j)
	if grain == 0 || !(math.Abs(x) < math.Inf(1)) {
		return x
	}
	for {
		if !m.isWhole(j, x) {
			x = direction * math.Ceil(direction*x/lot) * lot
		} else if whole := math.Round(x/lot) * lot; lot > 0 && m.Allows(j, whole) {
			x = whole
		}
		for _, mark := range [...]float64{m.Current[j], 0, m.Lower[j], m.Upper[j]} {
			if math.Abs(x-mark) <= tolerance.Integrality*grain && m.Lower[j] <= mark && mark <= m.Upper[j] && m.Allows(j, mark) {
				return mark
			}
		}
		if m.Allows(j, x) {
			return x + 0 // never negative zero
		}
		for _, of := range Subjects {
			if centre := m.Centre(of, j); !m.tooSmall(of, j, x) {
				continue
			} else if (x-centre)*direction < 0 {
				x = centre
			} else {
				x = centre + direction*m.Rules.Least[of][j].Size
			}
		}
	}
}

// Grain returns the smallest of a column's lot and least sizes, or zero if it has none.
func (m *Model) Grain(j int) (grain float64) {
	for _, size := range [...]float64{m.Rules.Lots[j], m.Rules.Least[Positions][j].Size, m.Rules.Least[Trades][j].Size} {
		if size > 0 && (grain == 0 || size < grain) {
			grain = size
		}
	}
	return grain
}

// Continuous returns a clone without the rules.
func (m *Model) Continuous() *Model {
	out := m.Clone()
	out.Rules = nil
	return out
}
