package server_test

import (
	"bufio"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/testcert"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
)

// caller calls a server's HTTP port.
type caller struct {
	*testing.T
	base      string
	transport *http.Transport
}

func (r running) overHTTP(t *testing.T, config *tls.Config) caller {
	c := caller{t, "http://" + r.webAddress, &http.Transport{TLSClientConfig: config, ForceAttemptHTTP2: true}}
	if config != nil {
		c.base = "https://" + r.webAddress
	}
	t.Cleanup(c.transport.CloseIdleConnections)
	return c
}

// open posts JSON to a method. Further headers come as names and values.
func (c caller) open(method string, body io.Reader, headers ...string) *http.Response {
	c.Helper()
	request, err := http.NewRequestWithContext(c.Context(), http.MethodPost, c.base+"/tailopt.v1."+method, body)
	if err != nil {
		c.Fatal(err)
	}
	request.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		c.Fatal(err)
	}
	return response
}

// post requires a status and a phrase in the response, and returns that.
func (c caller) post(code int, phrase, method, body string, headers ...string) string {
	c.Helper()
	response := c.open(method, strings.NewReader(body), headers...)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != code || !strings.Contains(string(text), phrase) {
		c.Errorf("%s %.80s %q: got %d, %v: %.600s\nwant %d with %q", method, body, headers, response.StatusCode, err, text, code, phrase)
	}
	return string(text)
}

// Half of each loses nothing in either scenario, and any other mix loses in one.
const (
	twoWays    = `"problem": {"risk": {"measure": "MEASURE_WORST_CASE"}, "budget": {"min": 1, "max": 1}}`
	inlineJob  = `{"spec": {"solve": {"scenarios": {"inline": {"names": ["a", "b"], "chunk": {"values": [1, -1, -1, 1]}}}, ` + twoWays + `}}}`
	solveStart = `{"start": {"scenarios": {"header": {"names": ["a", "b"]}}, ` + twoWays + `}}`
)

// lastResult decodes the last line of a stream.
func lastResult(t *testing.T, stream string) []byte {
	t.Helper()
	lines := strings.Split(strings.TrimSpace(stream), "\n")
	var line struct{ Result json.RawMessage }
	if err := json.Unmarshal([]byte(lines[len(lines)-1]), &line); err != nil {
		t.Fatal(err)
	}
	return line.Result
}

func TestAJobIsSubmittedAndFollowedAsJSON(t *testing.T) {
	c := startServer(t, server.Config{}).overHTTP(t, nil)
	var submitted pb.SubmitJobResponse
	if err := protojson.Unmarshal([]byte(c.post(200, "last_sequence", "JobService/SubmitJob", inlineJob)), &submitted); err != nil {
		t.Fatal(err)
	}
	var last pb.WatchJobResponse
	if err := protojson.Unmarshal(lastResult(t, c.post(200, "OPTIMAL", "JobService/WatchJob", fmt.Sprintf(`{"id": %q}`, submitted.Job.Id))), &last); err != nil {
		t.Fatal(err)
	}
	if positions := last.GetSolve().GetResult().GetPositions(); len(positions) != 2 || !near(positions[0].Value, 0.5) {
		t.Errorf("the last event is %v", &last)
	}
	resumed := c.post(200, "OPTIMAL", "JobService/WatchJob", fmt.Sprintf(`{"id": %q, "afterSequence": %d}`, submitted.Job.Id, last.Sequence-1))
	if strings.Count(resumed, "\n") != 1 {
		t.Errorf("resuming before the last event gave %s", resumed)
	}
	c.post(200, submitted.Job.Id, "JobService/ListJobs", "")
	c.post(501, "GetReport", "ReportService/GetReport", "{}")
}

