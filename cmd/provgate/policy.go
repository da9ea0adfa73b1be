package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/connectors"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/policies"
)

func policyCommand() *cobra.Command {
	initialize := &cobra.Command{
		Use: "init DIR", Short: "Write the starter policies and their tests to a folder, to make them your own",
		Example: "  provgate policy init policies", Args: arguments("the folder"), RunE: initPolicies,
	}
	var strict bool
	check := withPolicies(&cobra.Command{
		Use: "check PATH", Short: "Report every fault in a policy file or folder", Example: "  provgate policy check policies --strict",
	}, func(cmd *cobra.Command, set *policy.Set, _ string) error { return checkPolicies(cmd, set, strict) })
	check.Flags().BoolVar(&strict, "strict", false, "exit 2 on a warning too")
	test := withPolicies(&cobra.Command{
		Use: "test PATH", Short: "Run the *_test.yaml and *_test.rego files in a policy folder", Example: "  provgate policy test policies",
	}, testPolicies)
	var gate, out string
	build := withPolicies(&cobra.Command{
		Use: "build PATH --gate NAME --out FILE", Short: "Write a gate's OPA bundle, and print its digest",
		Example: "  provgate policy build policies --gate release --out bundle.tar.gz",
	}, func(cmd *cobra.Command, set *policy.Set, _ string) error { return buildBundle(cmd, set, gate, out) })
	build.Flags().StringVar(&gate, "gate", "", "the gate's `NAME`")
	build.Flags().StringVar(&out, "out", "", "the `FILE` to write")
	return group(&cobra.Command{Use: "policy", Short: "Write, check, test and build policies", Example: initialize.Example + "\n" + test.Example},
		initialize, check, test, inputCommand(), build, schemaCommand())
}

func schemaCommand() *cobra.Command {
	var ofInput bool
	cmd := &cobra.Command{
		Use: "schema", Short: "Print a JSON Schema of policy files, or of custom Rego's input, for editors",
		Example: "  provgate policy schema > .provgate-schema.json\n  provgate policy schema --input > .input-schema.json",
		Args:    arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			write := policy.Schema
			if ofInput {
				write = policy.InputSchema
			}
			schema, err := write()
			if err == nil {
				_, err = cmd.OutOrStdout().Write(schema)
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&ofInput, "input", false, "describe the input of a custom Rego module")
	return cmd
}

// withPolicies makes a command whose one argument is a policy path. With a configuration, it also
// checks that the connectors' credentials and the issuers' files exist.
func withPolicies(cmd *cobra.Command, run func(cmd *cobra.Command, set *policy.Set, path string) error) *cobra.Command {
	var where places
	where.addFlags(cmd, "config")
	cmd.Args = arguments("the policy file or folder")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		where.policies = args[0]
		// One test file runs against the policies beside it.
		if strings.Contains(strings.ToLower(filepath.Base(args[0])), "_test.") {
			where.policies = filepath.Dir(args[0])
		}
		settings, err := where.loadConfig(cmd)
		if err != nil {
			return err
		}
		set, err := policy.Load(where.policies, settings.PolicyLimits)
		if err != nil {
			return err
		}
		if where.config != "" {
			runner, err := connectors.NewRunner(settings.Credentials, nil)
			if err == nil {
				err = runner.Check(set)
			}
			_, issuersErr := (&wiring{config: settings}).issuerClients()
			if err = errors.Join(err, issuersErr); err != nil {
				return err
			}
		}
		warnOfPolicies(cmd, set)
		return run(cmd, set, args[0])
	}
	return cmd
}

func initPolicies(cmd *cobra.Command, args []string) error {
	entries, err := fs.ReadDir(policies.Starter(), ".")
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if _, err := os.Lstat(filepath.Join(args[0], entry.Name())); err == nil {
			return fmt.Errorf("%s has a %s already; name a new folder", args[0], entry.Name())
		}
	}
	if err := os.CopyFS(args[0], policies.Starter()); err != nil {
		return err
	}
	for _, entry := range entries {
		printLines(cmd.OutOrStdout(), "", filepath.Join(args[0], entry.Name()))
	}
	printLines(cmd.ErrOrStderr(), "", fmt.Sprintf("Test them with `provgate policy test %s`, and use them with `--policies %[1]s`.", args[0]))
	return nil
}

func warnOfPolicies(cmd *cobra.Command, set *policy.Set) {
	printLines(cmd.ErrOrStderr(), "warning: ", strings.Join(set.Warnings(), "\n"))
}

func checkPolicies(cmd *cobra.Command, set *policy.Set, strict bool) error {
	warnings := len(set.Warnings())
	if strict && warnings > 0 {
		return fmt.Errorf("the policies load, but --strict allows no warning, and they have %d", warnings)
	}
	stdout := cmd.OutOrStdout()
	for _, gate := range set.Gates() {
		fmt.Fprintf(stdout, "gate %s  sha256:%x\n", gate.Metadata.Name, sha256.Sum256(gate.Bundle))
		for _, p := range gate.Policies {
			fmt.Fprintf(stdout, "  %s/%s\n", p.Kind, p.Metadata.Name)
		}
	}
	for _, connector := range set.Connectors() {
		fmt.Fprintf(stdout, "connector %s\n", connector.Name)
	}
	if warnings > 0 {
		fmt.Fprintf(stdout, "The policies are valid, but may not do what they say. Warnings: %d\n", warnings)
		return nil
	}
	fmt.Fprintln(stdout, "The policies are valid.")
	return nil
}

func testPolicies(cmd *cobra.Command, set *policy.Set, path string) error {
	results, err := engine.RunPolicyTests(cmd.Context(), set, path)
	if err != nil {
		return err
	}
	if len(results) == 0 {
		return fmt.Errorf("there is no test in %s; give a folder with *_test.yaml or *_test.rego files", path)
	}
	stdout, failed := cmd.OutOrStdout(), 0
	for _, result := range results {
		mark := "ok    "
		if result.Failure != "" {
			mark, failed = "FAIL  ", failed+1
		}
		printLines(stdout, mark, result.File+": "+strings.ReplaceAll(result.Name, "\n", " "))
		printLines(stdout, "      print: ", strings.Join(result.Printed, "\n"))
		printLines(stdout, "      ", result.Failure)
	}
	if fmt.Fprintf(stdout, "%d passed, %d failed\n", len(results)-failed, failed); failed > 0 {
		return errNegative
	}
	return nil
}

func buildBundle(cmd *cobra.Command, set *policy.Set, name, out string) error {
	if name == "" || out == "" {
		return errors.New("give both --gate NAME and --out FILE")
	}
	gate, err := set.Gate(name)
	if err != nil {
		return err
	}
	if err := os.WriteFile(out, gate.Bundle, 0o644); err != nil { //nolint:gosec // A bundle is no secret.
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "sha256:%x\n", sha256.Sum256(gate.Bundle))
	return nil
}
