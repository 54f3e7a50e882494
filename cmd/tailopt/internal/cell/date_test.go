package cell

import (
	"testing"
	"time"
)

func TestParseDateReadsTheUsualSpellings(t *testing.T) {
	for want, texts := range map[string][]string{
		"2024-01-31T00:00:00Z": {
			"2024-01-31", "2024/1/31", "20240131", "31012024", "01312024", "31/01/2024", "1/31/2024", "31.01.2024", "01-31-24", "31 Jan 2024",
			"Jan 31, 2024", "Wednesday, January 31st, 2024", "31. Januar 2024", "31 janv. 2024", "2024年1月31日", "2024-Jan-31",
		},
		"2024-01-31T16:30:00Z": {
			"2024-01-31T16:30:00Z", "2024-01-31 16:30", "1/31/2024 4:30 PM", "2024-01-31 11:30:00-05:00", "2024-01-31 16:30:00.000 UTC",
		},
		"2024-03-01T00:00:00Z": {"2024-03", "03/2024", "Mar-24", "March 2024", "2024Q1", "Q1 2024", "2024M03"},
		"2021-01-04T00:00:00Z": {"2021-W01", "2021W1"},
		"1987-10-19T00:00:00Z": {"19-Oct-87", "10/19/87"},
	} {
		for _, text := range texts {
			date := ParseDate(text)
			if !date.Known() {
				t.Errorf("%q is not read", text)
			}
			for order, valid := range date.Valid {
				if got := time.UnixMicro(date.Time[order]).UTC().Format(time.RFC3339); valid && got != want {
					t.Errorf("%q is %s in order %d; want %s", text, got, order, want)
				}
			}
		}
	}
}

func TestParseDateKeepsEveryReadingThatIsOpen(t *testing.T) {
	date := ParseDate("01/02/03")
	for order, want := range map[Order]string{DayFirst: "2003-02-01", MonthFirst: "2003-01-02", YearFirst: "2001-02-03"} {
		if got := time.UnixMicro(date.Time[order]).UTC().Format(time.DateOnly); !date.Valid[order] || got != want {
			t.Errorf("order %d gives %s; want %s", order, got, want)
		}
	}
}

func TestParseDateRefusesOtherText(t *testing.T) {
	for _, text := range []string{"", "Date", "May", "2023-02-29", "13/13/2024", "s12", "1.5", "2024-01-31 25:00", "12:30"} {
		if ParseDate(text).Known() {
			t.Errorf("%q is read as a date", text)
		}
	}
}