func TestStreamsOfRequestsPassBothVersionsOfHTTP(t *testing.T) {
	authority := testcert.Authority(t)
	secure := startServer(t, server.Config{TLS: &tls.Config{Certificates: []tls.Certificate{authority.Issue(t, "server").TLS}}})
	for version, c := range map[int]caller{1: startServer(t, server.Config{}).overHTTP(t, nil), 2: secure.overHTTP(t, &tls.Config{RootCAs: authority.Pool()})} {
		c.post(200, "OPTIMAL", "SolverService/Solve", solveStart+`{"chunk": {"values": [1, -1]}}`+"\n"+`{"chunk": {"first_row": 1, "values": [-1, 1]}}`)
		// A broken body must not pass for the end of the upload.
		broken := c.open("SolverService/Solve", strings.NewReader(solveStart+`{"chunk": {"values": [1, -1]}} {"chunk": {"val`))
		if text, _ := io.ReadAll(broken.Body); !strings.Contains(string(text), "unexpected EOF") || strings.Contains(string(text), "SOLVE_STATUS") {
			t.Errorf("HTTP/%d: half a message gave %s", version, text)
		}
		_ = broken.Body.Close()

		// Progress comes while the request is still open, and the call ends without its end.
		body, sending := io.Pipe()
		go func() { _, _ = io.WriteString(sending, solveStart) }()
		response := c.open("SolverService/Solve", body)
		lines := bufio.NewReader(response.Body)
		if first, err := lines.ReadString('\n'); response.ProtoMajor != version || !strings.Contains(first, "PHASE_RECEIVING") {
			t.Errorf("%s began with %q, %v", response.Proto, first, err)
		}
		_, _ = io.WriteString(sending, `{"stop": {}}`)
		if rest, err := io.ReadAll(lines); err != nil || !strings.Contains(string(rest), "STOP_REASON_REQUESTED") {
			t.Errorf("%s ended with %q, %v", response.Proto, rest, err)
		}
		_, _ = sending.Close(), response.Body.Close()
	}
}

func TestBadHTTPRequestsAreNamed(t *testing.T) {
	const limit = 256 << 10
	c := startServer(t, server.Config{Limits: server.Limits{MaxMessageBytes: limit}}).overHTTP(t, nil)
	c.post(400, `unknown field \"budgte\"`, "JobService/SubmitJob", strings.Replace(inlineJob, "budget", "budgte", 1))
	c.post(400, "MEASURE_BEST_CASE", "JobService/SubmitJob", strings.Replace(inlineJob, "WORST", "BEST", 1))
	c.post(400, "is not a ListJobsRequest", "JobService/ListJobs", "page_size=1")
	c.post(400, "second message", "JobService/ListJobs", "{} {}")
	c.post(400, "INVALID_INPUT", "JobService/ListJobs", `{"page_size": -1}`)
	c.post(404, "there is no job", "JobService/WatchJob", `{"id": "job-1"}`)
	c.post(404, "NO_SUCH_METHOD", "JobService/Nothing", "{}")
	c.post(415, "application/json", "JobService/ListJobs", "{}", "Content-Type", "text/plain")
	c.post(200, "jobs", "JobService/ListJobs", "{"+strings.Repeat(" ", limit-2)+"}")
	c.post(429, "max_message_bytes", "JobService/ListJobs", "{"+strings.Repeat(" ", limit)+"}")
	// The limit is on each message of a stream, not on their sum.
	padding := strings.Repeat(" ", limit*2/3)
	c.post(200, "OPTIMAL", "SolverService/Solve", padding+solveStart+padding+`{"chunk": {"values": [1, -1, -1, 1]}}`)
}

