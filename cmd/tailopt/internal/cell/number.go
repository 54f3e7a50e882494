package cell

import (
	"errors"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// Mark is what separates the whole part of a number from its fraction.
type Mark byte

// The marks. Under EitherMark, a number is read only if the mark makes no
// difference or only one of them fits.
const (
	EitherMark Mark = 0
	Point      Mark = '.'
	Comma      Mark = ','
)

// The reasons why a cell is not a number.
var (
	ErrMissing   = errors.New("is missing")
	ErrInfinite  = errors.New("is not a finite number")
	ErrAmbiguous = errors.New("could have a decimal mark or a thousands separator")
	ErrText      = errors.New("is not a number")
)

// Number reads a number as people and spreadsheets write it: with thousands
// separators, a currency or per cent sign, any minus sign, or brackets for a
// negative. The value is exactly that of its plain spelling.
func Number(text string, mark Mark) (float64, error) {
	text = strings.TrimSpace(text)
	if Missing(text) {
		return 0, ErrMissing
	}
	if mark != EitherMark {
		return spelled(text, mark)
	}
	byPoint, pointErr := spelled(text, Point)
	byComma, commaErr := spelled(text, Comma)
	switch {
	case pointErr != nil:
		return byComma, commaErr
	case commaErr == nil && byPoint != byComma:
		return 0, ErrAmbiguous
	}
	return byPoint, nil
}

// MarkOf returns the only mark under which text is a number, or EitherMark.
func MarkOf(text string) Mark {
	_, pointErr := Number(text, Point)
	_, commaErr := Number(text, Comma)
	switch {
	case pointErr == nil && commaErr != nil:
		return Point
	case pointErr != nil && commaErr == nil:
		return Comma
	}
	return EitherMark
}

// Missing reports whether text, already trimmed, is blank or one of the ways in
// which programs and people say that there is no value.
func Missing(text string) bool {
	if text == "" {
		return true
	}
	switch strings.ToLower(text) {
	case "na", "n/a", "n.a.", "<na>", "#na", "#n/a", "#n/a n/a", "#nv", "nan", "-nan", "null", "none",
		`\n`, ".", "-", "--", "–", "—":
		return true
	}
	return false
}

// Flag reads TRUE as 1 and FALSE as 0.
func Flag(text string) (value float64, ok bool) {
	if strings.EqualFold(text, "true") {
		return 1, true
	}
	return 0, strings.EqualFold(text, "false")
}

func spelled(text string, mark Mark) (float64, error) {
	text, negative, percent, ok := undress(strings.Map(usualForm, text))
	if !ok {
		return 0, ErrText
	}
	digits, power, scientific := strings.Cut(strings.ToLower(text), "e")
	if digits == "inf" || digits == "infinity" || digits == "∞" {
		return 0, ErrInfinite
	}
	exponent := 0
	if scientific {
		parsed, err := strconv.ParseInt(power, 10, 24)
		if err != nil {
			return 0, ErrText
		}
		exponent = int(parsed)
	}
	whole, fraction, _ := strings.Cut(digits, string(rune(mark)))
	if !allDigits(whole) && !scientific {
		whole = ungroup(whole)
	}
	if !allDigits(whole) || !allDigits(fraction) || whole+fraction == "" {
		return 0, ErrText
	}
	if percent {
		exponent -= 2
	}
	value, err := strconv.ParseFloat(whole+"."+fraction+"e"+strconv.Itoa(exponent), 64)
	if err != nil {
		return 0, ErrInfinite
	}
	if negative {
		value = -value
	}
	return value, nil
}

// usualForm maps look-alike characters to ASCII, and drops invisible ones.
func usualForm(r rune) rune {
	switch {
	case r <= unicode.MaxASCII:
		return r
	case unicode.IsSpace(r):
		return ' '
	case unicode.Is(unicode.Cf, r):
		return -1
	case r == '−' || unicode.Is(unicode.Pd, r):
		return '-'
	case r == '’':
		return '\''
	}
	if narrow := width.LookupRune(r).Narrow(); narrow != 0 {
		return narrow
	}
	return r
}

// undress takes the sign, brackets, currency sign and per cent sign off a
// number, in any order. It fails on two signs or two units.
func undress(text string) (bare string, negative, percent, ok bool) {
	signs, units := 0, 0
	for {
		text = strings.Trim(text, " ")
		if len(text) < 2 {
			break
		}
		first, last := text[0], text[len(text)-1]
		if unpriced := strings.TrimFunc(text, isCurrency); unpriced != text {
			text = unpriced
			units++
		} else if first == '(' && last == ')' {
			text, negative = text[1:len(text)-1], true
			signs++
		} else if first == '-' || first == '+' {
			text, negative = text[1:], first == '-'
			signs++
		} else if last == '-' {
			text, negative = text[:len(text)-1], true
			signs++
		} else if last == '%' {
			text, percent = text[:len(text)-1], true
			units++
		} else {
			break
		}
	}
	return text, negative, percent, signs <= 1 && units <= 1
}

// isCurrency leaves out the cent sign, which changes the scale.
func isCurrency(r rune) bool { return r != '¢' && unicode.Is(unicode.Sc, r) }

// ungroup removes thousands separators, if they stand where they belong: every
// three digits or, as in India, every two above the first three. Otherwise it
// returns whole as it is.
func ungroup(whole string) string {
	at := strings.IndexAny(whole, ",. '")
	if at < 1 || at > 3 || whole[0] == '0' {
		return whole
	}
	groups := strings.Split(whole, whole[at:at+1])
	last := len(groups) - 1
	if len(groups[last]) != 3 {
		return whole
	}
	for _, group := range groups[1:last] {
		indian := len(group) == 2 && at <= 2 && whole[at] == ','
		if len(group) != len(groups[1]) || len(group) != 3 && !indian {
			return whole
		}
	}
	return strings.Join(groups, "")
}

func allDigits(text string) bool {
	for i := range len(text) {
		if text[i]-'0' > 9 {
			return false
		}
	}
	return true
}
