package main

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer"
)

// shape sizes a workload. The reference one has 1,000 packages, 500 patterns and 20 policies.
type shape struct{ packages, patterns, policySets int }

var reference = shape{packages: 1000, patterns: 500, policySets: 1}

// workload is one gate and the evidence of its artifacts, generated from a seed.
type workload struct {
	shape
	ci     signer.Signer
	purls  []string
	denied []string
	sbom   []byte
	// more is policies beside the reference gate's.
	more string
}

const (
	mavenGroups = 80
	npmScopes   = 12
)

func newWorkload(seed uint64, s shape, ci signer.Signer) (*workload, error) {
	w := &workload{shape: s, ci: ci}
	random := rand.New(rand.NewPCG(seed, 0)) //nolint:gosec // It must repeat.
	word := func() string {
		letters := make([]byte, 4+random.IntN(6))
		for i := range letters {
			letters[i] = "abcdefghijklmnopqrstuvwxyz"[random.IntN(26)]
		}
		return string(letters)
	}
	// Six in ten packages are Maven's, three are npm's without a scope, and one has a scope.
	// Patterns draw on the same groups, so that the index has something to look at.
	name := func(i int) string {
		switch {
		case i%10 < 6:
			return fmt.Sprintf("pkg:maven/org.vendor%d.platform/%s-%s", random.IntN(mavenGroups), word(), word())
		case i%10 < 9:
			return fmt.Sprintf("pkg:npm/%s-%s", word(), word())
		}
		return fmt.Sprintf("pkg:npm/%%40scope%d/%s", random.IntN(npmScopes), word())
	}
	for i := range s.packages {
		w.purls = append(w.purls, fmt.Sprintf("%s@%d.%d.%d", name(i), 1+random.IntN(9), random.IntN(30), random.IntN(10)))
	}
	for i := range s.patterns {
		pattern := name(random.IntN(10))
		if i%10 == 0 {
			pattern += "-*"
		}
		w.denied = append(w.denied, pattern)
	}
	var err error
	w.sbom, err = sbomOf(w.purls, random)
	return w, err
}

var licenses = []string{
	"MIT", "MIT", "MIT", "Apache-2.0", "Apache-2.0", "Apache-2.0", "ISC", "BSD-3-Clause", "BSD-2-Clause", "EPL-2.0", "MPL-2.0",
	"MIT OR Apache-2.0", "EPL-2.0 OR GPL-2.0-only", "CC0-1.0", "0BSD",
}

// sbomOf writes about 2 KB for each package, as CycloneDX's Maven and npm tools do.
func sbomOf(purls []string, random *rand.Rand) ([]byte, error) {
	type pair = map[string]string
	type component struct {
		Type        string `json:"type"`
		Ref         string `json:"bom-ref"`
		Name        string `json:"name"`
		Version     string `json:"version"`
		Description string `json:"description"`
		Purl        string `json:"purl"`
		Licenses    []pair `json:"licenses"`
		Hashes      []pair `json:"hashes"`
		References  []pair `json:"externalReferences"`
	}
	bom := struct {
		Format     string      `json:"bomFormat"`
		Version    string      `json:"specVersion"`
		Components []component `json:"components"`
	}{Format: "CycloneDX", Version: "1.6"}
	for _, purl := range purls {
		name, version, _ := strings.Cut(purl[strings.LastIndexByte(purl, '/')+1:], "@")
		c := component{
			Type: "library", Ref: purl, Name: name, Version: version, Purl: purl, Description: strings.Repeat("A library that is called "+name+". ", 4),
			Licenses: []pair{{"expression": licenses[random.IntN(len(licenses))]}},
		}
		sum := fmt.Sprintf("%x", sha256.Sum256([]byte(purl)))
		for _, algorithm := range []string{"SHA-256", "SHA3-256", "BLAKE2b-256", "BLAKE3"} {
			c.Hashes = append(c.Hashes, pair{"alg": algorithm, "content": sum})
		}
		for _, kind := range []string{"website", "vcs", "issue-tracker", "distribution", "build-system", "mailing-list", "documentation"} {
			c.References = append(c.References, pair{"type": kind, "url": "https://code.example.org/projects/" + name + "/" + kind})
		}
		bom.Components = append(bom.Components, c)
	}
	return json.MarshalIndent(bom, "", "  ")
}

func artifactNumber(n int) attest.Artifact {
	return attest.Artifact{
		Package: attest.Package{Type: "maven", Namespace: "org.example", Name: fmt.Sprintf("app%d", n)}, Version: "1.0.0",
		Digest: attest.Digest{Algorithm: "sha256", Hex: fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, n)))},
	}
}

var predicates = map[string]string{
	attest.TypeBuildTool:              `{"buildId":"b1","toolType":"gradle","toolVersion":"8.10","agentVersion":"4.2"}`,
	attest.TypeJavaToolchains:         `{"toolchains":[{"vendor":"Eclipse Adoptium","versions":["21.0.4"]}]}`,
	attest.TypeDependencyRepositories: `{"uris":["https://repo.example.org/maven","https://repo.example.org/npm"]}`,
	"https://slsa.dev/provenance/v1": `{"buildDefinition":{"buildType":"https://actions.github.io/buildtypes/workflow/v1",
		"externalParameters":{"workflow":{"ref":"refs/heads/main","repository":"https://git.example.org/shop/app","path":"release.yml"}},
		"resolvedDependencies":[{"uri":"git+https://git.example.org/shop/app@refs/heads/main","digest":{"gitCommit":"c0ffee"}}]},
		"runDetails":{"builder":{"id":"https://ci.example.org/runner"}}}`,
	"https://ci.example.org/tests/v1":  `{"coverage":87.5,"failed":0,"skipped":2,"suites":[{"name":"unit","passed":true},{"name":"integration","passed":true}]}`,
	"https://ci.example.org/review/v1": `{"author":"author-1","approvals":["reviewer-1","reviewer-2"],"ticket":"CHG-1042","branch":"main"}`,
}

// attachments are seven of an artifact's eight attestations; publishing adds publish-repositories.
func (w *workload) attachments(ctx context.Context, a attest.Artifact) ([][]byte, error) {
	files := [][]byte{w.sbom}
	for predicateType, predicate := range predicates {
		envelope, err := w.envelope(ctx, a, predicateType, []byte(predicate))
		if err != nil {
			return nil, err
		}
		files = append(files, envelope)
	}
	return files, nil
}

func (w *workload) envelope(ctx context.Context, a attest.Artifact, predicateType string, predicate []byte) ([]byte, error) {
	subject, err := attest.NewSubject(a, "", nil)
	if err != nil {
		return nil, err
	}
	envelope := attest.Envelope{PayloadType: attest.PayloadType}
	if envelope.Payload, err = attest.NewPayload(subject, predicateType, predicate); err != nil {
		return nil, err
	}
	sig, err := w.ci.Sign(ctx, slices.Concat(envelope.PAE()))
	if err != nil {
		return nil, err
	}
	envelope.Signatures = []attest.Signature{{KeyID: w.ci.Public().ID(), Sig: sig}}
	return envelope.JSON()
}
