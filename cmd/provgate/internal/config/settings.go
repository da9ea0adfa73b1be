package config

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/internal/weburl"
)

// setting is one key. In its pattern, * is an instance's name, and ** any text.
type setting struct {
	pattern string
	set     func(c *Config, names []string, value string) error
}

func key[T any](pattern string, parse func(string) (T, error), field func(c *Config, name string) *T) setting {
	return setting{pattern, func(c *Config, names []string, value string) error {
		parsed, err := parse(value)
		if err == nil {
			*field(c, append(names, "")[0]) = parsed
		}
		return err
	}}
}

var settings = []setting{
	key("server.listen", text, func(c *Config, _ string) *string { return &c.Listen }),
	key("server.management-listen", text, func(c *Config, _ string) *string { return &c.ManagementListen }),
	key("server.base-url", httpURL, func(c *Config, _ string) *string { return &c.BaseURL }),
	key("server.tls.cert-file", text, func(c *Config, _ string) *string { return &c.CertFile }),
	key("server.tls.key-file", text, func(c *Config, _ string) *string { return &c.KeyFile }),
	key("server.admission-listen", text, func(c *Config, _ string) *string { return &c.Admission.Listen }),
	key("server.admission-tls.cert-file", text, func(c *Config, _ string) *string { return &c.Admission.CertFile }),
	key("server.admission-tls.key-file", text, func(c *Config, _ string) *string { return &c.Admission.KeyFile }),
	key("server.admission-tls.client-ca-file", text, func(c *Config, _ string) *string { return &c.Admission.ClientCAFile }),
	key("verifier.id", text, func(c *Config, _ string) *string { return &c.VerifierID }),
	key("publish.provenance", boolean, func(c *Config, _ string) *bool { return &c.Provenance }),
	key("images.package", oci.ParseNaming, func(c *Config, _ string) *oci.Naming { return &c.ImageNaming }),
	key("storage.format", storageFormat, func(c *Config, _ string) *int { return &c.StorageFormat }),
	key("index.url", indexURL, func(c *Config, _ string) *string { return &c.Index.URL }),
	key("index.recheck", duration, func(c *Config, _ string) *time.Duration { return &c.Index.Recheck }),

	key("signing.key.*.private-pem", text, func(c *Config, n string) *string { return &c.Keys.get(n).PrivatePEM }),
	key("signing.key.*.public-pem", text, func(c *Config, n string) *string { return &c.Keys.get(n).PublicPEM }),
	key("signing.key.*.kms-key-id", text, func(c *Config, n string) *string { return &c.Keys.get(n).KMSKeyID }),

	key("s3.instances.*.region", text, func(c *Config, n string) *string { return &c.S3.get(n).Region }),
	key("s3.instances.*.bucket-name", text, func(c *Config, n string) *string { return &c.S3.get(n).Bucket }),
	key("s3.instances.*.access-key-id", text, func(c *Config, n string) *string { return &c.S3.get(n).AccessKeyID }),
	key("s3.instances.*.secret-access-key", text, func(c *Config, n string) *string { return &c.S3.get(n).SecretAccessKey }),
	key("s3.instances.*.role-arn", text, func(c *Config, n string) *string { return &c.S3.get(n).RoleARN }),
	key("s3.instances.*.role-session-name", text, func(c *Config, n string) *string { return &c.S3.get(n).RoleSessionName }),
	key("s3.instances.*.endpoint", httpURL, func(c *Config, n string) *string { return &c.S3.get(n).Endpoint }),
	key("s3.instances.*.path-style", boolean, func(c *Config, n string) *bool { return &c.S3.get(n).PathStyle }),
	key("s3.instances.*.prefix", text, func(c *Config, n string) *string { return &c.S3.get(n).Prefix }),

	key("artifactory.instances.*.uri", httpURL, func(c *Config, n string) *string { return &c.Artifactory.get(n).URI }),
	key("artifactory.instances.*.access-token", text, func(c *Config, n string) *string { return &c.Artifactory.get(n).AccessToken }),

	key("develocity.instances.*.uri", httpURL, func(c *Config, n string) *string { return &c.Develocity.get(n).URI }),
	key("develocity.instances.*.access-key", text, func(c *Config, n string) *string { return &c.Develocity.get(n).AccessKey }),
	key("develocity.instances.*.token-expiration-duration", duration, func(c *Config, n string) *time.Duration { return &c.Develocity.get(n).TokenLifetime }),
	key("develocity.instances.*.max-retry-attempts", retries, func(c *Config, n string) *int { return &c.Develocity.get(n).Attempts }),

	key("oidc.issuers.*.uri", text, func(c *Config, n string) *string { return &c.Issuers.get(n).URI }),
	key("oidc.issuers.*.ca-file", text, func(c *Config, n string) *string { return &c.Issuers.get(n).CAFile }),
	key("oidc.issuers.*.token-file", text, func(c *Config, n string) *string { return &c.Issuers.get(n).TokenFile }),

	key("osv.base-url", httpURL, func(c *Config, _ string) *string { return &c.OSV.BaseURL }),
	key("osv.retries.attempts", count, func(c *Config, _ string) *int { return &c.OSV.Attempts }),
	key("osv.retries.min-backoff", duration, func(c *Config, _ string) *time.Duration { return &c.OSV.MinBackoff }),
	key("osv.max-concurrency", count, func(c *Config, _ string) *int { return &c.OSV.MaxConcurrency }),

	key("limits.fields-size", size, func(c *Config, _ string) *int64 { return &c.ServerLimits.FieldsSize }),
	key("limits.attachment-size", size, func(c *Config, _ string) *int64 { return &c.EngineLimits.AttachmentSize }),
	key("limits.request-size", size, func(c *Config, _ string) *int64 { return &c.ServerLimits.RequestSize }),
	key("limits.annotations", count, func(c *Config, _ string) *int { return &c.EngineLimits.Annotations }),
	key("limits.annotation-size", size, func(c *Config, _ string) *int64 { return &c.EngineLimits.AnnotationSize }),
	key("limits.policy-file-size", size, func(c *Config, _ string) *int64 { return &c.PolicyLimits.FileSize }),
	key("limits.attestations", count, func(c *Config, _ string) *int { return &c.EngineLimits.Attestations }),
	key("limits.signatures", count, func(c *Config, _ string) *int { return &c.EngineLimits.Signatures }),
	key("limits.evaluation-time", duration, func(c *Config, _ string) *time.Duration { return &c.EngineLimits.Evaluation }),
	key("limits.evaluation-memory", size, func(c *Config, _ string) *int64 { return &c.EngineLimits.EvaluationMemory }),
	key("limits.cache-size", size, func(c *Config, _ string) *int64 { return &c.EngineLimits.CacheSize }),
	key("limits.in-flight", count, func(c *Config, _ string) *int { return &c.ServerLimits.InFlight }),
	key("limits.in-flight-size", size, func(c *Config, _ string) *int64 { return &c.ServerLimits.InFlightSize }),
	key("limits.queue", count, func(c *Config, _ string) *int { return &c.ServerLimits.Queue }),
	key("limits.queue-wait", duration, func(c *Config, _ string) *time.Duration { return &c.ServerLimits.QueueWait }),
	key("limits.client-timeout", duration, func(c *Config, _ string) *time.Duration { return &c.ServerLimits.ClientTimeout }),
	{"limits.nesting", func(c *Config, _ []string, value string) (err error) {
		c.EngineLimits.Nesting, err = count(value)
		c.PolicyLimits.Nesting = c.EngineLimits.Nesting
		return err
	}},

	{"basic.identities.**", func(c *Config, names []string, value string) error {
		c.Users[names[0]] = value
		return nil
	}},
	{"connector.credentials.*.headers.**", func(c *Config, names []string, value string) error {
		if c.Credentials[names[0]] == nil {
			c.Credentials[names[0]] = map[string]string{}
		}
		c.Credentials[names[0]][names[1]] = value
		return nil
	}},
	{"connector.credentials.*.oauth2.**", func(*Config, []string, string) error {
		return errors.New("the oauth2 strategy is reserved; use headers")
	}},
}

