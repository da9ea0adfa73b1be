package publish

import (
	"cmp"
	"net/url"
	"regexp"
	"strings"

	intoto "github.com/in-toto/attestation/go/v1"

	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/match/purl"
)

// buildOrigin is who built an artifact, and from what.
type buildOrigin struct {
	builder, buildType      string
	repository, ref, commit string
	entryPoint, invocation  string
	// origin is Gathered for verified claims, and Wrapped for a caller's word.
	origin string
}

func (p *publication) buildOrigin() (buildOrigin, error) {
	for _, fromClaims := range []func(string, map[string]string) buildOrigin{fromGitHub, fromGitLab} {
		issuer, err := url.Parse(p.Caller.Issuer)
		if err != nil || issuer.Host == "" {
			break
		}
		claims := p.Caller.Claims
		if o := fromClaims(
			issuer.Host,
			claims,
		); o.repository != "" && claims["sha"] != "" &&
			claims["runner_environment"] != "" {
			o.builder = "urn:provgate:builder:" + issuer.Host + ":" + claims["runner_environment"]
			o.commit = claims["sha"]
			o.origin = ledger.Gathered
			return o, nil
		}
	}
	return p.declaredOrigin()
}

// The repository's host comes from the issuer, so that no issuer can name another's repository.
func fromGitHub(host string, claims map[string]string) buildOrigin {
	if claims["repository"] == "" || claims["run_id"] == "" {
		return buildOrigin{}
	}
	if host == "token.actions.githubusercontent.com" {
		host = "github.com"
	} else if strings.HasSuffix(host, ".ghe.com") {
		host = strings.TrimPrefix(host, "token.actions.")
	}
	workflow, _, _ := strings.Cut(
		strings.TrimPrefix(cmp.Or(claims["workflow_ref"], claims["job_workflow_ref"]), claims["repository"]+"/"),
		"@",
	)
	return buildOrigin{
		buildType:  "urn:provgate:build:github-actions:v1",
		repository: "https://" + host + "/" + claims["repository"],
		ref:        claims["ref"],
		entryPoint: workflow,
		invocation: strings.TrimSuffix(claims["run_id"]+"-"+claims["run_attempt"], "-"),
	}
}

func fromGitLab(host string, claims map[string]string) buildOrigin {
	if claims["project_path"] == "" || claims["pipeline_id"] == "" {
		return buildOrigin{}
	}
	ref := claims["ref_path"]
	switch {
	case ref != "":
	case claims["ref_type"] == "branch":
		ref = "refs/heads/" + claims["ref"]
	case claims["ref_type"] == "tag":
		ref = "refs/tags/" + claims["ref"]
	}
	// As in gitlab.example.org/team/app//.gitlab-ci.yml@refs/heads/main. Another project's file keeps its prefix.
	config, _, _ := strings.Cut(strings.TrimPrefix(claims["ci_config_ref_uri"], host+"/"+claims["project_path"]+"//"), "@")
	return buildOrigin{
		buildType: "urn:provgate:build:gitlab-ci:v1", repository: "https://" + host + "/" + claims["project_path"], ref: ref,
		entryPoint: config, invocation: cmp.Or(claims["job_id"], claims["pipeline_id"]),
	}
}

var commitSyntax = regexp.MustCompile(`^([0-9a-f]{40}|[0-9a-f]{64})?$`)

func (p *publication) declaredOrigin() (buildOrigin, error) {
	written := p.Annotations["vcs.repository"]
	repository, _ := formats.SplitSource(written)
	if repository == "" {
		return buildOrigin{}, fault.Errorf(
			fault.ErrInvalid,
			"provenance needs a source: send a GitHub Actions or GitLab CI token, or the annotations vcs.repository, vcs.branch and vcs.commit",
		)
	}
	o := buildOrigin{
		builder:    p.Caller.URN,
		buildType:  "urn:provgate:build:declared:v1",
		origin:     ledger.Wrapped,
		repository: "https://" + repository,
		ref:        p.Annotations["vcs.branch"],
		commit:     strings.ToLower(p.Annotations["vcs.commit"]),
	}
	if strings.Contains(written, "://") {
		o.repository = strings.TrimPrefix(withoutCredentials(written), "git+")
	}
	if o.ref != "" && !strings.HasPrefix(o.ref, "refs/") {
		o.ref = "refs/heads/" + o.ref
	}
	if !commitSyntax.MatchString(o.commit) {
		return o, fault.Errorf(
			fault.ErrInvalid,
			"the annotation vcs.commit must be a whole commit id, 40 or 64 hexadecimal digits",
		)
	}
	return o, nil
}

type material struct {
	URI        string            `json:"uri"`
	Digest     map[string]string `json:"digest,omitempty"`
	EntryPoint string            `json:"entryPoint,omitempty"`
}

// provenancePredicate is SLSA provenance v0.2. It claims no completeness.
// in-toto's generated type would leave that out, where custom Rego may read it.
type provenancePredicate struct {
	Builder struct {
		ID string `json:"id"`
	} `json:"builder"`
	BuildType  string `json:"buildType"`
	Invocation struct {
		ConfigSource material `json:"configSource"`
	} `json:"invocation"`
	Metadata struct {
		InvocationID string           `json:"buildInvocationId,omitempty"`
		Completeness formats.Complete `json:"completeness"`
		Reproducible bool             `json:"reproducible"`
	} `json:"metadata"`
	Materials []material `json:"materials"`
}

func (o buildOrigin) provenance(purls []string) provenancePredicate {
	// A ref may hold # or %, which a reader of the URI would take for syntax.
	source := material{URI: strings.TrimSuffix("git+"+o.repository+"@"+purl.Escape(o.ref, "/+"), "@")}
	for _, algorithm := range []intoto.HashAlgorithm{intoto.AlgorithmSHA1, intoto.AlgorithmSHA256} {
		if len(o.commit) == 2*algorithm.HexLength() { // which counts bytes
			source.Digest = map[string]string{algorithm.String(): o.commit}
		}
	}
	predicate := provenancePredicate{BuildType: o.buildType, Materials: []material{source}}
	source.EntryPoint = o.entryPoint
	predicate.Builder.ID = o.builder
	predicate.Invocation.ConfigSource = source
	predicate.Metadata.InvocationID = o.invocation
	for _, dependency := range purls {
		predicate.Materials = append(predicate.Materials, material{URI: dependency})
	}
	return predicate
}
