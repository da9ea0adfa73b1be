// Package independent tests the binary against other people's implementations of the services that it calls, or that call it.
// It is a module of its own, so that the product does not depend on them.
package independent

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

// provgate returns a command of the binary that `make build` wrote.
func provgate(t *testing.T, env []string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), filepath.Join(h.Root(), "bin", "provgate"), args...)
	cmd.Env = append([]string{"HOME=" + t.TempDir(), "AWS_EC2_METADATA_DISABLED=true"}, env...)
	return cmd
}

var (
	listening        = regexp.MustCompile(`"address":"([^"]+)","management"`)
	webhookListening = regexp.MustCompile(`reviews","admission":"([^"]+)"`)
)

// serve runs a server until the test ends.
func serve(t *testing.T, config string) h.Client {
	return h.Client{T: t, URL: "http://" + start(t, config, listening)[0]}
}

func serveWithWebhook(t *testing.T, config string) (api h.Client, webhook string) {
	addresses := start(t, config, listening, webhookListening)
	return h.Client{T: t, URL: "http://" + addresses[0]}, addresses[1]
}

// start returns the addresses that the server logs.
func start(t *testing.T, config string, wanted ...*regexp.Regexp) []string {
	cmd := provgate(t, nil, "serve", "--config", config, "--listen", "127.0.0.1:0", "--management-listen", "127.0.0.1:0")
	stderr := h.Must(cmd.StderrPipe())
	h.OK(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	addresses := make([]string, len(wanted))
	for log := bufio.NewScanner(stderr); slices.Contains(addresses, ""); t.Log(log.Text()) {
		if !log.Scan() {
			t.Fatal("the server did not start")
		}
		for i, pattern := range wanted {
			if match := pattern.FindStringSubmatch(log.Text()); match != nil {
				addresses[i] = match[1]
			}
		}
	}
	// A full pipe would stop the server.
	go func() { _, _ = io.Copy(io.Discard, stderr) }()
	return addresses
}

func output(t *testing.T, cmd *exec.Cmd) string {
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	h.OK(t, err)
	return string(out)
}
