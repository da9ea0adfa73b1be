version: "2"
run:
  build-tags: [interop]
  timeout: 20m
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/provgate/provgate]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errchkjson, errorlint, funlen, gocritic, gosec, nilerr, nolintlint, revive, unconvert, unparam]
  settings:
    funlen: {lines: 70, statements: 50}
    nolintlint: {require-explanation: true, require-specific: true}
    gosec:
      # Reading the files and calling the URLs that an operator names is this program's job,
      # and the taint rules cannot tell an operator from a stranger.
      excludes: [G304, G703, G704, G705]
    depguard:
      rules:
        engine:
          files: ["**/engine/**", "!$test"]
          deny:
            - {pkg: github.com/gin-gonic, desc: the engine imports no HTTP framework}
            - {pkg: github.com/provgate/provgate/server, desc: imports point toward the engine}
            - {pkg: github.com/provgate/provgate/connectors, desc: imports point toward the engine}
            - {pkg: github.com/provgate/provgate/policies, desc: only cmd chooses policies}
        engine-core:
          files: ["**/engine/**", "!**/engine/store/s3/**", "!**/engine/signer/kms/**", "!$test"]
          deny:
            - {pkg: github.com/aws, desc: only the S3 and KMS drivers import a cloud SDK}
            - {pkg: github.com/provgate/provgate/engine/store/, desc: only cmd chooses drivers}
            - {pkg: github.com/provgate/provgate/engine/signer/, desc: only cmd chooses drivers}
        engine-parts:
          files: ["**/engine/*/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine$, desc: the engine imports its parts and not the reverse}
        collect:
          files: ["**/engine/internal/collect/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/publish, desc: collect only reads and comes first}
            - {pkg: github.com/provgate/provgate/engine/internal/lookup, desc: collect only reads and comes first}
            - {pkg: github.com/provgate/provgate/engine/internal/gate, desc: collect only reads and comes first}
            - {pkg: github.com/provgate/provgate/engine/internal/verdict, desc: collect only reads and comes first}
            - {pkg: github.com/provgate/provgate/engine/internal/audit, desc: collect only reads and comes first}
            - {pkg: github.com/provgate/provgate/engine/internal/catalog, desc: collect only reads and comes first}
            - {pkg: github.com/provgate/provgate/engine/internal/policytest, desc: collect only reads and comes first}
            - {pkg: github.com/provgate/provgate/engine/internal/standing, desc: collect only reads and comes first}
            - {pkg: github.com/provgate/provgate/engine/internal/withdraw, desc: collect only reads and comes first}
            - {pkg: github.com/provgate/provgate/engine/internal/registry, desc: collect only reads and comes first}
            - {pkg: github.com/provgate/provgate/engine/internal/signing, desc: collect only reads and comes first}
        gate:
          files: ["**/engine/internal/gate/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/publish, desc: a gate turns evidence into rows and touches no store}
            - {pkg: github.com/provgate/provgate/engine/internal/collect, desc: a gate turns evidence into rows and touches no store}
            - {pkg: github.com/provgate/provgate/engine/internal/lookup, desc: a gate turns evidence into rows and touches no store}
            - {pkg: github.com/provgate/provgate/engine/internal/verdict, desc: a gate turns evidence into rows and touches no store}
            - {pkg: github.com/provgate/provgate/engine/internal/audit, desc: a gate turns evidence into rows and touches no store}
            - {pkg: github.com/provgate/provgate/engine/internal/catalog, desc: a gate turns evidence into rows and touches no store}
            - {pkg: github.com/provgate/provgate/engine/internal/policytest, desc: a gate turns evidence into rows and touches no store}
            - {pkg: github.com/provgate/provgate/engine/internal/standing, desc: a gate turns evidence into rows and touches no store}
            - {pkg: github.com/provgate/provgate/engine/internal/withdraw, desc: a gate turns evidence into rows and touches no store}
            - {pkg: github.com/provgate/provgate/engine/internal/registry, desc: a gate turns evidence into rows and touches no store}
            - {pkg: github.com/provgate/provgate/engine/internal/signing, desc: a gate turns evidence into rows and touches no store}
        publish:
          files: ["**/engine/internal/publish/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/collect, desc: publishing reads no evidence and gives no verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/lookup, desc: publishing reads no evidence and gives no verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/verdict, desc: publishing reads no evidence and gives no verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/audit, desc: publishing reads no evidence and gives no verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/catalog, desc: publishing reads no evidence and gives no verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/policytest, desc: publishing reads no evidence and gives no verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/standing, desc: publishing reads no evidence and gives no verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/withdraw, desc: publishing reads no evidence and gives no verdict}
        lookup:
          files: ["**/engine/internal/lookup/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/publish, desc: a look-up comes before the verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/verdict, desc: a look-up comes before the verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/audit, desc: a look-up comes before the verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/catalog, desc: a look-up comes before the verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/policytest, desc: a look-up comes before the verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/standing, desc: a look-up comes before the verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/withdraw, desc: a look-up comes before the verdict}
        verdict:
          files: ["**/engine/internal/verdict/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/publish, desc: a verdict is made from rows alone}
            - {pkg: github.com/provgate/provgate/engine/internal/collect, desc: a verdict is made from rows alone}
            - {pkg: github.com/provgate/provgate/engine/internal/lookup, desc: a verdict is made from rows alone}
            - {pkg: github.com/provgate/provgate/engine/internal/audit, desc: a verdict is made from rows alone}
            - {pkg: github.com/provgate/provgate/engine/internal/catalog, desc: a verdict is made from rows alone}
            - {pkg: github.com/provgate/provgate/engine/internal/policytest, desc: a verdict is made from rows alone}
            - {pkg: github.com/provgate/provgate/engine/internal/standing, desc: a verdict is made from rows alone}
            - {pkg: github.com/provgate/provgate/engine/internal/withdraw, desc: a verdict is made from rows alone}
        audit:
          files: ["**/engine/internal/audit/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/publish, desc: an audit only reads a verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/collect, desc: an audit only reads a verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/lookup, desc: an audit only reads a verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/catalog, desc: an audit only reads a verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/policytest, desc: an audit only reads a verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/standing, desc: an audit only reads a verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/withdraw, desc: an audit only reads a verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/registry, desc: an audit only reads a verdict}
            - {pkg: github.com/provgate/provgate/engine/internal/signing, desc: an audit only reads a verdict}
        catalog:
          files: ["**/engine/internal/catalog/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/publish, desc: the catalog only reads}
            - {pkg: github.com/provgate/provgate/engine/internal/lookup, desc: the catalog only reads}
            - {pkg: github.com/provgate/provgate/engine/internal/audit, desc: the catalog only reads}
            - {pkg: github.com/provgate/provgate/engine/internal/policytest, desc: the catalog only reads}
            - {pkg: github.com/provgate/provgate/engine/internal/standing, desc: the catalog only reads}
            - {pkg: github.com/provgate/provgate/engine/internal/withdraw, desc: the catalog only reads}
            - {pkg: github.com/provgate/provgate/engine/internal/registry, desc: the catalog only reads}
            - {pkg: github.com/provgate/provgate/engine/internal/signing, desc: the catalog only reads}
        standing:
          files: ["**/engine/internal/standing/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/publish, desc: whether a pass stands is only read}
            - {pkg: github.com/provgate/provgate/engine/internal/lookup, desc: whether a pass stands is only read}
            - {pkg: github.com/provgate/provgate/engine/internal/audit, desc: whether a pass stands is only read}
            - {pkg: github.com/provgate/provgate/engine/internal/catalog, desc: whether a pass stands is only read}
            - {pkg: github.com/provgate/provgate/engine/internal/policytest, desc: whether a pass stands is only read}
            - {pkg: github.com/provgate/provgate/engine/internal/withdraw, desc: whether a pass stands is only read}
            - {pkg: github.com/provgate/provgate/engine/internal/registry, desc: whether a pass stands is only read}
            - {pkg: github.com/provgate/provgate/engine/internal/signing, desc: whether a pass stands is only read}
        withdraw:
          files: ["**/engine/internal/withdraw/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/publish, desc: a withdrawal is only signed and stored}
            - {pkg: github.com/provgate/provgate/engine/internal/lookup, desc: a withdrawal is only signed and stored}
            - {pkg: github.com/provgate/provgate/engine/internal/audit, desc: a withdrawal is only signed and stored}
            - {pkg: github.com/provgate/provgate/engine/internal/catalog, desc: a withdrawal is only signed and stored}
            - {pkg: github.com/provgate/provgate/engine/internal/policytest, desc: a withdrawal is only signed and stored}
            - {pkg: github.com/provgate/provgate/engine/internal/standing, desc: a withdrawal is only signed and stored}
        below-the-steps:
          files:
            - "**/engine/internal/{evidence,fault,formats,intake,keyless,ledger,match,opa,registry,signing,support}/**"
            - "**/engine/{attest,policy,report,signer,store}/**"
            - "!$test"
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/publish, desc: the steps import these and not the reverse}
            - {pkg: github.com/provgate/provgate/engine/internal/collect, desc: the steps import these and not the reverse}
            - {pkg: github.com/provgate/provgate/engine/internal/lookup, desc: the steps import these and not the reverse}
            - {pkg: github.com/provgate/provgate/engine/internal/gate, desc: the steps import these and not the reverse}
            - {pkg: github.com/provgate/provgate/engine/internal/verdict, desc: the steps import these and not the reverse}
            - {pkg: github.com/provgate/provgate/engine/internal/audit, desc: the steps import these and not the reverse}
            - {pkg: github.com/provgate/provgate/engine/internal/catalog, desc: the steps import these and not the reverse}
            - {pkg: github.com/provgate/provgate/engine/internal/policytest, desc: the steps import these and not the reverse}
            - {pkg: github.com/provgate/provgate/engine/internal/standing, desc: the steps import these and not the reverse}
            - {pkg: github.com/provgate/provgate/engine/internal/withdraw, desc: the steps import these and not the reverse}
        index:
          files: ["**/engine/internal/{index,rejudge,storecheck}/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/publish, desc: these only read the store}
            - {pkg: github.com/provgate/provgate/engine/internal/lookup, desc: these only read the store}
            - {pkg: github.com/provgate/provgate/engine/internal/withdraw, desc: these only read the store}
            - {pkg: github.com/provgate/provgate/engine/internal/signing, desc: these only read the store}
        beside-the-index:
          files: ["**/engine/*/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/internal/index, desc: no verdict may depend on the index}
        databases:
          files: ["**/engine/**", "**/server/**", "**/connectors/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/internal/database, desc: only cmd chooses drivers}
        json:
          files: ["$all", "!**/internal/jsonx/**"]
          deny:
            - {pkg: github.com/go-json-experiment, desc: use internal/jsonx}
        harness:
          files: ["$all", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/internal/harness, desc: only tests use the harness}
        server-parts:
          files: ["**/server/internal/**", "!$test"]
          deny:
            - {pkg: github.com/gin-gonic, desc: these parts must serve any listener}
            - {pkg: github.com/provgate/provgate/server$, desc: the server imports its parts and not the reverse}
        edges:
          files: ["**/server/**", "**/connectors/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/engine/store/, desc: only cmd chooses drivers}
            - {pkg: github.com/aws, desc: only the S3 and KMS drivers import a cloud SDK}
        server:
          files: ["**/server/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/connectors, desc: only cmd wires the parts together}
        connectors:
          files: ["**/connectors/**", "!$test"]
          deny:
            - {pkg: github.com/provgate/provgate/server, desc: only cmd wires the parts together}
        rego:
          files: ["**/rego/**", "**/policies/**", "!$test"]
          deny:
            - {pkg: github.com/, desc: these packages only embed files}
  exclusions:
    presets: [std-error-handling]
    rules:
      # Tables of cases are long, and tests start programs and write scratch files.
      - {path: '_test\.go|internal/harness', linters: [funlen, gosec]}
