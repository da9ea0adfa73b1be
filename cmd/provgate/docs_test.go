package main

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

var (
	fence     = regexp.MustCompile("(?ms)^```(\\w*) ?([^\n]*)\n(.*?)^```$")
	link      = regexp.MustCompile(`\]\(([^)#:]+)(#[^)]*)?\)`)
	policyDoc = regexp.MustCompile(`(?m)^apiVersion: (provgate|policy\.gradle\.com)/`)
)

const exampleImage = "registry.example.org/shop/app:1.0"

func pages() []string {
	return append(h.Must(filepath.Glob(filepath.Join(h.Root(), "docs", "*.md"))), filepath.Join(h.Root(), "README.md"))
}

// TestDocs follows each page from the top, as a reader would. A fence's info string says how:
//
//	sh            run it; sh exit=N expects that code
//	sh serve      start the server in the background
//	sh interop    run it only in TestInteropDocs
//	sh skip       it needs an outside system, or the checkout, where .ci/run runs it
//	text output   the last command printed each line, in which … is any text
//	… file=PATH   save it there
//
// The other policies on a page are loaded together. A page that names exampleImage gets it in a registry on loopback.
func TestDocs(t *testing.T) {
	for _, page := range pages() {
		t.Run(strings.TrimSuffix(filepath.Base(page), ".md"), func(t *testing.T) { follow(newUser(t), page, false) })
	}
}

type reader struct {
	*user
	interop bool
	// state is a script that restores the shell's variables and folder.
	state, address, printed string
}

func follow(u *user, page string, interop bool) {
	text := string(h.Must(os.ReadFile(page)))
	for _, target := range link.FindAllStringSubmatch(fence.ReplaceAllString(text, ""), -1) {
		if _, err := os.Stat(filepath.Join(filepath.Dir(page), target[1])); err != nil {
			u.t.Errorf("a link is broken: %v", err)
		}
	}
	r := &reader{user: u, interop: interop, state: filepath.Join(u.t.TempDir(), "state"), address: "127.0.0.1:1"}
	h.OK(u.t, os.WriteFile(r.state, nil, 0o600))
	if strings.Contains(text, exampleImage) {
		image := newTwoPlatforms(h.NewRegistry(u.t, true))
		image.pushClean()
		text = strings.ReplaceAll(text, exampleImage, image.image())
	}
	var shown []string
	for i, block := range fence.FindAllStringSubmatch(text, -1) {
		language, info, body := block[1], block[2], strings.ReplaceAll(block[3], "127.0.0.1:8080", r.address)
		switch file, isFile := strings.CutPrefix(info, "file="); {
		case isFile:
			r.shell(0, fmt.Sprintf("mkdir -p %s; cat > %s <<'END-OF-FILE'\n%sEND-OF-FILE", filepath.Dir(file), file, body))
		case language == "sh":
			r.run(info, body)
		case info == "output":
			r.expect(body)
		case policyDoc.MatchString(body):
			shown = append(shown, fmt.Sprintf("shown/%d.yaml", i), body)
		}
	}
	if len(shown) > 0 {
		u.write(shown...)
		u.sh(0, "provgate policy check shown")
	}
}

func (r *reader) shell(code int, script string) {
	r.printed = r.sh(code, fmt.Sprintf(". %s; set -a; trap '{ export -p; echo \"cd $PWD\"; } > %[1]s' EXIT\n%s", r.state, script)).String()
}

func (r *reader) run(info, script string) {
	switch code, expected := strings.CutPrefix(info, "exit="); {
	case expected:
		r.shell(h.Must(strconv.Atoi(code)), script)
	case info == "serve":
		script = strings.Replace(strings.TrimRight(script, " &\n"), "provgate serve", "exec provgate serve", 1)
		r.address = h.Must(url.Parse(r.start(". " + r.state + "\n" + script + " --listen 127.0.0.1:0 --management-listen 127.0.0.1:0").URL)).Host
	case info == "" || info == "interop" && r.interop:
		r.shell(0, script)
	case info != "skip" && info != "interop":
		r.t.Errorf("the fence `sh %s` has no meaning", info)
	}
}

func (r *reader) expect(lines string) {
	for line := range strings.Lines(lines) {
		if !regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(line)), "…", ".*")).MatchString(r.printed) {
			r.t.Errorf("the page shows %q, and the command printed:\n%s", line, r.printed)
		}
	}
}
