rules:
  idiomatic:
    directory-package-mismatch:
      exclude-test-suffix: true
      # An author's module lies beside its policy, whatever its package.
      ignore:
        files: ["policies/**"]
    prefer-set-or-object-rule:
      # OPA evaluates a complete rule once, and a partial one again for each key that is asked for.
      level: ignore
  imports:
    circular-import:
      # The glue in data.provgate.checks calls the library, and that asks the glue for findings. No rule is recursive.
      level: ignore
    prefer-package-imports:
      ignore-import-paths: [data.provgate.gate]
    unresolved-import:
      except-imports: [data.provgate.gate]
    unresolved-reference:
      # The compiler writes these into each bundle.
      except-paths: [data.provgate.gate, data.provgate.gate.**, data.provgate.routes, data.provgate.modules, data.provgate.modules.*]
  performance:
    with-outside-test-context:
      ignore:
        files: ["*_test.rego"]
  style:
    external-reference:
      # Functions take positions and look the data up, because OPA compares arguments deeply.
      level: ignore
