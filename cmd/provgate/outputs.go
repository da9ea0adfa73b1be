package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/report"
)

// reportFile is one --output.
type reportFile struct {
	format, path string
	file         *os.File
}

func checkFormat(format string) error {
	if !slices.Contains(report.Formats(), format) {
		return fmt.Errorf("there is no format %q; use one of: %s", format, strings.Join(report.Formats(), ", "))
	}
	return nil
}

// parseOutputs refuses a report that would overwrite another, or one of the scan's own files.
func parseOutputs(outputs, inputs []string) (reports []reportFile, _ error) {
	taken := slices.Clone(inputs)
	for _, output := range outputs {
		format, path, _ := strings.Cut(output, "=")
		if path == "" || path == "-" {
			return nil, fmt.Errorf("--output %q: write it as FORMAT=FILE; --format chooses what is printed", output)
		}
		if err := checkFormat(format); err != nil {
			return nil, fmt.Errorf("--output: %w", err)
		}
		if slices.ContainsFunc(taken, func(other string) bool { return isSameFile(path, other) }) {
			return nil, fmt.Errorf("--output %q: this scan already uses that file; name another", output)
		}
		taken = append(taken, path)
		reports = append(reports, reportFile{format: format, path: path})
	}
	return reports, nil
}

func isSameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	if firstErr == nil && secondErr == nil {
		return os.SameFile(first, second) && first.Mode().IsRegular()
	}
	return filepath.Clean(a) == filepath.Clean(b)
}

// createReports comes before the scan, so that a bad path signs nothing, and a scan that fails leaves no old report.
func createReports(reports []reportFile) error {
	for i, r := range reports {
		err := os.MkdirAll(filepath.Dir(r.path), 0o750)
		if err == nil {
			reports[i].file, err = os.Create(r.path)
		}
		if err != nil {
			return fmt.Errorf("--output %s: %w", r.format, err)
		}
	}
	return nil
}

func writeReports(reports []reportFile, verdict report.Verdict, options report.Options) (failures error) {
	for _, r := range reports {
		options.Format = r.format
		if err := errors.Join(report.Write(r.file, verdict, options), r.file.Close()); err != nil {
			failures = errors.Join(failures, fmt.Errorf("--output %s: %w", r.format, err))
		}
	}
	return failures
}
