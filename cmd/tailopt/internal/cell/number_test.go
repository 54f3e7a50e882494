package cell

import (
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestNumberReadsEverySpellingExactly(t *testing.T) {
	for _, c := range []struct {
		text string
		mark Mark
		want float64
	}{
		{"1.5", Point, 1.5}, {" +1.5 ", Point, 1.5}, {".5", Point, 0.5}, {"5.", Point, 5}, {"1.5E-3", Point, 0.0015},
		{"1,234,567.89", Point, 1234567.89}, {"1 234.5", Point, 1234.5}, {"1'234.5", Point, 1234.5}, {"12,34,567.5", Point, 1234567.5},
		{"1.234.567,89", Comma, 1234567.89}, {"1\u202f234,5", Comma, 1234.5}, {"1,5e3", Comma, 1500},
		{"1.1%", Point, 0.011}, {"-0,07 %", Comma, -0.0007}, {"(2.5%)", Point, -0.025}, {"(2.5)%", Point, -0.025},
		{"−1.5", Point, -1.5}, {"–1.5", Point, -1.5}, {"1.5-", Point, -1.5}, {"1e−3", Point, 0.001},
		{"(1,234.50)", Point, -1234.5}, {"$(5)", Point, -5}, {"-$5", Point, -5}, {"$-5", Point, -5}, {"5,25 €", Comma, 5.25},
		{"１２．５", Point, 12.5}, {"\u200e-3", Point, -3},
		{"12", EitherMark, 12}, {"0,123", EitherMark, 0.123}, {"1.25", EitherMark, 1.25}, {"1,234,567", EitherMark, 1234567},
	} {
		if got, err := Number(c.text, c.mark); err != nil || got != c.want {
			t.Errorf("Number(%q, %q) = %v, %v; want %v", c.text, c.mark, got, err, c.want)
		}
	}
}

func TestNumberRefusesWhatItCannotBeSureOf(t *testing.T) {
	for want, texts := range map[error][]string{
		ErrMissing:   {"", " ", "NA", "#N/A", "null", "NaN", "n/a", "-"},
		ErrInfinite:  {"inf", "-Infinity", "1e999"},
		ErrAmbiguous: {"1,234", "1.234", "(12,345)"},
		ErrText: {"abc", "1.2.3", "31.01.2024", "1,23,4", "--1", "(-1)", "1%%", "$5%", "5¢", "10²", "0x10", "1_000", "1 2",
			"12 bp", "1e", "e5", "$", "()", "2024-01", "#DIV/0!", "1.5M", "1,234.567,8"},
	} {
		for _, text := range texts {
			if got, err := Number(text, EitherMark); !errors.Is(err, want) {
				t.Errorf("Number(%q) = %v, %v; want %q", text, got, err, want)
			}
		}
	}
	if got, err := Number("1,5", Point); err == nil {
		t.Errorf("1,5 under a decimal point is read as %v", got)
	}
}

func agreesWithStrconv(t *testing.T, text string) (length int) {
	t.Helper()
	got, n := Plain([]byte(text), '.')
	if want, err := strconv.ParseFloat(text[:n], 64); n > 0 && (err != nil || math.Float64bits(got) != math.Float64bits(want)) {
		t.Fatalf("Plain(%q) = %v; strconv gives %v, %v", text, got, want, err)
	}
	return n
}

func TestPlainRoundsAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 40_000 {
		x := random.NormFloat64() * math.Pow10(random.IntN(150)-75)
		// The hardest cases lie next to the midpoint of two neighbouring floats.
		middle := new(big.Float).SetPrec(60).Add(big.NewFloat(x), big.NewFloat(math.Nextafter(x, 0)))
		middle.SetMantExp(middle, -1)
		for _, text := range []string{
			strconv.FormatFloat(x, 'g', -1, 64),
			strconv.FormatFloat(x, 'e', random.IntN(22), 64),
			strconv.FormatFloat(random.Float64()/100, 'f', random.IntN(25), 64),
			strconv.FormatUint(random.Uint64()>>random.IntN(14), 10),
			middle.Text('e', 18),
		} {
			if n := agreesWithStrconv(t, text+[]string{"", ",1", "\n1234567", ":\xff/\x00 999"}[random.IntN(4)]); n != len(text) {
				t.Fatalf("Plain read %d bytes of %q", n, text)
			}
		}
	}
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"-0.012345678901234567", "9007199254740993", "1e23", "(1,234.5%)", "-0", "0.99999999999999999"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if len(text) > 500 {
			t.Skip("no table has such a number")
		}
		n := agreesWithStrconv(t, text)
		value, err := Number(text, Point)
		if err == nil && (math.IsNaN(value) || math.IsInf(value, 0)) {
			t.Fatalf("Number(%q) = %v", text, value)
		}
		if plain, _ := Plain([]byte(text), '.'); err == nil && n == len(text) && plain != value {
			t.Fatalf("%q is %v to Plain and %v to Number", text, plain, value)
		}
		ParseDate(text)
	})
}
