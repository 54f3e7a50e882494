package cell

import (
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Order is the order of day, month and year in a date that leaves it open,
// such as 01/02/03.
type Order int

// The orders.
const (
	DayFirst Order = iota
	MonthFirst
	YearFirst
	Orders // how many there are
)

// Date holds each reading of a date, in microseconds since 1970. Which one is
// meant shows only across a whole column.
type Date struct {
	Time  [Orders]int64
	Valid [Orders]bool
}

// Known reports whether the date has a reading.
func (d Date) Known() bool { return d.Valid != [Orders]bool{} }

// At returns the date whose every reading is the given time.
func At(microseconds int64) Date {
	return Date{
		Time:  [Orders]int64{microseconds, microseconds, microseconds},
		Valid: [Orders]bool{true, true, true},
	}
}

// ParseDate reads a day, week, month or quarter in any usual spelling, with an
// optional time of day. A bare number is a date only as 20240131 or 31012024.
func ParseDate(text string) Date {
	text, clock, ok := cutClock(strings.TrimSpace(text))
	if !ok {
		return Date{}
	}
	if year, week, found := strings.Cut(text, "W"); found && len(year) <= 5 && len(week) <= 2 {
		return isoWeek(strings.TrimRight(year, "- "), week)
	}
	numbers, month, ok := dateParts(text)
	if !ok {
		return Date{}
	}
	var date Date
	for order := range Orders {
		if day, ok := arrange(numbers, month, order); ok {
			date.Time[order], date.Valid[order] = day.Add(clock).UnixMicro(), true
		}
	}
	return date
}

// ParseSerial reads a date that is written as a number: 20240131, 202401, 2024,
// a spreadsheet's count of days, or Unix time. It returns a time that orders such
// dates, and means no more than that.
func ParseSerial(text string) Date {
	value, err := Number(text, EitherMark)
	if err != nil || value < 0 || value > 9e18 {
		return Date{}
	}
	if value < 1e12 {
		value *= 1e6
	}
	return At(int64(value))
}

// IsClock reports whether text is a time of day alone.
func IsClock(text string) bool {
	date, _, ok := cutClock(text)
	return ok && date == "" && text != ""
}

// isoWeek returns the Monday of a week. The first week is that of 4 January.
func isoWeek(year, week string) Date {
	fourth, ok := civil(year, "1", "4")
	n, err := strconv.Atoi(week)
	if !ok || !allDigits(year) || err != nil || n < 1 || n > 53 {
		return Date{}
	}
	return At(fourth.AddDate(0, 0, 7*(n-1)-int(fourth.Weekday()+6)%7).UnixMicro())
}

// arrange reads the parts of a date in one order, where they leave a choice.
func arrange(numbers []string, month int, order Order) (time.Time, bool) {
	named := strconv.Itoa(month)
	long := func(i int) bool { return len(numbers[i]) == 4 }
	switch n := len(numbers); {
	case month > 0 && n == 1:
		return civil(numbers[0], named, "1")
	case month > 0 && n == 2 && (long(0) || order == YearFirst && !long(1)):
		return civil(numbers[0], named, numbers[1])
	case month > 0 && n == 2:
		return civil(numbers[1], named, numbers[0])
	case month > 0:
	case n == 1 && len(numbers[0]) == 8:
		digits := numbers[0]
		if day, ok := civil(digits[:4], digits[4:6], digits[6:]); ok {
			return day, true
		}
		return arrange([]string{digits[:2], digits[2:4], digits[4:]}, 0, order)
	case n == 2 && long(0):
		return civil(numbers[0], numbers[1], "1")
	case n == 2 && long(1):
		return civil(numbers[1], numbers[0], "1")
	case n == 3 && (long(0) || order == YearFirst && !long(2)):
		return civil(numbers[0], numbers[1], numbers[2])
	case n == 3 && order == DayFirst:
		return civil(numbers[2], numbers[1], numbers[0])
	case n == 3 && order == MonthFirst:
		return civil(numbers[2], numbers[0], numbers[1])
	}
	return time.Time{}, false
}

func civil(year, month, day string) (time.Time, bool) {
	if len(year) != 2 && len(year) != 4 || len(month) > 2 || len(day) > 2 {
		return time.Time{}, false
	}
	y, _ := strconv.Atoi(year)
	m, _ := strconv.Atoi(month)
	d, _ := strconv.Atoi(day)
	if len(year) == 2 {
		y = 1950 + (y+50)%100
	}
	t := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	return t, y >= 1000 && y < 3000 && int(t.Month()) == m && t.Day() == d
}

// dateParts splits a date into its numbers and the month that it names, if any.
// A quarter counts as its last month.
func dateParts(text string) (numbers []string, month int, ok bool) {
	numbers = make([]string, 0, 3)
	for text != "" {
		if n := span(text, isDigit); n > 0 {
			numbers, text = append(numbers, text[:n]), text[n:]
			continue
		}
		if n := span(text, isDateSeparator); n > 0 {
			text = text[n:]
			continue
		}
		n := span(text, unicode.IsLetter)
		if n == 0 {
			return nil, 0, false
		}
		word := strings.ToLower(text[:n])
		text = text[n:]
		switch {
		case word == "q" && text != "" && '1' <= text[0] && text[0] <= '4' && month == 0:
			month, text = 3*int(text[0]-'0'), text[1:]
		case months[word] > 0 && month == 0:
			month = months[word]
		case !fillers[word]:
			return nil, 0, false
		}
	}
	return numbers, month, true
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func isDateSeparator(r rune) bool {
	return strings.ContainsRune("-/.,'年月日년월일", r) || unicode.IsSpace(r)
}

// span returns the length of the run at the start of text.
func span(text string, in func(rune) bool) int {
	return len(text) - len(strings.TrimLeftFunc(text, in))
}

// cutClock takes a time of day off the end of a date, and returns it as an
// offset from midnight UTC.
func cutClock(text string) (date string, clock time.Duration, ok bool) {
	colon := strings.IndexByte(text, ':')
	if colon < 0 {
		return text, 0, true
	}
	date = strings.TrimRightFunc(text[:colon], isDigit)
	rest := strings.ToUpper(strings.Join(strings.Fields(text[len(date):]), ""))
	for _, layout := range []string{
		"15:04:05", "15:04:05Z07:00", "15:04", "3:04:05PM", "3:04PM",
		"15:04Z07:00", "15:04:05Z0700", "15:04:05Z07", "15:04:05MST", "15:04MST",
	} {
		if t, err := time.ParseInLocation(layout, rest, time.UTC); err == nil {
			return strings.TrimSuffix(date, "T"), t.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)), true
		}
	}
	return "", 0, false
}

