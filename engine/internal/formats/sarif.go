package formats

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// Result is one result of a code analysis.
type Result struct {
	Tool    string `json:"tool"`
	Rule    string `json:"rule"`
	Level   string `json:"level" words:"error,warning,note,none" unordered:"list the levels that count, and test with in"`
	Message string `json:"message"`
	// File is empty, and Line zero, if the result has none.
	File       string `json:"file"`
	Line       int    `json:"line"`
	Suppressed bool   `json:"suppressed"`
}

type sarifLog struct {
	Runs []sarifRun `json:"runs"`
}

type sarifRun struct {
	Tool struct {
		Driver     sarifComponent   `json:"driver"`
		Extensions []sarifComponent `json:"extensions"`
	} `json:"tool"`
	Automation hint[struct {
		ID string `json:"id"`
	}] `json:"automationDetails"`
	Invocations []sarifInvocation `json:"invocations"`
	Artifacts   hint[[]struct {
		Location sarifFile `json:"location"`
	}] `json:"artifacts"`
	External struct {
		Results []struct{} `json:"results"`
	} `json:"externalPropertyFileReferences"`
	Results []sarifResult `json:"results"`
}

type sarifInvocation struct {
	Successful scalar `json:"executionSuccessful"`
	Ended      scalar `json:"endTimeUtc"`
	Overrides  []struct {
		Rule          sarifRuleReference `json:"descriptor"`
		Configuration sarifConfiguration `json:"configuration"`
	} `json:"ruleConfigurationOverrides"`
	Execution     hint[[]sarifNotification] `json:"toolExecutionNotifications"`
	Configuration hint[[]sarifNotification] `json:"toolConfigurationNotifications"`
}

type sarifNotification struct {
	Level   scalar       `json:"level"`
	Message sarifMessage `json:"message"`
}

func recogniseSARIF(file File) ([]byte, error) {
	if file.Object.Has("runs", "version") {
		return file.Data, nil
	}
	return nil, nil
}

func readSARIF(r *Reading, predicate []byte) error {
	var log sarifLog
	if object, _ := jsonx.Members(predicate); !strings.HasPrefix(object.Text("version"), "2.1") {
		return fmt.Errorf("its SARIF version is %.20q, and only 2.1.0 is known", object.Text("version"))
	}
	if err := jsonx.Unmarshal(predicate, &log); err != nil {
		return err
	}
	if len(log.Runs) == 0 {
		return errors.New("the SARIF log has no run, so nothing was analysed")
	}
	r.Results = []Result{}
	r.Undated = true // unless a run says when it ended
	var tools, targets []string
	for _, run := range log.Runs {
		if err := run.check(); err != nil {
			return err
		}
		if err := run.read(r); err != nil {
			return err
		}
		tools = append(tools, run.Tool.Driver.Name)
		targets = append(targets, run.target())
	}
	r.Document = &Document{Kind: "SARIF log", Tool: strings.Join(distinct(tools), " and "), Targets: distinct(targets)}
	r.Source = r.Document.Tool
	return nil
}

// target is the tool and the category, which is the run's id up to its last slash.
func (run sarifRun) target() string {
	id := run.Automation.value.ID
	return strings.TrimSpace(run.Tool.Driver.Name + " " + id[:max(strings.LastIndexByte(id, '/'), 0)])
}

func (run sarifRun) check() error {
	tool := cmp.Or(run.Tool.Driver.Name, "the tool")
	succeeded := false
	for _, invocation := range run.Invocations {
		if invocation.Successful.is("false") {
			return failedRun(tool, invocation.cause())
		}
		succeeded = succeeded || invocation.Successful.is("true")
	}
	switch {
	case len(run.External.Results) > 0:
		return errors.New("the SARIF log keeps its results in other files; merge them into it")
	case run.Results == nil && !succeeded:
		// That is how SARIF says that the tool did not get as far as analysing.
		return failedRun(tool, "its run has no list of results")
	}
	return nil
}

func (i sarifInvocation) cause() string {
	for _, notification := range slices.Concat(i.Execution.value, i.Configuration.value) {
		if notification.Level.is("error") && notification.Message.Text != "" {
			return notification.Message.Text
		}
	}
	return "executionSuccessful is false"
}

func (run sarifRun) read(r *Reading) error {
	rules := newSARIFRules(run)
	for _, invocation := range run.Invocations {
		if ended := parseTime(string(invocation.Ended)); ended.After(r.Time) {
			r.Time = ended
		}
	}
	r.Results = slices.Grow(r.Results, len(run.Results))
	for _, result := range run.Results {
		read := result.read(run, rules)
		if err := r.spend(len(read.Message) + len(read.File)); err != nil {
			return err
		}
		r.Results = append(r.Results, read)
	}
	return nil
}