func TestAnotherSiteCannotDriveAServerWithoutTokens(t *testing.T) {
	s := startServer(t, server.Config{Web: server.Web{URL: "https://risk.example/tailopt"}})
	c := s.overHTTP(t, nil)
	for _, headers := range [][]string{
		{"Host", "other.example"},
		{"Host", "localhost.other.example:80", "Origin", "http://localhost.other.example:80", "Sec-Fetch-Site", "same-origin"},
		{"Origin", "http://other.example"},
		{"Origin", "null"},
		{"Origin", "http://127.0.0.1:1"},
		{"Sec-Fetch-Site", "same-site"},
	} {
		c.post(403, "_REFUSED", "JobService/SubmitJob", inlineJob, headers...)
	}
	for job, err := range s.client(t, client.Config{}).ListJobs(t.Context(), 0) {
		t.Errorf("a refused request made %v, %v", job, err)
	}
	for _, headers := range [][]string{nil, {"Origin", c.base}, {"Host", "localhost:8"}, {"Host", "[::1]:8"}, {"Host", "risk.example"}, {"Origin", "https://risk.example"}} {
		c.post(200, `"https://risk.example/tailopt/"`, "SolverService/GetServerInfo", "{}", headers...)
	}
}

func TestHTTPHasTheTokensAndTheLogOfTheAPI(t *testing.T) {
	var log logBuffer
	config := server.Config{Tokens: map[string]string{aliceToken: "alice"}, Logger: slog.New(slog.NewTextHandler(&log, nil))}
	s := startServer(t, config)
	c := s.overHTTP(t, nil)
	c.post(401, "TOKEN_MISSING", "JobService/SubmitJob", "not even JSON")
	c.post(401, "TOKEN_INVALID", "SolverService/Solve", solveStart, "Authorization", "Bearer alice")
	c.post(200, `"alice"`, "JobService/SubmitJob", inlineJob, "Authorization", "Bearer "+aliceToken, "X-Request-Id", "over-http", "Host", "any.example")
	waitUntil(t, "the call is logged", func() bool { return strings.Contains(log.String(), "request_id=over-http") })
	if text := log.String(); strings.Count(text, "peer.address=127.0.0.1:") != 3 || strings.Contains(text, aliceToken) {
		t.Errorf("the log is %s", text)
	}
	config.Tokens = map[string]string{aliceToken + "2": "alice"}
	if err := s.Reload(config); err != nil {
		t.Fatal(err)
	}
	c.post(401, "TOKEN_INVALID", "JobService/ListJobs", "{}", "Authorization", "Bearer "+aliceToken)
}

func TestAClientCertificateNamesTheOwnerOverHTTP(t *testing.T) {
	authority := testcert.Authority(t)
	s := startServer(t, server.Config{TLS: &tls.Config{
		Certificates: []tls.Certificate{authority.Issue(t, "server").TLS}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: authority.Pool(),
	}})
	as := func(name string) caller {
		return s.overHTTP(t, &tls.Config{RootCAs: authority.Pool(), Certificates: []tls.Certificate{authority.Issue(t, name).TLS}})
	}
	ann, bob := as("ann"), as("bob")
	ann.post(200, `"ann"`, "JobService/SubmitJob", inlineJob)
	bob.post(200, "[]", "JobService/ListJobs", "{}")
	ann.post(200, `"https://`+s.webAddress+`/"`, "SolverService/GetServerInfo", "{}")
	// A browser offers its certificate whichever site asks.
	ann.post(403, "ORIGIN_REFUSED", "JobService/SubmitJob", inlineJob, "Origin", "https://other.example")
}

func TestThePageIsServedBeyondLoopbackOnlyAsTheAPIIs(t *testing.T) {
	listen := func() net.Listener {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		return posingListener{listener}
	}
	if err := startServer(t, server.Config{}).ServeWeb(listen()); err == nil || !strings.Contains(err.Error(), "beyond loopback") {
		t.Errorf("an unprotected page on every interface gave %v", err)
	}

	// Its links then bear the name by which the caller reached the server.
	s, err := server.New(server.Config{Insecure: true})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Shutdown(t.Context())
	go func(listener net.Listener) { _ = s.ServeWeb(listener) }(listen())
	conn, err := s.Connect(grpc.WithAuthority("risk-box:1"))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	waitUntil(t, "the link has the caller's name for the server", func() bool {
		info, _ := client.New(conn).ServerInfo(t.Context())
		return info.GetPageUrl() == "http://risk-box:50051/"
	})
}
