package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

type inputFlags struct {
	judgeFlags
	policy string
}

func inputCommand() *cobra.Command {
	var f inputFlags
	cmd := &cobra.Command{
		Use:   "input " + artifactUsage + " --policy Rego/NAME",
		Short: "Print the input that a custom Rego module gets in a dry run",
		Example: "  provgate policy input pkg:npm/shop@2.1.0 --file shop-2.1.0.tgz --attach sbom.cdx.json " +
			"--policies policies --policy Rego/versions-known",
		Args: arguments(artifactArgument),
		RunE: f.run,
	}
	f.addFlags(cmd, "the `NAME` of the gate whose signers count (default: the first that selects the policy)")
	cmd.Flags().StringVar(&f.policy, "policy", "", "the policy, as `Rego/NAME`")
	// So that a dry run's command line works as it is.
	cmd.Flags().Bool("dry-run", true, "it always is one")
	_ = cmd.Flags().MarkHidden("dry-run")
	_ = cmd.Flags().MarkHidden("server")
	return cmd
}

func (f *inputFlags) run(cmd *cobra.Command, args []string) error {
	req, err := f.request(args[0])
	switch {
	case err != nil:
		return err
	case f.policy == "":
		return errors.New("the policy is missing; give --policy Rego/NAME")
	case f.server != "":
		return errors.New("this reads policies and evidence on this machine; leave out --server, " +
			"and give --attach, or the server's --config")
	case !strings.Contains(f.policy, "/"):
		f.policy = "Rego/" + f.policy
	}
	req.DryRun = true
	b, err := f.open(cmd, &req)
	if err != nil {
		return err
	}
	if err := f.locate(cmd, b, &req); err != nil {
		return err
	}
	l, _ := b.(local)
	inputs, err := l.engine.ModuleInputs(cmd.Context(), req, f.policy)
	if err != nil {
		return err
	}
	if len(inputs) == 0 {
		return fmt.Errorf("the module of %s would not run, since no evidence of its predicateTypes is both trusted and "+
			"well formed; attach some, or see why with `provgate scan --dry-run`", f.policy)
	}
	if len(inputs) > 1 {
		printLines(cmd.ErrOrStderr(), "Note: ",
			fmt.Sprintf("the module runs once for each of %d attestations, so these are as many documents.", len(inputs)))
	}
	var out bytes.Buffer
	for _, input := range inputs {
		if err := json.Indent(&out, input, "", "  "); err != nil {
			return err
		}
		out.WriteByte('\n')
	}
	_, err = out.WriteTo(cmd.OutOrStdout())
	return err
}
