package report_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// A view is what the browser makes of a report.
type view struct {
	Title   string
	Figures map[string]string
	// Tables holds the rows of each section's tables, by its heading.
	Tables map[string][][]string
	Charts []chartView
	// Foreign lists elements that no report has, and Faults what is drawn badly.
	Foreign, Faults []string
}

type chartView struct {
	Section, Title string
	Texts, Legend  []string
	// Widths has the width of each filled shape, in the order of drawing.
	Widths []float64
}

const inspect = `(() => {
	const all = (root, selector) => [...root.querySelectorAll(selector)];
	const texts = (root, selector) => all(root, selector).map(e => e.textContent);
	const heading = e => e.closest("section").querySelector("h2").textContent;
	const faults = performance.getEntriesByType("resource").map(r => "fetched " + r.name);
	if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is too wide");
	for (const svg of all(document, "svg")) {
		const frame = svg.getBoundingClientRect();
		const boxes = all(svg, "text").map(e => [e.textContent, e.getBoundingClientRect()]);
		boxes.forEach(([text, a], i) => {
			if (a.left < frame.left - 4 || a.right > frame.right + 4) faults.push(text + " is outside its chart");
			for (const [other, b] of boxes.slice(0, i))
				if (a.left + 2 < b.right && b.left + 2 < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom) faults.push(text + " covers " + other);
		});
	}
	console.log("inspected");
	return {
		Title: document.querySelector("h1").textContent,
		Figures: Object.fromEntries(all(document, "dl > div").map(e => texts(e, "dt, dd"))),
		Tables: Object.fromEntries(all(document, "section").map(e => [heading(e), all(e, "tbody tr").map(row => texts(row, "td"))])),
		Charts: all(document, "figure").map(e => ({
			Section: heading(e), Title: e.querySelector("figcaption").textContent, Texts: texts(e, "svg text"), Legend: texts(e, "li"),
			Widths: all(e, "path").filter(p => getComputedStyle(p).fill != "none").map(p => p.getBBox().width),
		})),
		Foreign: all(document, "script, img, iframe, a, b, [onerror]").map(e => e.outerHTML),
		Faults: faults,
	};
})()`

// open loads a report, and fails the test for anything on the console, foreign
// in the page or drawn badly.
func open(t *testing.T, browser context.Context, path string) view {
	t.Helper()
	ctx, cancel := context.WithTimeout(browser, 3*time.Minute)
	defer cancel()
	console := chromedp.Console(ctx)
	if err := chromedp.Do(ctx, chromedp.Navigate("file://"+path)); err != nil {
		t.Fatal(err)
	}
	v, err := chromedp.Run(ctx, chromedp.Evaluate[view](inspect))
	if err != nil {
		t.Fatal(err)
	}
	// Messages keep their order, so ours, which also shows that they arrive, is the last.
	for message, err := range console {
		if err != nil {
			t.Fatal(err)
		}
		if message.Text == "inspected" {
			break
		}
		t.Errorf("the console says: %s", message)
	}
	for _, fault := range append(v.Foreign, v.Faults...) {
		t.Error(fault)
	}
	return v
}

// chart returns the first chart whose title begins as given.
func (v view) chart(t *testing.T, title string) chartView {
	t.Helper()
	for _, c := range v.Charts {
		if strings.HasPrefix(c.Title, title) {
			return c
		}
	}
	t.Fatalf("there is no chart called %q", title)
	return chartView{}
}

// row returns the first row in a section that begins with the given cells.
func (v view) row(t *testing.T, section string, start ...string) []string {
	t.Helper()
	for _, row := range v.Tables[section] {
		if len(row) >= len(start) && slices.Equal(row[:len(start)], start) {
			return row
		}
	}
	t.Fatalf("%q has no row %q", section, start)
	return nil
}
