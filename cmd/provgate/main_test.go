package main

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	h "github.com/provgate/provgate/internal/harness"
)

// binary is this test program under the name provgate, so that the race detector covers it too.
var binary string

func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "provgate" {
		main()
	}
	dir := h.Must(os.MkdirTemp("", "provgate-bin"))
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "provgate")
	h.Must(0, os.Symlink(h.Must(os.Executable()), binary))
	m.Run()
}

// user works in a folder of their own, with a home of their own, and a copy of the examples.
type user struct {
	t   *testing.T
	dir string
	env []string
}

func newUser(t *testing.T, files ...string) *user {
	u := &user{t: t, dir: h.Write(t, t.TempDir(), files...)}
	for _, folder := range []string{"testdata/example", "policies/examples"} {
		h.OK(t, os.CopyFS(u.path(folder), os.DirFS(filepath.Join(h.Root(), folder))))
	}
	u.env = []string{
		"HOME=" + t.TempDir(), "AWS_EC2_METADATA_DISABLED=true", "GORACE=atexit_sleep_ms=0 halt_on_error=1",
		"PATH=" + filepath.Dir(binary) + ":" + filepath.Dir(h.Tool(t, "opa")) + ":" + os.Getenv("PATH"),
		// A default that points outside, such as OSV's address, meets a closed port on loopback.
		"HTTPS_PROXY=http://127.0.0.1:1", "HTTP_PROXY=http://127.0.0.1:1",
	}
	return u
}

func (u *user) path(name string) string { return filepath.Join(u.dir, name) }

func (u *user) write(files ...string) { h.Write(u.t, u.dir, files...) }

func (u *user) read(name string) []byte { return h.Must(os.ReadFile(u.path(name))) }

func (u *user) with(env ...string) *user { return &user{u.t, u.dir, slices.Concat(u.env, env)} }

// in returns the same user, in the same folder, reporting to a subtest.
func (u *user) in(t *testing.T) *user { return &user{t: t, dir: u.dir, env: u.env} }

func (u *user) command(script string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	u.t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "sh", "-ec", script)
	cmd.Dir, cmd.Env, cmd.WaitDelay = u.dir, u.env, time.Second
	return cmd
}

type output struct{ stdout, stderr string }

func (o output) String() string { return o.stdout + o.stderr }

// sh runs a script, and expects an exit code and some text in what it prints.
func (u *user) sh(code int, script string, parts ...string) output {
	u.t.Helper()
	for _, tool := range []string{"curl", "sha256sum"} {
		if _, err := exec.LookPath(tool); err != nil && strings.Contains(script, tool+" ") {
			h.Missing(u.t, tool)
		}
	}
	var stdout, stderr bytes.Buffer
	cmd := u.command(script)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) || cmd.ProcessState.ExitCode() != code {
		u.t.Fatalf("%s\ngave %v, want exit %d:\n%s%s", script, err, code, &stdout, &stderr)
	}
	out := output{stdout.String(), stderr.String()}
	h.Contains(u.t, out.String(), parts...)
	return out
}

// judge scans, and holds the rows to what stock OPA makes of the audit pack, which it leaves in pack/.
func (u *user) judge(result, args string, parts ...string) {
	u.t.Helper()
	out := u.sh(
		map[string]int{"PASSED": 0, "FAILED": 1}[result],
		"provgate scan --gate release --format json --pack pack "+args,
		parts...)
	h.StockReplay(u.t, u.path("pack"), result, []byte(out.stdout))
}

// process is `provgate serve`.
type process struct {
	h.Client
	management h.Client
	cmd        *exec.Cmd
	logFile    string
}

func (u *user) serve(args string) *process {
	u.t.Helper()
	return u.start("exec provgate serve --listen 127.0.0.1:0 --management-listen 127.0.0.1:0 " + args)
}

// start runs a script that ends by executing a server, until the test ends.
func (u *user) start(script string) *process {
	u.t.Helper()
	log := h.Must(os.CreateTemp(u.t.TempDir(), "log"))
	defer log.Close()
	p := &process{cmd: u.command(script), logFile: log.Name()}
	p.cmd.Stderr = log
	h.OK(u.t, p.cmd.Start())
	u.t.Cleanup(func() {
		_ = p.stop(syscall.SIGKILL)
		h.Lacks(u.t, p.log(), "DATA RACE", "panic")
	})
	var addresses []string
	h.Eventually(u.t, "the server to listen", func() bool {
		if log := p.log(); strings.Contains(log, "provgate: ") {
			u.t.Fatal(log)
		}
		addresses = listening.FindStringSubmatch(p.log())
		return addresses != nil
	})
	p.Client, p.management = h.Client{
		T:   u.t,
		URL: "http://" + addresses[1],
	}, h.Client{
		T:   u.t,
		URL: "http://" + addresses[2],
	}
	return p
}

var listening = regexp.MustCompile(`"address":"([^"]+)","management":"([^"]+)"`)

func (p *process) log() string { return string(h.Must(os.ReadFile(p.logFile))) }

func (p *process) stop(signal os.Signal) error {
	_ = p.cmd.Process.Signal(signal)
	return p.cmd.Wait()
}