// months has the names in English, German, French, Spanish, Italian, Dutch and
// Portuguese, and their usual abbreviations.
var months = func() map[string]int {
	byName := map[string]int{}
	for i, names := range []string{
		"jan january januar jän janv janvier ene enero gen gennaio januari janeiro",
		"feb february februar févr fév février febrero febbraio februari fev fevereiro",
		"mar march mär märz mrz mars marzo mrt maart março",
		"apr april avr avril abr abril aprile",
		"may mai mayo mag maggio mei maio",
		"jun june juni juin junio giu giugno junho",
		"jul july juli juil juillet julio lug luglio julho",
		"aug august août ago agosto augustus",
		"sep sept september septembre septiembre set settembre setembro",
		"oct october okt oktober octobre octubre ott ottobre out outubro",
		"nov november novembre noviembre novembro",
		"dec december dez dezember déc décembre dic diciembre dicembre dezembro",
	} {
		for _, name := range strings.Fields(names) {
			byName[name] = i + 1
		}
	}
	return byName
}()

// fillers are the words of a date that add nothing: weekdays, ordinal endings,
// and the M of 2024M01.
var fillers = func() map[string]bool {
	words := map[string]bool{}
	for _, word := range strings.Fields(`st nd rd th of de m mon tue tues wed thu thur thurs fri sat sun
		monday tuesday wednesday thursday friday saturday sunday`) {
		words[word] = true
	}
	return words
}()
