package endtoend

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/tailopt/tailopt/internal/testbrowser"
)

// tab is a page in Chromium. With TAILOPT_SCREENSHOTS set to a folder, it leaves pictures there.
type tab struct {
	*testing.T
	ctx context.Context
}

// watchFaults notes what the page's own policy blocked, and what its scripts failed at.
const watchFaults = `window.faults = [];
addEventListener("securitypolicyviolation", e => faults.push("blocked " + e.violatedDirective + " " + e.blockedURI));
addEventListener("error", e => faults.push(e.message));
addEventListener("unhandledrejection", e => e.reason.name == "AbortError" || faults.push(String(e.reason)));
window.confirm = () => true;
window.text = selector => [...document.querySelectorAll(selector)].map(e => e.innerText).join("\n");
window.figure = name => [...document.querySelectorAll(".figures > div")].find(e => e.firstChild.textContent == name)?.children[1].textContent;
window.watches = [];
const plainFetch = fetch;
window.fetch = (path, init) => (path.includes("/Watch") && watches.push(JSON.parse(init.body).after_sequence), plainFetch(path, init));`

func newTab(t *testing.T) tab {
	// The report's frame stays in the page's process, where the test can read it.
	browser := testbrowser.Start(t, chromedp.Flag("disable-features", "IsolateSandboxedIframes,site-per-process"))
	ctx, cancel := context.WithTimeout(browser, 10*time.Minute)
	t.Cleanup(cancel)
	if _, err := chromedp.Call(ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: watchFaults}); err != nil {
		t.Fatal(err)
	}
	return tab{t, ctx}
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func evaluate[T any](b tab, expression string, options ...chromedp.EvaluateOption) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression, options...))
	if err != nil {
		b.Fatalf("%s: %v", expression, err)
	}
	return value
}

// until waits for an expression to be true.
func (b tab) until(format string, args ...any) {
	b.Helper()
	condition := fmt.Sprintf(format, args...)
	for deadline := time.Now().Add(90 * time.Second); !evaluate[bool](b, "Boolean("+condition+")"); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("gave up waiting for %s; the page says\n%s", condition, evaluate[string](b, `text("body") + faults`))
		}
	}
}

func (b tab) awaitText(selector, phrase string) {
	b.Helper()
	b.until("text(%q).includes(%q)", selector, phrase)
}

// reach presses Tab until the focus is on a control with a name, label or text, and then types.
func (b tab) reach(name, keys string) {
	b.Helper()
	const named = `(e => e.matches("a, button, input, select, [tabindex='0']") && [e.name, e.ariaLabel, e.textContent].some(s => s?.startsWith(%q)))(document.activeElement)`
	for presses := 0; !evaluate[bool](b, fmt.Sprintf(named, name)); presses++ {
		if b.do(chromedp.KeyEvent("\t")); presses > 60 {
			b.Fatalf("the keyboard cannot reach %q in\n%s", name, evaluate[string](b, `text("body")`))
		}
	}
	b.do(chromedp.KeyEvent(keys))
}

// inReport waits for the report, and evaluates an expression in its frame.
func (b tab) inReport(expression string) string {
	b.Helper()
	b.until(`document.querySelector("iframe")?.height > 300`)
	tree, err := chromedp.Call(b.ctx, page.GetFrameTree, struct{}{})
	if err != nil {
		b.Fatal(err)
	}
	world, err := chromedp.Call(b.ctx, page.CreateIsolatedWorld, page.CreateIsolatedWorldParams{FrameID: tree.FrameTree.ChildFrames[0].Frame.ID})
	if err != nil {
		b.Fatal(err)
	}
	return evaluate[string](b, expression, func(p *runtime.EvaluateParams) { p.ContextID = world.ExecutionContextID })
}

const findFaults = `(() => {
	const all = selector => [...document.querySelectorAll(selector)];
	const outside = e => e.checkVisibility() && e.getBoundingClientRect().right > document.documentElement.clientWidth;
	return [
		...faults.splice(0),
		...performance.getEntriesByType("resource").filter(r => !r.name.startsWith(location.origin)).map(r => "fetched " + r.name),
		...all("main img, main script, [onerror]").map(e => "a name became " + e.outerHTML),
		...all("main :not(svg *)").filter(outside).map(e => "too wide: " + e.outerHTML.slice(0, 80)),
		...all("dd, td").filter(e => e.scrollWidth > e.clientWidth + 1).map(e => "overflows: " + e.textContent),
		...all("input, select").filter(e => !e.labels.length).map(e => "no label: " + e.outerHTML),
		...(/NaN|undefined|Infinity|\[object/.exec(document.querySelector("main").innerHTML) ?? []),
	];
})()`

// inspect looks for faults at a phone's width and at a desk's.
func (b tab) inspect(name string) {
	b.Helper()
	for _, width := range []int64{360, 1200} {
		b.do(chromedp.EmulateViewport(width, 800))
		evaluate[bool](b, "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => done(true))))", chromedp.EvalAwaitPromise)
		for _, fault := range evaluate[[]string](b, findFaults) {
			b.Errorf("%s at %d pixels: %s", name, width, fault)
		}
		if folder := os.Getenv("TAILOPT_SCREENSHOTS"); folder != "" {
			// A frame is not painted while it is out of view.
			for range 2 {
				b.do(chromedp.EmulateViewport(width, evaluate[int64](b, "document.body.scrollHeight")), chromedp.Sleep(200*time.Millisecond))
			}
			picture, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
			if err == nil {
				err = os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o600)
			}
			if err != nil {
				b.Fatal(err)
			}
		}
	}
}

// line carries a browser's connections to a page, and can be cut.
type line struct {
	url string

	mu    sync.Mutex
	cut   bool
	conns []net.Conn
}

func newLine(t *testing.T, pageURL string) *line {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	l := &line{url: "http://" + listener.Addr().String() + "/"}
	t.Cleanup(func() {
		_ = listener.Close()
		l.setCut(true)
	})
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			l.carry(near, strings.Trim(strings.TrimPrefix(pageURL, "http:"), "/"))
		}
	}()
	return l
}

func (l *line) carry(near net.Conn, address string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cut {
		_ = near.Close()
		return
	}
	far, err := net.Dial("tcp", address)
	if err != nil {
		_ = near.Close()
		return
	}
	l.conns = append(l.conns, near, far)
	for _, ends := range [][2]net.Conn{{near, far}, {far, near}} {
		go func() {
			_, _ = io.Copy(ends[0], ends[1])
			_ = ends[0].Close()
		}()
	}
}

func (l *line) setCut(cut bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.conns {
		_ = conn.Close()
	}
	l.cut, l.conns = cut, nil
}
