package main

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

var (
	fence       = regexp.MustCompile("(?ms)^```(\\w*) ?([^\n]*)\n(.*?)^```$")
	link        = regexp.MustCompile(`\]\(([^)#:]*)(#[^)]*)?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\w -]`)
	policyDoc   = regexp.MustCompile(`(?m)^apiVersion: (provgate|policy\.gradle\.com)/`)
)

const exampleImage = "registry.example.org/shop/app:1.0"

func pages() []string {
	var all []string
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/guides/*.md"} {
		all = append(all, h.Must(filepath.Glob(filepath.Join(h.Root(), pattern)))...)
	}
	return all
}

// anchorsOf gives the headings of a page as GitHub names them in links.
func anchorsOf(page []byte) (anchors []string) {
	for _, title := range heading.FindAllSubmatch(fence.ReplaceAll(page, nil), -1) {
		plain := punctuation.ReplaceAllString(strings.ToLower(string(title[1])), "")
		anchors = append(anchors, "#"+strings.ReplaceAll(plain, " ", "-"))
	}
	return anchors
}

func checkLinks(t *testing.T, page, text string) {
	for _, target := range link.FindAllStringSubmatch(fence.ReplaceAllString(text, ""), -1) {
		file := filepath.Join(filepath.Dir(page), cmp.Or(target[1], filepath.Base(page)))
		if _, err := os.Stat(file); err != nil {
			t.Errorf("a link is broken: %v", err)
		} else if target[2] != "" && !slices.Contains(anchorsOf(h.Must(os.ReadFile(file))), target[2]) {
			t.Errorf("%s has no heading %s", file, target[2])
		}
	}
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
// A guide runs in an empty folder.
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
	checkLinks(u.t, page, text)
	r := &reader{user: u, interop: interop, state: filepath.Join(u.t.TempDir(), "state"), address: "127.0.0.1:1"}
	h.OK(u.t, os.WriteFile(r.state, nil, 0o600))
	if filepath.Base(filepath.Dir(page)) == "guides" {
		r.shell(0, "mkdir empty; cd empty")
	}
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