func text(value string) (string, error) { return value, nil }

func httpURL(value string) (string, error) {
	if u := weburl.WithoutUser(value); u == nil || u.RawQuery != "" {
		return "", errors.New("it must be a URL that starts with https:// or http://, with no user and no query")
	}
	return strings.TrimRight(value, "/"), nil
}

func storageFormat(value string) (int, error) {
	if value != "1" && value != "2" {
		return 0, errors.New("it must be 1 or 2")
	}
	return strconv.Atoi(value)
}

const indexOff = "off"

func indexURL(value string) (string, error) {
	switch scheme, _, _ := strings.Cut(value, "://"); {
	case strings.EqualFold(value, indexOff):
		return indexOff, nil
	case value == "" || scheme == "postgres" || scheme == "postgresql":
		return value, nil
	}
	return "", errors.New("it must start with postgres://, or be off; leave it out for SQLite")
}

func boolean(value string) (bool, error) {
	parsed, err := strconv.ParseBool(strings.ToLower(value))
	if err != nil {
		return false, errors.New("it must be true or false")
	}
	return parsed, nil
}

func count(value string) (int, error) {
	n, err := strconv.Atoi(value)
	if err != nil || n < 1 {
		return 0, errors.New("it must be a whole number above zero")
	}
	return n, nil
}

// retries returns the number of attempts, which is one more.
func retries(value string) (int, error) {
	n, err := strconv.ParseUint(value, 10, 8)
	if err != nil {
		return 0, errors.New("it must be a whole number from 0 to 255")
	}
	return int(n) + 1, nil
}

func duration(value string) (time.Duration, error) {
	var d policy.Duration
	err := d.UnmarshalText([]byte(value))
	return time.Duration(d), err
}

func size(value string) (int64, error) {
	var s policy.Size
	err := s.UnmarshalText([]byte(value))
	return int64(s), err
}
