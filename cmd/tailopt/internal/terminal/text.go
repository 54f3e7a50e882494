package terminal

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Safe spells out, as escapes, the characters that would act on a terminal or
// reorder the text around them.
func Safe(text string) string {
	var safe strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) || r == utf8.RuneError && size == 1 {
			safe.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		} else {
			safe.WriteString(text[:size])
		}
		text = text[size:]
	}
	return safe.String()
}

// Number writes x to six significant digits.
func Number(x float64) string { return Digits(x, 6) }

// Digits writes x to so many significant digits. Amounts of money keep all
// their whole digits in place of an exponent.
func Digits(x float64, digits int) string {
	switch magnitude := math.Abs(x); {
	case x == 0:
		return "0"
	case magnitude >= math.Pow10(digits)-0.5 && magnitude < 1e15:
		return Count(int64(math.Round(x)))
	}
	return strconv.FormatFloat(x, 'g', digits, 64)
}

// Absent stands for a figure that is not known or does not apply.
const Absent = "-"

// Optional is Number, or Absent for nil.
func Optional(x *float64) string {
	if x == nil {
		return Absent
	}
	return Number(*x)
}

// Percent writes a fraction as per cent, to one decimal.
func Percent(fraction float64) string {
	if math.Abs(fraction) < 0.0005 {
		return "0.0%"
	}
	return fmt.Sprintf("%.1f%%", 100*fraction)
}

// Count writes n with thousands separators.
func Count[N int | int32 | int64](n N) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Bar draws a fraction as a bar so many characters wide.
func Bar(fraction float64, width int) string {
	filled := 0
	if fraction > 0 {
		filled = int(min(fraction, 1) * float64(width))
	}
	return strings.Repeat("█", filled) + strings.Repeat("░", width-filled)
}
