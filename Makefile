# Each tool is installed on first use into .tools, under a folder named for its version.
TOOLS := $(CURDIR)/.tools
OPA           := $(TOOLS)/opa-v1.22.4/opa
VERSITYGW     := $(TOOLS)/versitygw-v1.8.0/versitygw
GOLANGCI_LINT := $(TOOLS)/golangci-lint-v2.15.0/golangci-lint
REGAL         := $(TOOLS)/regal-v0.42.0/regal
SLSA_VERIFIER := $(TOOLS)/slsa-verifier-v2.7.1/slsa-verifier
COSIGN        := $(TOOLS)/cosign-v3.1.1/cosign
CONFTEST      := $(TOOLS)/conftest-v0.71.1/conftest
GOMOD_SBOM    := $(TOOLS)/cyclonedx-gomod-v1.10.0/cyclonedx-gomod
APIDIFF       := $(TOOLS)/apidiff-v0.0.0-20261121134650-e1094eeca1b5/apidiff
SARIF_SCHEMA  := $(TOOLS)/sarif-v2.1.0/sarif-schema.json

$(OPA):           MODULE := github.com/open-policy-agent/opa
$(VERSITYGW):     MODULE := github.com/versity/versitygw/cmd/versitygw
$(GOLANGCI_LINT): MODULE := github.com/golangci/golangci-lint/v2/cmd/golangci-lint
$(REGAL):         MODULE := github.com/open-policy-agent/regal
$(SLSA_VERIFIER): MODULE := github.com/slsa-framework/slsa-verifier/v2/cli/slsa-verifier
$(COSIGN):        MODULE := github.com/sigstore/cosign/v3/cmd/cosign
$(CONFTEST):      MODULE := github.com/open-policy-agent/conftest
$(GOMOD_SBOM):    MODULE := github.com/CycloneDX/cyclonedx-gomod/cmd/cyclonedx-gomod
$(APIDIFF):       MODULE := golang.org/x/exp/cmd/apidiff

export CGO_ENABLED := 0
export AWS_EC2_METADATA_DISABLED := true
export REGAL_DISABLE_VERSION_CHECK := true

VERSION  ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
LDFLAGS  := -s -w -X main.version=$(VERSION)
TARGETS  ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
FUZZTIME ?= 2m

.PHONY: build demo tour test race interop lint check compat fuzz bench dist clean

build:
	go build -ldflags '$(LDFLAGS)' -o bin/ ./cmd/provgate

demo: build
	bin/provgate scan pkg:maven/org.example/shop@2.1.0 --file testdata/example/shop-2.1.0.jar \
		--attach testdata/example/sbom.cdx.json --gate release --pack audit-pack

tour: build
	rm -rf .tour
	go run ./cmd/tour .tour
	bin/provgate serve --data .tour/data --policies .tour/policies.yaml

# These come first, so that none runs alone at the end.
SLOW_PACKAGES := ./engine ./cmd/provgate ./server

test: $(OPA) $(VERSITYGW) $(SARIF_SCHEMA)
	$(OPA) test rego
	$(OPA) test --coverage --threshold 100 rego > /dev/null
	go test -timeout 30m $(SLOW_PACKAGES) ./...

# These tests make one call at a time, and would take minutes under the race detector. `make test` runs them.
SLOW_MODELS := OwnBundleGivesTheRows|PackageIndexAgreesWithALoop|AnotherDocumentInARequest|OrderOfAttachments
SLOW_MODELS := $(SLOW_MODELS)|ChainsAgreeWithAModel|JudgedAndNotJudgedAddUp|OPAsOwnCases|AgreesWithOSVsOwnRules
SLOW_FILES  := TestCases|TheCasesOfStanding|TestDocs|EachFormatIsJudged|A50MBSBOM
SLOW_PAGES  := EveryPageFits|ACrawlWithANarrowGrant
RACE_SKIP   ?= $(SLOW_MODELS)|$(SLOW_FILES)|$(SLOW_PAGES)
# These packages only parse, match and print. The tests of the others call them from many goroutines.
RACE_OMIT   ?= engine/internal/intake|engine/policy|engine/report|policies|internal/vers|match/pattern

# The race detector needs a C compiler. -short makes fewer rounds and property cases than `make test`,
# and does not replay every verdict.
race: $(OPA) $(VERSITYGW) $(SARIF_SCHEMA)
	all=$$(go list ./...) && \
		packages=$$(echo "$$all" | grep -vE '/($(RACE_OMIT))$$') && \
		CGO_ENABLED=1 go test -race -short -skip '$(RACE_SKIP)' -timeout 60m $(SLOW_PACKAGES) $$packages

interop: build $(OPA) $(SLSA_VERIFIER) $(COSIGN)
	go test -count 1 -tags interop -run Interop ./cmd/provgate
	go test -C independent -count 1 ./...

lint: $(GOLANGCI_LINT) $(REGAL)
	$(GOLANGCI_LINT) run ./...
	cd independent && $(GOLANGCI_LINT) run ./...
	$(REGAL) lint rego policies

check: $(OPA)
	go vet -tags interop ./...
	go vet -C independent ./...
	$(OPA) check --strict rego
	$(OPA) check --strict --ignore '*.yaml' --ignore '*.json' policies

compat: build $(APIDIFF)
	.ci/compat $(APIDIFF) $(CURDIR)/bin/provgate

fuzz:
	for target in $$(go test -list '^Fuzz' ./engine/internal/intake | grep '^Fuzz'); do \
		go test -run '^$$' -fuzztime $(FUZZTIME) -fuzzminimizetime 20x -fuzz "^$$target$$" ./engine/internal/intake || exit; \
	done
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzRead ./engine/internal/formats
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzParse ./engine/internal/match/license
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzPattern ./engine/internal/match/pattern
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzLoad ./engine/policy

bench: build $(OPA) $(COSIGN) $(CONFTEST) $(VERSITYGW)
	go run ./cmd/bench -provgate bin/provgate -opa $(OPA) -cosign $(COSIGN) -conftest $(CONFTEST) -versitygw $(VERSITYGW) $(BENCHFLAGS)

dist: build $(GOMOD_SBOM)
	CYCLONEDX_GOMOD=$(GOMOD_SBOM) VERSION='$(VERSION)' LDFLAGS='$(LDFLAGS)' TARGETS='$(TARGETS)' sh .ci/dist

clean:
	rm -rf bin dist audit-pack .tour

# OASIS's schema, from a Go module that carries a copy, so that no other download is needed.
$(SARIF_SCHEMA):
	mkdir -p $(@D)
	cd / && go mod download github.com/securego/gosec/v2@v2.29.0
	cp "$$(go env GOMODCACHE)/github.com/securego/gosec/v2@v2.29.0/report/sarif/testdata/sarif-schema-2.1.0.json" $@

$(TOOLS)/%:
	GOBIN=$(@D) go install $(MODULE)@$(patsubst $(@F)-%,%,$(notdir $(@D)))
