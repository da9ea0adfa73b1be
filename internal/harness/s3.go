package harness

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/s3"
)

// S3 is a real S3 server, versitygw, with the bucket "audit" in the folder Bucket.
type S3 struct {
	Config s3.Config
	Bucket string

	t       testing.TB
	address string
	cmd     *exec.Cmd
}

// NewS3 starts one, until the test ends.
func NewS3(t testing.TB) *S3 {
	t.Helper()
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))
	s := &S3{t: t, address: listener.Addr().String(), Bucket: filepath.Join(t.TempDir(), "audit")}
	OK(t, listener.Close())
	OK(t, os.Mkdir(s.Bucket, 0o750))
	s.Config = s3.Config{Name: "audit", Bucket: "audit", Endpoint: "http://" + s.address, PathStyle: true, AccessKeyID: "test", SecretAccessKey: "test"}
	s.Start()
	t.Cleanup(s.Stop)
	return s
}

// Start runs the server, again after Stop.
func (s *S3) Start() {
	s.t.Helper()
	s.cmd = exec.Command(Tool(s.t, "versitygw"), "--quiet", "--port", s.address, "posix", filepath.Dir(s.Bucket))
	s.cmd.Env = append(os.Environ(), "ROOT_ACCESS_KEY=test", "ROOT_SECRET_KEY=test")
	OK(s.t, s.cmd.Start())
	Eventually(s.t, "versitygw to listen", func() bool {
		conn, err := net.Dial("tcp", s.address)
		return err == nil && conn.Close() == nil
	})
}

// Stop kills the server.
func (s *S3) Stop() {
	_ = s.cmd.Process.Kill()
	_ = s.cmd.Wait()
}

// Store opens the bucket.
func (s *S3) Store() store.Store { return Must(s3.Open(s.t.Context(), s.Config)) }

// Eventually waits for a condition. Its limit only keeps a broken test from hanging.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
