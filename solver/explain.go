package solver

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/lp"
)

// explain fills in what a result says of the best portfolio.
func (s *session) explain(result *Result) {
	m, best := s.shown.model, s.shown.best
	result.Objective = new(m.reported(m.value(best)))
	result.Return, _ = m.gain.at(best)
	result.Cost = best.cost
	for j, name := range s.data.Names() {
		result.Positions = append(result.Positions, Position{Name: name, Value: best.positions[j] + 0, Fixed: m.lowerNames[j] == ""})
	}
	s.explainLimits(result)
	if s.options.Envelope {
		s.explainEnvelopes(result)
	}
	if m.risk != nil {
		s.explainRisk(result)
	}
}

// explainRisk gives the risk after and before, and where it comes from.
func (s *session) explainRisk(result *Result) {
	m, best := s.shown.model, s.shown.best
	risk := m.risk
	best.measure(s.data, risk.spread)
	value, _ := risk.at(best)
	if result.Risk = &value; s.options.Brief {
		return
	}

	tail := s.data.tailOf(best, risk.spread)
	for j, exposure := range risk.spread.exposure(best.positions, 1) {
		share := exposure * (risk.linear[j] + tail.gradient[j])
		if m.costs != nil {
			share += risk.cost * m.costs.rates[j] * math.Abs(best.positions[j]-m.current[j])
		}
		result.Positions[j].RiskContribution = share + 0
	}
	result.Tail = tail.worst
	for k := range result.Tail {
		result.Tail[k].Loss += best.cost
	}
	if tail.count > 0 && tail.count < 2*len(m.traded) {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"The tail holds about %d scenarios for %d traded instruments, so the positions are fitted to their noise and the risk is understated. "+
				"Use more scenarios, a lower level or fewer instruments.", tail.count, len(m.traded)))
	}

	before := &portfolio{positions: slices.Clone(m.lower), unit: 1, spreads: make(map[*spread]float64), thresholds: make(map[*hinge]float64)}
	for _, j := range m.traded {
		before.positions[j] = m.current[j]
	}
	if s.riskBefore == nil && lp.Largest(before.positions) > 0 {
		before.measure(s.data, risk.spread)
		value, _ := risk.at(before)
		s.riskBefore = &value
	}
	if s.riskBefore != nil {
		result.RiskBefore = new(*s.riskBefore)
	}
}

func (s *session) explainLimits(result *Result) {
	m, best := s.shown.model, s.shown.best
	proof := s.shown.proof
	if result.Status != Optimal || m.rules != nil {
		proof = nil
	}
	// add reports a limit, given the change in the model's objective for each
	// unit by which its binding side is raised. A slack up to allowed is rounding.
	// One up to near may be too: within the gap, a limit can bind at the optimum
	// and not quite here.
	add := func(name string, value, lower, upper, allowed, near float64, price func() float64) {
		report := LimitReport{Name: name, Value: value + 0, Range: rangeOf(lower, upper), Slack: min(value-lower, upper-value)}
		if report.Slack <= allowed {
			report.Slack = 0
		}
		if proof != nil {
			report.ShadowPrice = new(0.0)
			if change := m.reportedChange(price(), best); report.Slack <= near {
				*report.ShadowPrice = change + 0
			}
		}
		result.Limits = append(result.Limits, report)
	}
	for r, l := range m.limits {
		value, _ := l.at(best)
		_, allowed := m.breach(l, best)
		add(l.name, value, l.lower, l.upper, allowed, 1e4*allowed, func() float64 { return -proof.duals[r] })
	}
	if m.rules != nil && m.rules.most >= 0 {
		add(maxPositionsLimit, float64(m.held(best.positions)), math.Inf(-1), float64(m.rules.most), 0, 0, nil)
	}
	largest := lp.Largest(best.positions)
	for _, j := range m.traded {
		lower, upper, position := m.lower[j], m.upper[j], best.positions[j]
		if math.IsInf(lower, 0) && math.IsInf(upper, 0) {
			continue
		}
		name := boundsLimit
		if m.lowerNames[j] != boundsLimit || m.upperNames[j] != boundsLimit {
			name = positionBoundsLimit
		}
		add(name+"."+s.data.Names()[j], position, lower, upper, 1e-3*dust*largest, 1e4*dust*largest, func() float64 { return proof.reduced[j] })
	}
}

// reportedChange turns a master's multiplier into the change in the user's
// objective at an optimum.
func (m *model) reportedChange(change float64, p *portfolio) float64 {
	switch {
	case m.excess != nil:
		ratio := m.reported(m.value(p))
		excess, _ := m.excess.at(p)
		return -change / excess * ratio * ratio
	case m.maximise:
		return -change
	}
	return change
}

// explainDirection describes a trade that improves the objective without end.
func (s *session) explainDirection(result *Result, ray *endless) {
	length := lp.Largest(ray.direction)
	for j, name := range s.data.Names() {
		if ray.direction[j] != 0 {
			result.Direction = append(result.Direction, Position{Name: name, Value: ray.direction[j] / length})
		}
	}
	leaders := slices.SortedStableFunc(slices.Values(result.Direction), func(a, b Position) int {
		return cmp.Compare(math.Abs(b.Value), math.Abs(a.Value))
	})
	var legs []string
	for _, leg := range leaders {
		legs = append(legs, fmt.Sprintf("%+.3g of %q", leg.Value, leg.Name))
	}
	outcome := "improves the objective without end"
	if ray.limit > 0 && ray.limit < math.Inf(1) {
		outcome = fmt.Sprintf("raises the ratio toward %.6g without ever reaching it", ray.limit)
	}
	result.Message = fmt.Sprintf("Repeating the trade %s %s. Add bounds or max_gross, or use more scenarios.", sentenceList(legs), outcome)
}

// sentenceList joins the first few items as a sentence would.
func sentenceList(items []string) string {
	const most = 5
	if len(items) > most+1 {
		items = append(items[:most:most], fmt.Sprintf("%d more", len(items)-most))
	}
	text := ""
	for k, item := range items {
		switch k {
		case 0:
		case len(items) - 1:
			text += " and "
		default:
			text += ", "
		}
		text += item
	}
	return text
}
