package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/server"
)

const (
	// spareThreads run Go code while others wait for the data folder to sync. The runtime is slow
	// to take a processor back from such a wait, and leaves it idle. They also let an admission review
	// start while scans have every processor.
	spareThreads = 2
)

type serveFlags struct {
	places
	listen, managementListen, admissionListen string
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use: "serve", Short: "Serve the REST API and the web pages",
		Example: "  provgate serve\n  provgate serve --config /etc/provgate --listen :8080", Args: arguments(), RunE: f.run,
	}
	f.addFlags(cmd, "policies", "data", "config")
	cmd.Flags().StringVar(&f.listen, "listen", "", "the `ADDR` of the API and the pages (default 127.0.0.1:8080)")
	cmd.Flags().StringVar(&f.managementListen, "management-listen", "", "the `ADDR` of metrics and health (default 127.0.0.1:9090)")
	cmd.Flags().StringVar(&f.admissionListen, "admission-listen", "", "the `ADDR` of the Kubernetes admission webhook (default: off)")
	return cmd
}

func (f *serveFlags) run(cmd *cobra.Command, _ []string) error {
	ctx := cmd.Context()
	// Caught from the start, since by default a hang-up would end the process.
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	settings, err := f.loadConfig(cmd)
	if err != nil {
		return err
	}
	settings.Listen = cmp.Or(f.listen, settings.Listen)
	api, err := listen(ctx, settings.Listen, "--listen")
	if err != nil {
		return err
	}
	management, err := listen(ctx, cmp.Or(f.managementListen, settings.ManagementListen), "--management-listen")
	if err != nil {
		return err
	}
	if strings.HasSuffix(settings.Listen, ":0") {
		settings.Listen = api.Addr().String()
	}
	if settings.CertFile != "" {
		renewed := &certificate{setting: "server.tls", certFile: settings.CertFile, keyFile: settings.KeyFile, log: newLogger(cmd)}
		if api, err = renewed.listenOn(api); err != nil {
			return err
		}
	}
	settings.Admission.Listen = cmp.Or(f.admissionListen, settings.Admission.Listen)
	admission, err := listenForAdmission(ctx, settings, newLogger(cmd))
	if err != nil {
		return err
	}
	metrics := server.NewMetrics()
	r := &reloader{wiring: &wiring{places: &f.places, config: settings, signs: true, observer: metrics.ObserveCall}, log: newLogger(cmd)}
	if err := r.start(ctx, metrics); err != nil {
		return err
	}
	if r.index != nil {
		defer r.index.Close()
	}
	if (!settings.HasSharedStore() || admission != nil) && os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + spareThreads)
	}
	go r.watch(ctx, hangUps)
	if admission != nil {
		return serveWithAdmission(ctx, r.server, api, management, admission)
	}
	return r.server.Serve(ctx, api, management)
}

func listen(ctx context.Context, address, flag string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is in use; stop what has it, or choose another address with %s HOST:PORT", address, flag)
	} else if err != nil {
		return nil, fmt.Errorf("%w; give %s an address such as 127.0.0.1:8080", err, flag)
	}
	return listener, nil
}

func newLogger(cmd *cobra.Command) *slog.Logger {
	if isTerminal(cmd.ErrOrStderr()) {
		return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	}
	return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), nil))
}
