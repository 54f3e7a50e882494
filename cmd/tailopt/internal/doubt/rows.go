package doubt

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

var (
	totals = words("total totals grandtotal subtotal sum summe gesamt totale totaal average mean")
	// statistics can be nothing but a summary of rows.
	statistics = words(`total totals subtotal sum summe gesamt totale totaal somme suma average avg mean mittelwert durchschnitt
		moyenne promedio median var cvar tvar etl evar shortfall std stdev stddev stdevp sd standardabweichung variance varianz
		skew skewness kurt kurtosis sharpe sortino percentile quantile count cumulative cagr ytd`)
	// measures are summaries among dates or numbered scenarios, but may be the names of stress tests.
	measures = words(`es min max minimum maximum worst best vol volatility volatilität deviation dev sigma risk drawdown
		correlation beta weight weights position positions notional exposure limit aal pml`)
	// qualifiers add nothing to either.
	qualifiers = words(`a at of the and p l pn pnl d day days daily annual annualised annualized ann monthly standard st expected value
		c t va r ta conditional tail historical hist parametric ratio return returns loss gain grand net portfolio th pct case`)
)

// IsTotal reports whether a row's label says that it sums up the others.
func IsTotal(text string) bool {
	return slices.Contains(totals, strings.TrimSuffix(label.Fold(text), ":"))
}

// Labels judges the labels of rows by those at the top.
type Labels struct {
	// pattern is what the labels have beside their digits, if they follow one.
	pattern   string
	patterned bool
	dated     bool
	// statistical is set if such words as Mean are common among the labels.
	statistical bool
}

// NewLabels learns from the first labels, which may be dates.
func NewLabels(sample []string, dated bool) *Labels {
	l, shapes, summaries := &Labels{dated: dated}, map[string]int{}, 0
	for _, text := range sample {
		if !strings.ContainsAny(text, "0123456789") {
			continue
		}
		if l.Judge(text) != Sound && !dated {
			summaries++
		}
		shape := string(appendShape(nil, text))
		if shapes[shape]++; shapes[shape] > shapes[l.pattern] {
			l.pattern = shape
		}
	}
	l.patterned = shapes[l.pattern] >= 3 && 3*shapes[l.pattern] >= 2*len(sample) || shapes[l.pattern] >= fewRows && 2*shapes[l.pattern] >= len(sample)
	l.statistical = 2*summaries > len(sample)
	return l
}

// Patterned reports whether the labels count, as S1, S2, … do.
func (l *Labels) Patterned() bool { return l.patterned }

// appendShape puts a 0 for each run of digits.
func appendShape(dst []byte, text string) []byte {
	for i := range len(text) {
		if c := text[i]; c-'0' > 9 {
			dst = append(dst, c)
		} else if i == 0 || text[i-1]-'0' > 9 {
			dst = append(dst, '0')
		}
	}
	return dst
}

// Judge rules on a label. Among dates, it is asked only of those that are none.
func (l *Labels) Judge(text string) Ruling {
	var room [64]byte
	if l.statistical || l.patterned && !l.dated && string(appendShape(room[:0], text)) == l.pattern {
		return Sound
	}
	regular := l.patterned || l.dated
	var sure, likely, others int
	for _, word := range label.Words(strings.ToLower(text)) {
		number, err := strconv.Atoi(word)
		switch {
		case slices.Contains(statistics, word):
			sure++
		case slices.Contains(measures, word):
			likely++
		case slices.Contains(qualifiers, word) || err == nil && number < 1000:
		default:
			others++
		}
	}
	squeezed := squeeze(text)
	switch {
	case others == 0 && (sure > 0 || strings.HasPrefix(squeezed, "valueatrisk") || strings.HasPrefix(squeezed, "standarddev")):
		return Foreign
	case others == 0 && strings.HasPrefix(squeezed, "es") && strings.Contains(text, "%"):
		return Foreign
	case !regular:
		return Sound
	case others == 0 && (likely > 0 && !strings.HasSuffix(squeezed, "case") || strings.HasSuffix(text, "%")):
		return Foreign
	case sure+likely > 0:
		return Doubtful
	}
	return Odd
}

// Sums recognises a row that is the sum or the mean of those above it.
type Sums struct {
	totals, magnitudes []float64
	terms              []int
	rows               int
}

// Add takes in a row.
func (s *Sums) Add(row []float64) {
	if s.rows++; s.totals == nil {
		s.totals, s.magnitudes, s.terms = make([]float64, len(row)), make([]float64, len(row)), make([]int, len(row))
	}
	for j, value := range row {
		if math.Abs(value) > 0 {
			s.terms[j]++
			s.totals[j] += value
			s.magnitudes[j] += math.Abs(value)
		}
	}
}

// Match reports whether a row is such a summary, but for rounding. By chance, a
// column comes so near its sum or mean about once in a hundred, so the caller says
// how many columns must bear it out.
func (s *Sums) Match(row []float64, columns int) bool {
	for _, divisor := range []float64{1, float64(s.rows)} {
		near, far := 0, s.rows < fewRows
		for j := 0; j < len(row) && !far; j++ {
			if summary := s.totals[j] / divisor; s.magnitudes[j] > 0 {
				far = !(math.Abs(row[j]-summary) <= 0.01*s.magnitudes[j]/float64(s.rows))
				// A constant is its own mean, and zero is no evidence.
				near += one(row[j] != 0 && s.terms[j] > 2 && (divisor == 1 || math.Abs(s.totals[j]) < s.magnitudes[j]))
			}
		}
		if !far && near >= columns {
			return true
		}
	}
	return false
}
