// Package harness is what provgate's tests share: real keys, a real engine whose every scan is
// replayed by stock OPA, a real S3 server, and stand-ins for the services that cannot run here.
package harness

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

// Root is the repository's folder. A test starts in its package's folder, which is below it.
func Root() string {
	for dir := Must(os.Getwd()); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "internal", "harness")); err == nil {
			return dir
		}
	}
	panic("the tests must run inside the repository")
}

// Missing skips a test that lacks something, except in CI, where nothing may go untested.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("%s is missing", what)
	}
	t.Skipf("%s is missing", what)
}

// Tool returns the path of something that the Makefile installs.
func Tool(t testing.TB, name string) string {
	t.Helper()
	found, _ := filepath.Glob(filepath.Join(Root(), ".tools", "*", name))
	if len(found) == 0 {
		Missing(t, name+", which `make test` installs,")
	}
	return found[len(found)-1]
}

// Corpus returns a path in the folder of real files that PROVGATE_CORPUS names, or skips the test.
func Corpus(t testing.TB, name string) string {
	t.Helper()
	if os.Getenv("PROVGATE_CORPUS") == "" {
		t.Skip("PROVGATE_CORPUS is not set")
	}
	return filepath.Join(os.Getenv("PROVGATE_CORPUS"), name)
}

// Rounds is how often a test repeats itself: n times, or a quarter of that with -short.
func Rounds(n int) int {
	if testing.Short() {
		return (n + 3) / 4
	}
	return n
}

// Must returns a value that a test's own set-up cannot do without.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// OK stops the test on an error.
func OK(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Equal fails the test unless the values are deeply equal.
func Equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("\n got: %+v\nwant: %+v", got, want)
	}
}

// Contains fails the test unless the text, bytes or error holds every part.
func Contains(t testing.TB, value any, parts ...string) {
	t.Helper()
	text := fmt.Sprintf("%s", value)
	for _, part := range parts {
		if value == nil || !strings.Contains(text, part) {
			t.Errorf("%q is not in: %.3000s", part, text)
		}
	}
}

// Lacks fails the test if the text, bytes or error holds any part.
func Lacks(t testing.TB, value any, parts ...string) {
	t.Helper()
	text := fmt.Sprintf("%s", value)
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("%q is in: %.3000s", part, text)
		}
	}
}

// Decode reads JSON.
func Decode[T any, Text ~string | ~[]byte](data Text) T {
	var value T
	if err := json.Unmarshal([]byte(data), &value); err != nil {
		panic(fmt.Sprintf("%v in %.500s", err, data))
	}
	return value
}

// JSON writes JSON.
func JSON(value any) []byte { return Must(json.Marshal(value)) }

// SameJSON fails the test unless both are the same JSON value.
func SameJSON[A, B ~string | ~[]byte](t testing.TB, got A, want B) {
	t.Helper()
	if !reflect.DeepEqual(Decode[any](got), Decode[any](want)) {
		t.Errorf("\n got: %.3000s\nwant: %.3000s", got, want)
	}
}

// Write puts files in a folder, given as names and contents in turn, and returns the folder.
func Write(t testing.TB, dir string, files ...string) string {
	t.Helper()
	for i := 0; i < len(files); i += 2 {
		path := filepath.Join(dir, files[i])
		OK(t, os.MkdirAll(filepath.Dir(path), 0o750))
		OK(t, os.WriteFile(path, []byte(files[i+1]), 0o600))
	}
	return dir
}

// Files lists the files below a folder.
func Files(t testing.TB, dir string) (files []string) {
	t.Helper()
	OK(t, filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, path)
		}
		return err
	}))
	return files
}
