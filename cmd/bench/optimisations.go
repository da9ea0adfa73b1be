package main

// optimisations lists the code that is there only for speed or memory, each with the edits that undo it.
// docs/performance.md has the results.
var optimisations = []optimisation{
	{"control", underLoad, nil},

	{"evidence-cache", repeatScan, []edit{{"engine/engine.go", "Entry](c.Limits.CacheSize)", "Entry](0)"}}},
	{"description-cache", repeatScan, []edit{{"engine/engine.go", "Copy](knownCopies)", "Copy](0)"}}},
	{"blob-cache", repeatScan, []edit{{"engine/internal/ledger/ledger.go", "(knownBlobs)", "(0)"}}},
	{"folder-cache", repeatScan, []edit{{"engine/store/fs/fs.go", " || f.durable.Contains(dir)", ""}}},
	{"password-cache", repeatScan, []edit{{"server/basic.go", "p.proven.Store(user, mac)", ""}}},
	{"prepared-query", repeatScan, []edit{{"engine/internal/eval/eval.go", "plain:    sync.OnceValues(", "plain: ("}}},
	{"heap-floor", underLoad, []edit{{"cmd/provgate/serve.go", "defer runtime.KeepAlive(heapFloor())", ""}}},
	{"spare-threads", slowest, []edit{{"cmd/provgate/serve.go", " + spareThreads", ""}}},

	{"plain-rows", underLoad, []edit{
		{"rego/provgate/judge/judge.rego", "check := gate.checks[n]", "false; check := gate.checks[n]"},
		{"rego/provgate/row/row.rego", "# Most rows are this plain.", "false #"},
	}},
	{"name-index", repeatScan, []edit{{"engine/internal/pattern/index.go", "if !isWild(rule.key) {", "if false {"}}},
	{"whole-groups", repeatScan, []edit{{"engine/internal/pattern/index.go", "anyVersion := ", "anyVersion := false && "}}},
	{"wildcard-filter", repeatScan, []edit{{"engine/internal/pattern/index.go", "Compile(groups...), Compile(names...)", `Compile("**"), Compile("**")`}}},
	{"wildcard-hint", wildNames, []edit{{"rego/provgate/kinds/package_url/package_url.rego", "contains(key, input.spec.index.rules[position].hint)", ""}}},

	{"single-read", firstScan, []edit{{"engine/read.go", "h.bytes <= heldBytes || ", ""}}},
	{"parallel-reads", firstOnS3, []edit{{"engine/read.go", "reads.SetLimit(parallelReads)", "reads.SetLimit(1)"}}},
	{"parallel-writes", firstOnS3, []edit{{"engine/internal/ledger/records.go", "SetLimit(parallelWrites)", "SetLimit(1)"}}},

	{"sliced-json", largeSBOM, []edit{
		instead("engine/internal/text/json.go", "func Members(data []byte) (map[string]jsontext.Value, error) {",
			"var members map[string]jsontext.Value; err := Unmarshal(data, &members); return members, err"),
		instead("engine/internal/text/json.go", "func UnmarshalExcept(data []byte, large string, into any) (jsontext.Value, error) {",
			"members, err := Members(data); return members[large], errors.Join(err, Unmarshal(data, into))"),
	}},
	{"sliced-record", largeSBOM, []edit{instead("engine/internal/ledger/records.go", "func DecodeRecord(body []byte) (Record, error) {",
		"var r Record; err := text.Unmarshal(body, &r); return r, err")}},
	{"envelope-writer", largeSBOM, []edit{instead("engine/attest/envelope.go", "func (e Envelope) JSON() ([]byte, error) {", "return text.Marshal(e)")}},
	{"split-pae", rotating, []edit{{"engine/signer/public.go", ":= envelope.PAE()", ":= []byte(nil), slices.Concat(envelope.PAE())"}}},
	{"own-parser", rotating, []edit{instead("engine/internal/eval/json.go", "func Parse(data []byte) (*ast.Term, error) {",
		"value, err := ast.ValueFromReader(bytes.NewReader(data)); return ast.NewTerm(value), err")}},
	{"parsing-turns", rotating, []edit{{"engine/engine.go", "max(2, runtime.GOMAXPROCS(0))", "1000 * runtime.GOMAXPROCS(0)"}}},
}

// instead gives a function another body. The old one stays behind it, so that its imports are still used.
func instead(file, signature, body string) edit {
	return edit{file, signature, signature + "\n{ " + body + " }"}
}
