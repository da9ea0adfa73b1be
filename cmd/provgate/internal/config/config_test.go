package config

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	h "github.com/provgate/provgate/internal/harness"
)

const nested = `server:
  base-url: https://gate.example.org/
develocity:
  instances:
    main: {uri: "https://builds.example.org", token-expiration-duration: 2h}
connector.credentials.ci.headers:
  X-Api-Key: 0010
basic:
  identities:
    release.bot: "{noop}pw"
limits: {attachment-size: 2MiB}
`

func checkSettings(t *testing.T, path string, environ ...string) *Config {
	t.Helper()
	c, err := Load(path, environ)
	h.OK(t, err)
	h.Equal(t, c.BaseURL, "https://gate.example.org")
	h.Equal(t, c.Develocity["main"].URI, "https://builds.example.org")
	h.Equal(t, c.Develocity["main"].TokenLifetime, 2*time.Hour)
	h.Equal(t, c.Credentials, map[string]map[string]string{"ci": {"X-Api-Key": "0010"}})
	h.Equal(t, c.Users, map[string]string{"release.bot": "{noop}pw"})
	h.Equal(t, c.EngineLimits.AttachmentSize, 2<<20)
	return c
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	flat := `# The Governor's spellings work too.
server.baseUrl=https://gate.example.org
develocity.instances.main.uri = https://builds.example.org
develocity.instances.main.token_expiration_duration: PT2H
connector.credentials.ci.headers[X-Api-Key]=0010
basic.identities.[release.bot]={noop}pw
limits.attachment-size=2MiB
`
	for name, text := range map[string]string{"c.yaml": nested, "c.PROPERTIES": flat} {
		t.Run(name, func(t *testing.T) {
			for how, saved := range h.Savings([]byte(text)) {
				t.Run(how, func(t *testing.T) {
					checkSettings(t, filepath.Join(h.Write(t, t.TempDir(), name, string(saved)), name))
				})
			}
		})
	}
}

func TestAFolderAsKubernetesMountsIt(t *testing.T) {
	dir := h.Write(
		t,
		t.TempDir(),
		"policies/p.yaml",
		"",
		"properties/application.yml",
		nested+"management.server.port: 1\n",
		"secrets/..2026/signing.key.main.private-pem",
		"PEM\n",
		"secrets/s3/instances/audit/bucket-name",
		"audit\r\n",
	)
	h.OK(t, os.Symlink("..2026", filepath.Join(dir, "secrets/..data")))
	h.OK(t, os.Symlink("..data/signing.key.main.private-pem", filepath.Join(dir, "secrets/signing.key.main.private-pem")))
	c := checkSettings(t, dir)
	h.Equal(t, c.Policies, filepath.Join(dir, "policies"))
	h.Equal(t, c.Keys, Named[Key]{"main": {PrivatePEM: "PEM"}})
	h.Equal(t, c.S3["audit"].Bucket, "audit")
	h.Contains(t, c.Warnings, "management.server.port")
}

func TestTheEnvironmentWins(t *testing.T) {
	c := checkSettings(
		t,
		filepath.Join(h.Write(t, t.TempDir(), "c.yaml", nested+"s3.instances.EU_west.region: a\n"), "c.yaml"),
		"PROVGATE_S3_INSTANCES_EU_WEST_REGION=b",
		"PROVGATE_S3_INSTANCES_OLD_AUDIT_BUCKET_NAME=old",
		"PROVGATE_SERVER=https://x.example.org",
		"PROVGATE_SERVER_PORT=tcp://127.0.0.1:80",
		"PROVGATE_TOKEN=t",
	)
	h.Equal(t, c.S3.Names(), []string{"EU_west", "old-audit"})
	h.Equal(t, c.S3["EU_west"].Region+c.S3["old-audit"].Bucket, "bold")
	_, err := Load("", []string{"PROVGATE_SERVER_LISTN=x"})
	h.Contains(t, err, "PROVGATE_SERVER_LISTN", "server.listen")
}

func TestAFaultNamesItsPlaceAndNeverTheValue(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"misspelt key", "\ns3.instances.a.secret-acess-key: hush", `c.yaml:2:34: unknown key "s3.instances.a.secret-acess-key"; did you mean "s3.instances.a.secret-access-key"`},
		{"password in a URL", "osv.base-url: https://me:hush@example.org", "with no user"},
		{"zero limit", "limits.queue: 0", "above zero"},
		{"not a boolean", "publish.provenance: hush", "true or false"},
		{"list for a value", "server.listen: [hush]", "single values"},
		{"repeated key", "server.listen: a\nserver.listen: hush", "duplicate key"},
		{"key without a certificate", "server.tls.key-file: hush", "give both"},
		{"OAuth secret", "connector.credentials.a.oauth2.secret: hush", "reserved"},
		{"alias of itself", "a: &a {b: *a}", "c.yaml"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := Load(filepath.Join(h.Write(t, t.TempDir(), "c.yaml", c.text), "c.yaml"), nil)
			h.Contains(t, err, c.want)
			h.Lacks(t, err, "hush")
		})
	}
	_, err := Load(
		filepath.Join(
			h.Write(t, t.TempDir(), "c.properties", "signing.key.k.private-pem=-----BEGIN\nMIGhush+9\n"),
			"c.properties",
		),
		nil,
	)
	h.Contains(t, err, "part of a secret")
	h.Lacks(t, err, "hush")
	_, err = Load(t.TempDir(), nil)
	h.Contains(t, err, "use --policies")
}

func TestAMergeGivesWayKeyByKey(t *testing.T) {
	const merged = `
<<: [{limits: {annotations: 1}}, {limits: {annotations: 2, nesting: 3, signatures: 4}}]
limits: {<<: null, signatures: 5}
`
	c, err := Load(filepath.Join(h.Write(t, t.TempDir(), "c.yaml", merged), "c.yaml"), nil)
	h.OK(t, err)
	h.Equal(t, []int{c.EngineLimits.Annotations, c.EngineLimits.Nesting, c.EngineLimits.Signatures}, []int{1, 3, 5})
}
