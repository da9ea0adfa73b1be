package harness

import (
	"database/sql"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/provgate/provgate/internal/database"
)

// Postgres is a real PostgreSQL server on loopback.
type Postgres struct {
	URL string

	t              testing.TB
	bin, dir, port string
	// owner is set for root, as whom PostgreSQL does not run.
	owner *syscall.Credential
	cmd   *exec.Cmd
}

// NewPostgres starts one, until the test ends.
func NewPostgres(t testing.TB) *Postgres {
	t.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if path, err := exec.LookPath("initdb"); err == nil {
		found = append(found, path)
	}
	if len(found) == 0 {
		Missing(t, "PostgreSQL")
	}
	// Another user cannot enter a test's own folder.
	p := &Postgres{t: t, bin: filepath.Dir(found[0]), dir: Must(os.MkdirTemp("", "provgate-postgres"))}
	t.Cleanup(func() { OK(t, os.RemoveAll(p.dir)) })
	if os.Getuid() == 0 {
		account := Must(user.Lookup("postgres"))
		uid, gid := Must(strconv.Atoi(account.Uid)), Must(strconv.Atoi(account.Gid))
		p.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		OK(t, os.Chown(p.dir, uid, gid))
	}
	if out, err := p.command("initdb", "--no-sync", "--auth=trust", "--username=test", "--encoding=UTF8").CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v: %s", err, out)
	}
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))
	_, p.port, _ = net.SplitHostPort(listener.Addr().String())
	OK(t, listener.Close())
	p.URL = "postgres://test:hunter2@127.0.0.1:" + p.port + "/postgres?sslmode=disable"
	p.Start()
	t.Cleanup(p.Stop)
	return p
}

func (p *Postgres) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(p.bin, name), append(args, "-D", p.dir)...)
	cmd.Dir = p.dir
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: p.owner}
	return cmd
}

func (p *Postgres) open() *sql.DB { return Must(Must(database.NewPostgres(p.URL)).Open(p.t.Context())) }

// Start runs the server, again after Stop.
func (p *Postgres) Start() {
	p.t.Helper()
	p.cmd = p.command("postgres", "-F", "-h", "127.0.0.1", "-p", p.port, "-k", "")
	OK(p.t, p.cmd.Start())
	db := p.open()
	defer db.Close()
	Eventually(p.t, "PostgreSQL to answer", func() bool { return db.Ping() == nil })
}

// Stop ends the server and its connections at once.
func (p *Postgres) Stop() {
	_ = p.cmd.Process.Signal(syscall.SIGINT)
	_ = p.cmd.Wait()
}

// Client runs a program such as psql on the database, and returns what it printed.
func (p *Postgres) Client(name, input string, args ...string) string {
	cmd := exec.Command(filepath.Join(p.bin, name), append(args, p.URL)...)
	cmd.Stdin = strings.NewReader(input)
	return string(Must(cmd.Output()))
}

// Exec runs a statement.
func (p *Postgres) Exec(statement string) {
	db := p.open()
	defer db.Close()
	Must(db.Exec(statement))
}
