package endtoend

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const (
	annToken, bobToken, rootToken = "ann-0123456789abcdef", "bob-0123456789abcdef", "root-0123456789abcdef"
	// markup is a name that must stay text.
	markup = `<img src=x onerror=alert(1)>`
	// fewOfMany is a search that no method closes while a test waits.
	fewOfMany = "risk: {measure: cvar, level: 0.9}\nfixed: {'" + markup + "0': 1}\nbounds: {min: -1, max: 1}\nmax_positions: 12\n"
)

var linkPattern = regexp.MustCompile(`http://\S+`)

// desks is a server with a page, two owners and an administrator. Its shell is Ann's.
type desks struct {
	*shell
	page, set string
}

func newDesks(t *testing.T) desks {
	s := newShell(t)
	s.write("tokens", "ann "+annToken+"\nbob "+bobToken+"\n")
	s.write("administrators", "root "+rootToken+"\n")
	s.write("few.yaml", fewOfMany)
	address, _ := s.serve("--http-listen", "127.0.0.1:0", "--tokens-file", "tokens", "--admin-tokens-file", "administrators")
	s.env = append(s.env, "TAILOPT_SERVER="+address, "TAILOPT_TOKEN="+annToken)

	s.run(0, "simulate --rows 1000 --instruments 150 --output returns.csv")
	header, rows, _ := strings.Cut(s.read("returns.csv"), "\n")
	s.write("returns.csv", strings.ReplaceAll(header, "x", markup)+"\n"+rows)
	d := desks{shell: s, set: s.idOf(s.run(0, "scenarios upload returns.csv --json --name", "Returns "+markup).stdout)}
	link := linkPattern.FindString(s.run(0, "optimize --detach --name Plain", d.set).stdout)
	if d.page, _, _ = strings.Cut(link, "#/job-"); d.page == link {
		t.Fatalf("--detach printed the link %q", link)
	}
	return d
}

func (s *shell) idOf(text string) string {
	s.Helper()
	var record struct{ ID string }
	s.check(json.Unmarshal([]byte(text), &record))
	return record.ID
}

func (b tab) signIn(token, owner string) {
	b.Helper()
	b.awaitText("h1", "Sign in")
	b.reach("token", token+kb.Enter)
	b.awaitText("#identity", owner)
}

func (b tab) goTo(id string) {
	b.Helper()
	evaluate[string](b, fmt.Sprintf(`location.hash = "#/%s"`, id))
}

func (b tab) figure(name string) float64 {
	b.Helper()
	text := strings.NewReplacer(",", "", "−", "-", " s", "").Replace(evaluate[string](b, fmt.Sprintf("figure(%q)", name)))
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		b.Fatalf("%s: %v", name, err)
	}
	return value
}

const bothBoundsShown = `/\d/.test(figure("Gap"))`

