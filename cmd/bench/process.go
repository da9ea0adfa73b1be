package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"golang.org/x/crypto/bcrypt"
)

const (
	password     = "bench"
	startTimeout = time.Minute
)

// process is a server that the benchmark started, on loopback.
type process struct {
	*exec.Cmd
	url, data string
	// afterStop, if set, ends what the process depended on.
	afterStop func()
}

func freeAddress(ctx context.Context) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// start runs the command that arguments returns for an address, and waits until it listens there.
func (b *bench) start(ctx context.Context, arguments func(address string) []string, env ...string) (*process, error) {
	address, err := freeAddress(ctx)
	if err != nil {
		return nil, err
	}
	log, err := os.CreateTemp(b.dir, "log")
	if err != nil {
		return nil, err
	}
	defer log.Close()
	line := arguments(address)
	p := &process{Cmd: exec.CommandContext(ctx, line[0], line[1:]...), url: "http://" + address} //nolint:gosec // The programs are named by flags.
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), env...), log, log
	if err := p.Start(); err != nil {
		return nil, err
	}
	for deadline := time.Now().Add(startTimeout); time.Now().Before(deadline) && ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		if conn, err := new(net.Dialer).DialContext(ctx, "tcp", address); err == nil {
			return p, conn.Close()
		}
	}
	p.stop()
	output, _ := os.ReadFile(log.Name())
	return nil, fmt.Errorf("%s did not start: %s", line[0], output)
}

func (p *process) stop() {
	_ = p.Process.Kill() // It may have ended already.
	_ = p.Wait()
	if p.afterStop != nil {
		p.afterStop()
	}
}

var highWaterMark = regexp.MustCompile(`VmHWM:\s+(\d+) kB`)

// peakMegabytes is the most memory that the process has had resident. Only Linux says.
func (p *process) peakMegabytes() (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	match := highWaterMark.FindSubmatch(status)
	if match == nil {
		return 0, cmp.Or(err, errors.New("the process has no VmHWM"))
	}
	kilobytes, err := strconv.ParseFloat(string(match[1]), 64)
	return kilobytes * 1024 / 1e6, err
}

// serve starts provgate with authentication on, over a new data folder if data is empty.
func (b *bench) serve(ctx context.Context, w *workload, data string, env ...string) (*process, error) {
	dir, err := os.MkdirTemp(b.dir, "server")
	if err != nil {
		return nil, err
	}
	data, policies := cmp.Or(data, filepath.Join(dir, "data")), filepath.Join(dir, "policies.yaml")
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	if err := errors.Join(err, os.WriteFile(policies, []byte(w.policies()), 0o600)); err != nil {
		return nil, err
	}
	p, err := b.start(ctx, func(address string) []string {
		return []string{b.provgate, "serve", "--listen", address, "--management-listen", "127.0.0.1:0", "--policies", policies, "--data", data}
	}, append(env, "PROVGATE_BASIC_IDENTITIES_BENCH="+string(hash))...)
	if err == nil {
		p.data = data
	}
	return p, err
}
