package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/internal/database"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

// Below so many artifacts a server lists any store for each question, and a data folder for one after a pause.
const (
	smallStore     = 50
	middlingFolder = 5000
)

// database is nil if the index is off. It opens nothing.
func (w *wiring) database() (fleet.Database, error) {
	switch {
	case w.config.Index.IsOff():
		return nil, nil
	case w.config.Index.URL != "":
		db, err := database.NewPostgres(w.config.Index.URL)
		if err != nil {
			return nil, fmt.Errorf("index.url: %w", err)
		}
		return db, nil
	}
	dir, err := w.dataFolder()
	if err != nil {
		return nil, err
	}
	// One data folder may serve several configurations, each with stores of its own.
	name := "local"
	if w.config.HasSharedStore() {
		var buckets []byte
		for _, name := range w.config.S3.Names() {
			s := w.config.S3[name]
			buckets = fmt.Appendf(buckets, "%q %q %q %q\n", name, s.Endpoint, s.Bucket, s.Prefix)
		}
		digest := sha256.Sum256(buckets)
		name = fmt.Sprintf("s3-%x", digest[:8])
	}
	return database.SQLite(filepath.Join(dir, ".index", name+".db")), nil
}

// followIndex starts a server's index, which is nil if there can be none.
func (w *wiring) followIndex(e *engine.Engine, log *slog.Logger) (fleet.Index, error) {
	db, err := w.database()
	if err != nil && w.config.Index.URL == "" {
		log.Warn("there is no index", "error", err)
		return nil, nil
	}
	if db == nil {
		return nil, err
	}
	service, err := e.Fleet(engine.Caller{})
	if err != nil {
		return nil, err
	}
	options := fleet.IndexOptions{Logger: log, Recheck: w.config.Index.Recheck, SmallStore: smallStore}
	if !w.config.HasSharedStore() && options.Recheck == 0 {
		options.MiddlingStore = middlingFolder
	}
	index := service.Index(db, options)
	index.Follow()
	return index, nil
}

// withIndex opens the index for one command.
func (l local) withIndex(progress fleet.Progress, use func(fleet.Index) error) error {
	db, err := l.wiring.database()
	if err == nil && db == nil {
		err = errors.New("this needs the index, and index.url is off")
	}
	if err != nil {
		return err
	}
	service, err := l.engine.Fleet(engine.Caller{})
	if err != nil {
		return err
	}
	index := service.Index(db, fleet.IndexOptions{Progress: progress})
	defer index.Close()
	return use(index)
}

// askLocally joins every page of an answer.
func askLocally[T any](l local, progress fleet.Progress, ask func(fleet.Index, fleet.Asker) (fleet.Answer[T], error)) (
	whole fleet.Answer[T], _ error,
) {
	asker := fleet.Asker{Sees: fleet.SeesAll, Policies: l.engine.Policies(), Limit: 10_000}
	err := l.withIndex(progress, func(index fleet.Index) error {
		for {
			page, err := ask(index, asker)
			whole.Append(page)
			if asker.After = page.Next; err != nil || page.Next == "" {
				return err
			}
		}
	})
	return whole, err
}

func (l local) search(ctx context.Context, q fleet.Search, progress fleet.Progress) (fleet.Answer[fleet.Artifact], error) {
	return askLocally(l, progress, func(index fleet.Index, asker fleet.Asker) (fleet.Answer[fleet.Artifact], error) {
		return index.Search(ctx, q, asker)
	})
}

func (l local) verdicts(ctx context.Context, q fleet.History, progress fleet.Progress) (fleet.Answer[fleet.Verdict], error) {
	return askLocally(l, progress, func(index fleet.Index, asker fleet.Asker) (fleet.Answer[fleet.Verdict], error) {
		return fleet.AsVerdicts(index.Verdicts(ctx, q, asker))
	})
}

// localOnly is the backend of a command that a server has no route for.
func (p *places) localOnly(cmd *cobra.Command) (local, error) {
	if os.Getenv("PROVGATE_SERVER") != "" && p.data == "" && p.config == "" {
		return local{}, errors.New("PROVGATE_SERVER is set, but this command opens the store itself; " +
			"give the server's --config or --data")
	}
	b, err := p.backend(cmd, false)
	l, _ := b.(local) // The command has no --server.
	return l, err
}

func indexCommand() *cobra.Command {
	var where places
	rebuild := &cobra.Command{
		Use: "rebuild", Short: "Empty the index, and fill it from the store",
		Example: "  provgate index rebuild --config /etc/provgate", Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			l, err := where.localOnly(cmd)
			if err != nil {
				return err
			}
			return l.withIndex(progressOf(cmd, indexing), func(index fleet.Index) error {
				count, err := index.Rebuild(cmd.Context())
				if err == nil {
					fmt.Fprintf(cmd.OutOrStdout(), "The index has %s.\n", text.Counted(count, "artifact"))
				}
				return err
			})
		},
	}
	where.addFlags(rebuild, "data", "config")
	return group(&cobra.Command{Use: "index", Short: "Rebuild the index behind search and verdicts", Example: rebuild.Example}, rebuild)
}
