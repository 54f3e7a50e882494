package formula

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

var (
	label    = regexp.MustCompile(`^([^="]*)=`)
	column   = regexp.MustCompile(`^(?:"([^"]+)"|([^"*/^()=]+))`)
	exponent = regexp.MustCompile(`^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?`)
)

// Parse returns the term that a formula spells, with each column in one factor.
// Without a name of its own the term is named by the text.
func Parse(text string) (*pb.RegressionTerm, error) {
	term := &pb.RegressionTerm{Name: strings.TrimSpace(text)}
	p := parser{rest: text}
	if match := label.FindStringSubmatch(text); match != nil {
		term.Name, p.rest = strings.TrimSpace(match[1]), text[len(match[0]):]
	}
	factors, err := p.product()
	if err != nil {
		return nil, err
	}
	if p.rest != "" {
		return nil, p.expected("* or / (a term is a product of powers of columns)")
	}
	for _, f := range factors {
		if k := slices.IndexFunc(term.Factors, func(g *pb.TermFactor) bool { return g.Column == f.Column }); k >= 0 {
			term.Factors[k].Power += f.Power
		} else {
			term.Factors = append(term.Factors, f)
		}
	}
	term.Factors = slices.DeleteFunc(term.Factors, func(f *pb.TermFactor) bool { return f.Power == 0 })
	if len(term.Factors) == 0 {
		return nil, errors.New("the term is constant, and every fit has an intercept")
	}
	return term, nil
}

// parser holds the text that is still to be read.
type parser struct{ rest string }

// take skips spaces, and then the sign if it comes next.
func (p *parser) take(sign string) (found bool) {
	p.rest, found = strings.CutPrefix(strings.TrimSpace(p.rest), sign)
	return found
}

func (p *parser) expected(what string) error {
	if p.rest == "" {
		return fmt.Errorf("expected %s at the end", what)
	}
	return fmt.Errorf("expected %s at %q", what, p.rest)
}

// product reads powers joined by * and /.
func (p *parser) product() ([]*pb.TermFactor, error) {
	var all []*pb.TermFactor
	for sign := 1.0; ; {
		factors, err := p.power()
		if err != nil {
			return nil, err
		}
		for _, f := range factors {
			f.Power *= sign
		}
		all = append(all, factors...)
		switch {
		case p.take("*"):
			sign = 1
		case p.take("/"):
			sign = -1
		default:
			return all, nil
		}
	}
}

// power reads a base and its exponent, if it has one.
func (p *parser) power() ([]*pb.TermFactor, error) {
	factors, err := p.base()
	if err != nil || !p.take("^") && !p.take("**") {
		return factors, err
	}
	p.rest = strings.TrimSpace(p.rest)
	digits := exponent.FindString(p.rest)
	power, err := strconv.ParseFloat(digits, 64)
	if err != nil {
		return nil, p.expected("a number, such as 2 or -0.5,")
	}
	p.rest = p.rest[len(digits):]
	for _, f := range factors {
		if math.Mod(f.Power, 2) == 0 && power != math.Trunc(power) {
			return nil, fmt.Errorf("a root of an even power of %q is an absolute value, which a term cannot hold", f.Column)
		}
		f.Power *= power
	}
	return factors, nil
}

// base reads a column, the number 1, or a product in brackets.
func (p *parser) base() ([]*pb.TermFactor, error) {
	if p.take("(") {
		factors, err := p.product()
		if err == nil && !p.take(")") {
			err = p.expected(")")
		}
		return factors, err
	}
	match := column.FindStringSubmatch(p.rest)
	if match == nil {
		return nil, p.expected("a column")
	}
	p.rest = p.rest[len(match[0]):]
	bare := strings.TrimSpace(match[2])
	if bare == "1" {
		return nil, nil
	}
	return []*pb.TermFactor{{Column: match[1] + bare, Power: 1}}, nil
}
