// Package independent tests the binary against other people's implementations of the services that it calls.
// It is a module of its own, so that the product does not depend on them.
package independent

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

// provgate returns a command of the binary that `make build` wrote.
func provgate(t *testing.T, env []string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), filepath.Join(h.Root(), "bin", "provgate"), args...)
	cmd.Env = append([]string{"HOME=" + t.TempDir(), "AWS_EC2_METADATA_DISABLED=true"}, env...)
	return cmd
}

var listening = regexp.MustCompile(`"address":"([^"]+)","management"`)

// serve runs a server until the test ends.
func serve(t *testing.T, config string) h.Client {
	cmd := provgate(t, nil, "serve", "--config", config, "--listen", "127.0.0.1:0", "--management-listen", "127.0.0.1:0")
	log := bufio.NewScanner(h.Must(cmd.StderrPipe()))
	h.OK(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	for log.Scan() {
		if match := listening.FindStringSubmatch(log.Text()); match != nil {
			return h.Client{T: t, URL: "http://" + match[1]}
		}
		t.Log(log.Text())
	}
	t.Fatal("the server did not start")
	return h.Client{}
}

func output(t *testing.T, cmd *exec.Cmd) string {
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	h.OK(t, err)
	return string(out)
}