// TestThePage works by keyboard alone.
func TestThePage(t *testing.T) {
	b := newTab(t)
	d := newDesks(t)
	wire := newLine(t, d.page)

	b.do(chromedp.Navigate(wire.url))
	b.awaitText("h1", "Sign in")
	b.reach("token", "not-a-token"+kb.Enter)
	b.awaitText("[role=alert]", "not one of this server's")
	b.inspect("sign-in")
	b.signIn(annToken, "ann")

	// Submit.
	b.awaitText("tbody", "Returns "+markup)
	b.reach("Returns", kb.Enter)
	b.awaitText("main", markup+"0, "+markup+"1")
	b.reach("book", "H")
	b.reach("measure", "C")
	b.reach("level", "1"+kb.Enter)
	b.awaitText("[role=alert]", "level")
	b.inspect("set")
	b.reach("level", kb.End+kb.Backspace+"0.9")
	b.reach("count", "12")
	b.reach("size", "1")
	b.reach("title", "Twelve "+markup+kb.Enter)

	// Watch.
	b.awaitText(".about", "Least CVaR at 0.9, with at most 12 positions")
	job := evaluate[string](b, "location.hash.slice(2)")
	b.until(bothBoundsShown + `&& [...document.querySelectorAll("path.line")].filter(p => p.getTotalLength() > 0).length == 4`)
	b.reach("Bounds on the optimum", kb.Home)
	b.awaitText(".legend", "at ")
	b.inspect("running")

	// Lose the connection, and resume.
	wire.setCut(true)
	b.awaitText("#connection", "Reconnecting")
	b.inspect("reconnecting")
	before := evaluate[string](b, `figure("Time")`)
	wire.setCut(false)
	b.until(`!text("#connection") && figure("Time") != %q`, before)
	if after := evaluate[[]string](b, "watches"); len(after) < 2 || after[0] != "0" || slices.Contains(after[1:], "0") {
		t.Errorf("the page watched after the events %q; it should go on where it was", after)
	}

	// Stop, and read the result.
	b.reach("Stop and keep the best answer", kb.Enter)
	b.awaitText(".title", "Stopped")
	answer := d.decode(d.run(4, "jobs watch --json", job).stdout)
	report := b.inReport("document.body.innerText")
	if !near(answer.Objective, b.figure("Upper bound"), 1e-6) || !near(answer.Lower, b.figure("Lower bound"), 1e-6) {
		t.Errorf("the page has %s; the answer is %v, above %v", evaluate[string](b, `text(".figures")`), *answer.Objective, *answer.Lower)
	}
	d.shows(report, "Least CVaR at 0.9", markup+"0 (fixed)", "stopped on request")
	for _, position := range answer.Positions {
		if position.Value != 0 {
			d.shows(report, position.Name+" ")
		}
	}
	if found := b.inReport(`String([document.images.length, origin])`); found != "0,null" {
		t.Errorf("the report's images and origin are %s", found)
	}
	b.inspect("report")

	// A call is listed, charted and stopped likewise, and its caller gets the answer.
	caller := d.start("optimize --json --problem few.yaml", d.set)
	b.reach("← All work", kb.Enter)
	b.awaitText("[aria-label=Calls]", "gap")
	b.inspect("overview")
	b.reach("Solve", kb.Enter)
	b.until(bothBoundsShown)
	call := evaluate[string](b, "location.hash.slice(2)")

	// Another owner sees none of it.
	b.reach("Sign out", kb.Enter)
	b.signIn(bobToken, "bob")
	b.awaitText("main", "There is no call")
	b.goTo(job)
	b.awaitText("main", "There is no job")
	b.inspect("not-found")
	b.reach("← All work", kb.Enter)
	b.awaitText("main", "There are no jobs")
	if rows := evaluate[string](b, `text("tbody tr")`); rows != "" {
		t.Errorf("another owner sees %s", rows)
	}
	b.inspect("empty")

	// The administrator sees it all, and stops the call from the list.
	b.reach("Sign out", kb.Enter)
	b.signIn(rootToken, "root (administrator)")
	b.awaitText("[aria-label=Calls]", "ann")
	b.awaitText("[aria-label=Jobs]", "Twelve "+markup)
	b.inspect("administrator")
	b.reach("Stop Solve", kb.Enter)
	ended := caller.wait()
	if answer = d.decode(ended.stdout); ended.status != 4 || answer.StoppedBy != "STOP_REASON_REQUESTED" || answer.Objective == nil {
		t.Fatalf("the caller got %+v", ended)
	}
	b.do(chromedp.Navigate(d.page + "#/" + call))
	b.signIn(annToken, "ann")
	d.shows(b.inReport("document.body.innerText"), "stopped on request")
	if !near(answer.Objective, b.figure("Upper bound"), 1e-6) {
		t.Errorf("the page has %v for the caller's %v", b.figure("Upper bound"), *answer.Objective)
	}

	// A report names its set and dates, and a risk of zero has no relative gap.
	d.write("twins.csv", "date,book,twin\n2020-03-16,-7.1,7.1\n2020-03-17,3.3,-3.3\n2020-03-18,1.7,-1.7\n")
	twins := d.idOf(d.run(0, "scenarios upload twins.csv --json").stdout)
	perfect := d.idOf(d.run(0, "optimize --book book --detach --json", twins).stdout)
	b.goTo(perfect)
	b.awaitText(".title", "Optimal")
	d.shows(b.inReport("document.body.innerText"), twins, "2020-03-16")
	if gap := evaluate[string](b, `figure("Gap")`); strings.HasSuffix(gap, "%") && gap != "0%" {
		t.Errorf("a perfect hedge has a gap of %s", gap)
	}

	// Every other kind of work has its report too.
	d.run(0, "simulate --rows 300 --instruments 3 --output small.csv")
	for _, kind := range [][2]string{
		{"optimize", "optimal"}, {"frontier --points 4", "rontier"}, {"regress --response x0", "x1"}, {"study --sizes 50 --repetitions 2", "Sampling error"},
	} {
		id := d.idOf(d.run(0, kind[0]+" small.csv --detach --json").stdout)
		b.goTo(id)
		b.awaitText("h1", id[len(id)-6:])
		d.shows(b.inReport("document.body.innerText"), kind[1])
		b.inspect(strings.Fields(kind[0])[0])
	}
}

func TestCallsAreListedAndStoppedByTheCommand(t *testing.T) {
	d := newDesks(t)
	caller := d.start("optimize --json --problem few.yaml", d.set)
	for !regexp.MustCompile(`gap \d`).MatchString(caller.seen) {
		caller.await("optimum")
	}
	listed := d.run(0, "calls list").stdout
	d.shows(listed, "Solve running", "ann")
	id := regexp.MustCompile(`call-\w+`).FindString(listed)
	d.shows(d.run(0, "calls list --token", bobToken).stdout, "There are no calls")
	d.shows(d.run(2, "calls cancel "+id+" --token", bobToken).stderr, "there is no call")
	d.run(0, "calls cancel "+id+" --token", rootToken)

	answer, watched := d.decode(caller.wait().stdout), d.decode(d.run(4, "calls watch --json", id).stdout)
	if answer.Objective == nil || !near(watched.Objective, *answer.Objective, 0) || answer.StoppedBy != "STOP_REASON_REQUESTED" {
		t.Errorf("the caller got %+v, and the watcher %+v", answer, watched)
	}
	d.shows(d.run(0, "calls get", id).stdout, "state cancelled", "≤ optimum ≤")
}

func TestTheWebDemo(t *testing.T) {
	b := newTab(t)
	demo := newShell(t).start("demo --web")
	demo.await("Watch it at")
	b.do(chromedp.Navigate(linkPattern.FindString(demo.seen)))
	b.awaitText("h1", "hedges")
	b.until(bothBoundsShown)
	first := evaluate[string](b, `text(".legend")`)
	b.until(`text(".legend") != %q || text(".title").includes("Optimal")`, first)
	b.inspect("demo")

	b.do(chromedp.Evaluate[chromedp.Void](`document.querySelector("button.primary").click()`))
	demo.shows(b.inReport("document.body.innerText"), "Risk before", "BOOK")
	demo.await("Ctrl-C")
	demo.interrupt()
	if ended := demo.wait(); ended.status != 0 || !strings.Contains(ended.stdout, "risk after") {
		t.Errorf("the demo ended with %+v", ended)
	}
}
