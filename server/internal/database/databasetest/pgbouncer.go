package databasetest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
)

// NewPooledDatabase is NewDatabase behind a PgBouncer of its own, on loopback, with every setting at its
// default but the pool's mode.
func (p *Postgres) NewPooledDatabase(t testing.TB, mode string) string {
	t.Helper()
	binary, err := exec.LookPath("pgbouncer")
	if err != nil {
		if binary, err = exec.LookPath("/usr/sbin/pgbouncer"); err != nil {
			testenv.Missing(t, "PgBouncer is not installed; on Debian, apt-get install pgbouncer")
		}
	}
	port := FreePort(t)
	users, settings := filepath.Join(p.dir, fmt.Sprint(port, ".users")), filepath.Join(p.dir, fmt.Sprint(port, ".ini"))
	for path, content := range map[string]string{
		users: `"tailopt" ""`,
		settings: fmt.Sprintf("[databases]\n* = host=127.0.0.1 port=%d\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\n"+
			"unix_socket_dir =\nauth_type = trust\nauth_file = %s\npool_mode = %s", p.port, port, users, mode),
	} {
		must(t, os.WriteFile(path, []byte(content+"\n"), 0o644)) //nolint:gosec // PgBouncer may run as another user
	}
	pooler := exec.Command(binary, settings)
	pooler.SysProcAttr = &syscall.SysProcAttr{Credential: p.user}
	must(t, pooler.Start())
	t.Cleanup(func() {
		_ = pooler.Process.Kill()
		_ = pooler.Wait()
	})
	address := func(port int) string { return net.JoinHostPort("127.0.0.1", strconv.Itoa(port)) }
	Eventually(t, "PgBouncer to start", func() bool {
		conn, err := net.Dial("tcp", address(port))
		return err == nil && conn.Close() == nil
	})
	return strings.Replace(p.NewDatabase(t), address(p.port), address(port), 1)
}
