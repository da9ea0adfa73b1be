package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

// Each folder of testdata/cases has files that once got a wrong verdict, and a steps.txt:
//
//	$ ARGS        runs provgate; $DIGEST is a fixed digest
//	exit N...     it must exit with one of these
//	says TEXT     its output must hold this, in any letter case
//	lacks TEXT    and must not hold this
//	keep NAME RE  $NAME becomes the last match in its output, or that match's group
func TestCases(t *testing.T) {
	scripts := h.Must(filepath.Glob(filepath.Join(h.Root(), "testdata", "cases", "*", "steps.txt")))
	h.Equal(t, len(scripts) > 0, true)
	for _, script := range scripts {
		folder := filepath.Dir(script)
		t.Run(filepath.Base(folder), func(t *testing.T) {
			t.Parallel()
			u := userOfCase(t, folder)
			runSteps(t, u, string(u.read("steps.txt")), runStep)
		})
	}
}

func userOfCase(t *testing.T, folder string) *user {
	u := newUser(t).with("DIGEST=sha256:"+strings.Repeat("ab", 32), "PROVGATE_DATA=data")
	h.OK(t, os.CopyFS(u.dir, os.DirFS(folder)))
	return u
}

type stepRunner func(t *testing.T, u *user, args string) (output, code string)

func runSteps(t *testing.T, u *user, steps string, run stepRunner) {
	var command, output, code string
	for line := range strings.Lines(steps) {
		word, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		holds := true
		switch word {
		case "", "#":
		case "$":
			command = rest
			output, code = run(t, u, rest)
		case "exit":
			holds = strings.Contains(" "+rest+" ", " "+code+" ")
		case "says", "lacks":
			holds = strings.Contains(strings.ToLower(output), strings.ToLower(rest)) == (word == "says")
		case "keep":
			name, pattern, _ := strings.Cut(rest, " ")
			matches := regexp.MustCompile(pattern).FindAllStringSubmatch(output, -1)
			if holds = len(matches) > 0; holds {
				last := matches[len(matches)-1]
				u = u.with(name + "=" + last[len(last)-1])
			}
		default:
			t.Fatalf("%q is no step", line)
		}
		if !holds {
			t.Errorf("provgate %s\nexits with %s, and this does not hold: %s%s", command, code, line, output)
		}
	}
}

func runStep(t *testing.T, u *user, args string) (output, code string) {
	cmd := u.command("provgate " + args)
	printed, err := cmd.CombinedOutput()
	if err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return string(printed), strconv.Itoa(cmd.ProcessState.ExitCode())
}
