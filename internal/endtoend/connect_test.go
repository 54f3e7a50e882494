package endtoend

import (
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testcert"
)

func TestTLSAndTokensComeFromFlagsOrTheEnvironment(t *testing.T) {
	s := withFourDays(t)
	const token = "a-token-for-this-test"
	authority := testcert.Authority(t)
	server, user := authority.Issue(t, "server"), authority.Issue(t, "user")
	s.write("tokens", "user "+token+"\n")
	s.write("token", token+"\r\n")
	address, _ := s.serve("--tls-cert", server.File, "--tls-key", server.KeyFile, "--tls-client-ca", authority.File, "--tokens-file", "tokens")
	secure := []string{"--server", address, "--ca-file", authority.File, "--client-cert", user.File, "--client-key", user.KeyFile}

	s.run(0, "optimize gains.csv --token-file token", secure...)
	s.shows(s.run(1, "optimize gains.csv", secure...).stderr, "TAILOPT_TOKEN")
	s.shows(s.run(1, "optimize gains.csv --token-file token --server", address).stderr, address, "agree on TLS")
	s.run(1, "optimize gains.csv --token-file token", secure[:4]...)

	s.env = append(s.env, "TAILOPT_SERVER="+address, "TAILOPT_TOKEN="+token, "TAILOPT_CA_FILE="+authority.File,
		"TAILOPT_CLIENT_CERT="+user.File, "TAILOPT_CLIENT_KEY="+user.KeyFile)
	s.shows(s.run(0, "version").stdout, "at "+address)
	s.run(1, "version --token not-the-token-for-this-test")
	if help := s.run(0, "optimize --help").stdout; strings.Contains(help, token) {
		t.Errorf("the help shows the token:\n%s", help)
	}
}
