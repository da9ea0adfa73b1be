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
