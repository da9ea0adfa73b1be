// Command provgate is a supply-chain policy gate.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/provgate/provgate/engine/report"
)

// version is set by `make dist`.
var version string

// errNegative ends a command that ran, and whose answer is no. The command has printed why.
var errNegative = errors.New("the answer is no")

func main() { os.Exit(run()) }

func run() int {
	// Rego's time functions read the local zone, and a verdict must not depend on the machine's.
	time.Local = time.UTC
	paceCollector()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal kills the process, as it would by default.
	context.AfterFunc(ctx, stop)
	switch err := rootCommand().ExecuteContext(ctx); {
	case err == nil:
		return 0
	case errors.Is(err, errNegative):
		return 1
	default:
		printLines(os.Stderr, "provgate: ", err.Error())
		return 2
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "provgate",
		Short: "Judge an artifact's evidence with policies, and sign a verdict that anyone can replay",
		Long: `provgate judges an artifact's evidence with policies, and signs a verdict that anyone can replay.

Exit 0: passed, or done. Exit 1: the gate or a policy test failed, no pass stands, a replay differed,
a pass became or would become a failure, or the store is damaged.
Exit 2: could not run.`,
		Example:       "  provgate scan pkg:npm/shop@2.1.0 --file shop-2.1.0.tgz --attach sbom.cdx.json --gate release",
		Version:       currentVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("provgate {{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	addFor(root, "For CI", scanCommand(), publishCommand(), verifyCommand(), listCommand(), withdrawCommand())
	addFor(root, "For security teams", policyCommand(), impactCommand(), rescanCommand(), searchCommand(), diffCommand())
	addFor(root, "For auditors", verdictsCommand(), exportCommand(), replayCommand())
	addFor(root, "For operators", serveCommand(), keyCommand(), storeCommand(), indexCommand())
	root.AddCommand(&cobra.Command{
		Use: "version", Short: "Print provgate's version", Example: "  provgate version", Args: arguments(),
		Run: func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), "provgate", currentVersion()) },
	})
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Example = "  provgate help scan"
		case "completion":
			cmd.Example = "  source <(provgate completion bash)"
			for _, shell := range cmd.Commands() {
				shell.Example = "  provgate completion " + shell.Name() + " > provgate." + shell.Name()
			}
		}
	}
	return root
}

// addFor lists commands under those who use them.
func addFor(root *cobra.Command, users string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: users, Title: users + ":"})
	for _, cmd := range commands {
		cmd.GroupID = users
	}
	root.AddCommand(commands...)
}

func currentVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "dev"
}

// arguments demands exactly the named arguments, and shows the usage line otherwise.
func arguments(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("%s is missing, as in: %s", names[len(args)], strings.TrimSpace(strings.Split(cmd.Example, "\n")[0]))
		case len(args) > len(names):
			return fmt.Errorf("unexpected argument %q; the usage is: %s", args[len(names)], strings.TrimSuffix(cmd.UseLine(), " [flags]"))
		}
		return nil
	}
}

func optionalArgument(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	return arguments("")(cmd, args)
}

// group makes a command that only holds others. Without RunE, cobra would exit 0 on a misspelt one.
func group(cmd *cobra.Command, commands ...*cobra.Command) *cobra.Command {
	cmd.AddCommand(commands...)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return cmd.Help()
		}
		return fmt.Errorf("there is no command %q; see `%s --help`", args[0], cmd.CommandPath())
	}
	return cmd
}

// printLines writes text that may hold a user's, so that it cannot drive a terminal.
func printLines(w io.Writer, prefix, text string) {
	for line := range strings.Lines(text) {
		if strings.TrimSpace(line) != "" {
			fmt.Fprintln(w, prefix+line[:len(line)-len(strings.TrimLeft(line, " "))]+report.Plain(line))
		}
	}
}

const clearLine = "\r\x1b[K"

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}
