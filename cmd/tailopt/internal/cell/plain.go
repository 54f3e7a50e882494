package cell

import (
	"encoding/binary"
	"math"
	"math/big"
	"math/bits"
	"strconv"
	"strings"
)

// Plain reads the number at the start of b, written as programs write them
// (-12.5e-3) with the given decimal mark, and returns it with its length. The
// length is zero if there is none or it overflows. The value is the nearest
// float64, the same as strconv.ParseFloat gives; Plain is faster because it
// finds the end of the number and its digits in one pass, eight at a time.
func Plain(b []byte, mark byte) (value float64, length int) {
	if len(b) == 0 {
		return 0, 0
	}
	// The sign of a return is a coin toss, so it is read without a branch.
	var negative int
	if b[0] == '-' {
		negative = 1
	}
	i := negative
	var mantissa uint64
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		mantissa = mantissa*10 + uint64(b[i]-'0')
	}
	digits, exponent := i-negative, 0
	if i < len(b) && b[i] == mark {
		i++
		start := i
		for i+8 <= len(b) {
			word := binary.LittleEndian.Uint64(b[i:])
			// The lowest byte that is not a digit is the lowest with its top bit set here.
			others := ((word + 0x4646464646464646) | (word - zeros)) & 0x8080808080808080
			n := bits.TrailingZeros64(others) / 8
			mantissa = mantissa*wholePowers[n] + eightDigits((word-zeros)<<(64-8*n))
			if i += n; n < 8 {
				break
			}
		}
		for ; i < len(b) && b[i]-'0' < 10; i++ {
			mantissa = mantissa*10 + uint64(b[i]-'0')
		}
		digits += i - start
		exponent = start - i
	}
	if digits == 0 {
		return 0, 0
	}
	if i < len(b) && b[i]|0x20 == 'e' {
		power, n := readExponent(b[i:])
		exponent += power
		i += n
	}
	if digits > mantissaDigits {
		for _, c := range b[negative:i] {
			if c == '0' {
				digits--
			} else if c != mark {
				break
			}
		}
	}
	if digits <= mantissaDigits {
		if magnitude, ok := scale(mantissa, exponent); ok {
			return math.Float64frombits(math.Float64bits(magnitude) | uint64(negative)<<63), i
		}
	}
	value, err := strconv.ParseFloat(strings.Replace(string(b[:i]), ",", ".", 1), 64)
	if err != nil {
		return 0, 0
	}
	return value, i
}

// mantissaDigits is how many decimal digits always fit a uint64.
const mantissaDigits = 19

// zeros is eight times the character 0.
const zeros = 0x3030303030303030

var (
	wholePowers = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}
	exactPowers = [...]float64{
		1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
		1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
	}
)

// eightDigits converts eight digits, one in each byte, by adding neighbours:
// pairs, fours, all.
func eightDigits(word uint64) uint64 {
	word = (word*10 + word>>8) & 0x00FF00FF00FF00FF
	word = (word*100 + word>>16) & 0x0000FFFF0000FFFF
	return (word*10000 + word>>32) & 0xFFFFFFFF
}

// readExponent reads what follows the e in b[0]. The length is zero if no digit does.
func readExponent(b []byte) (power, length int) {
	i, sign := 1, 1
	if i < len(b) && (b[i] == '-' || b[i] == '+') {
		if b[i] == '-' {
			sign = -1
		}
		i++
	}
	start := i
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		power = min(power*10+int(b[i]-'0'), 1e8)
	}
	if i == start {
		return 0, 0
	}
	return sign * power, i
}

// scale returns the float64 nearest to mantissa × 10^exponent, unless that
// takes more than one multiplication to decide.
func scale(mantissa uint64, exponent int) (float64, bool) {
	// Both operands are exact, so the one rounding is right (Clinger 1990).
	if mantissa < 1<<53 && -22 <= exponent && exponent <= 0 {
		return float64(int64(mantissa)) / exactPowers[-exponent], true
	}
	if mantissa == 0 || exponent < -maxPower || exponent > maxPower {
		return 0, false
	}
	// The power is truncated, so the true product's high word is high or
	// high+1. That decides the rounding unless its low bits could carry, or
	// could be a tie (Lemire 2021, Number parsing at a gigabyte per second).
	power := powersOfTen[exponent+maxPower]
	slack := bits.LeadingZeros64(mantissa)
	high, _ := bits.Mul64(mantissa<<slack, power.fraction)
	if low := high & 0x1FF; low == 0 || low == 0x1FF {
		return 0, false
	}
	shift := 9 + int(high>>63)
	rounded := (high>>shift + 1) >> 1
	// Adding lets the leading bit of rounded, or its carry, into the exponent.
	biased := power.exponent - slack + shift + 1 + 52 + 1022
	return math.Float64frombits(uint64(biased)<<52 + rounded), true
}

const maxPower = 64

// powerOfTen is fraction / 2⁶⁴ × 2^exponent, rounded down.
type powerOfTen struct {
	fraction uint64
	exponent int
}

var powersOfTen = func() (table [2*maxPower + 1]powerOfTen) {
	for i := range table {
		exact, _ := new(big.Rat).SetString("1e" + strconv.Itoa(i-maxPower))
		power := new(big.Float).SetPrec(64).SetMode(big.ToZero).SetRat(exact)
		table[i].exponent = power.MantExp(power)
		table[i].fraction, _ = power.SetMantExp(power, 64).Uint64()
	}
	return table
}()
