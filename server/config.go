package server

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"os"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/tailopt/tailopt/server/internal/auth"
)

// Config says how a server runs. The zero Config serves the local machine, with
// default limits and without lasting storage, logs or traces.
type Config struct {
	Limits  Limits
	Storage Storage
	Web     Web

	// TLS encrypts connections. If it requires and verifies client certificates
	// and there are no Tokens, the name in a certificate is the call's owner.
	TLS *tls.Config
	// Tokens maps each bearer token to its owner. With any, every call needs one.
	// An owner sees only their own sets and jobs.
	Tokens map[string]string
	// AdminTokens is like Tokens, for callers who may also list and cancel every
	// owner's work. These alone do not make a call need a token.
	AdminTokens map[string]string
	// Insecure lets Serve listen beyond loopback without both TLS and
	// authentication.
	Insecure bool

	// SharedFile is a file, usually shared memory, in which requests may place their
	// scenarios for the server to read in place. Every caller can read all of it, so
	// it is for a server that has only one. It must stay open until Shutdown.
	SharedFile *os.File

	// Logger gets a line for each call.
	Logger *slog.Logger
	// Traces gets a span for each call.
	Traces trace.TracerProvider
	// Version is what GetServerInfo reports.
	Version string
}

// CheckAddress refuses an address that other machines can reach, unless the
// server has both TLS and authentication or is marked Insecure.
func (c Config) CheckAddress(address net.Addr) error {
	tcp, isTCP := address.(*net.TCPAddr)
	local := address.Network() == "unix" || isTCP && tcp.IP.IsLoopback()
	protected := c.TLS != nil && (len(c.Tokens) > 0 || c.verifiesClients())
	if !local && !protected && !c.Insecure {
		return fmt.Errorf("%s is beyond loopback, which needs both TLS and authentication", address)
	}
	return nil
}

func (c Config) credentials() auth.Credentials {
	return auth.Credentials{TLS: c.TLS, Tokens: c.Tokens, AdminTokens: c.AdminTokens}
}

func (c Config) verifiesClients() bool {
	return c.TLS != nil && c.TLS.ClientAuth == tls.RequireAndVerifyClientCert
}

// Limits bounds what callers can ask of a server. Zero means the default. Past a
// limit, a call fails with RESOURCE_EXHAUSTED and the limit's name.
type Limits struct {
	// MaxRows is the most scenarios in a set; by default a thousand million.
	MaxRows int
	// MaxColumns is the most instruments in a set; by default 20,000.
	MaxColumns int
	// MaxSetBytes is the largest set, in the form that it is sent in; by default 1 TiB.
	MaxSetBytes int64
	// MaxMemoryBytes is the most memory for all uploaded scenarios and solvers'
	// workspaces together; by default four fifths of the machine's or container's.
	MaxMemoryBytes int64
	// MaxSolves is the most calls and jobs that compute at once; by default one
	// for each core, and at least four. An owner with none may start one all the
	// same, until twice as many are computing.
	MaxSolves int
	// MaxQueue is the most calls that may wait for a turn; by default 256. An
	// owner with less than an even share of them is admitted all the same.
	MaxQueue int
	// MaxMessageBytes is the largest request message; by default 16 MiB.
	MaxMessageBytes int
	// IdleTimeout is how long an upload may stay silent; by default five minutes.
	IdleTimeout time.Duration

	// MaxOwnerSolves and MaxOwnerMemoryBytes are the most that one owner may have
	// of MaxSolves and MaxMemoryBytes; by default all.
	MaxOwnerSolves      int
	MaxOwnerMemoryBytes int64
	// MaxSolveTime is how long a call or a job may compute before it is stopped with
	// its best answer so far; by default for ever.
	MaxSolveTime time.Duration
}
