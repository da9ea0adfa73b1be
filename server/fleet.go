package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/server/internal/httperr"
	"github.com/provgate/provgate/server/internal/params"
)

func (c *call) artifacts() error {
	var q fleet.Search
	return answer(c, "/artifacts", q.Parameters(), func(ctx context.Context, asker fleet.Asker) (fleet.Answer[fleet.Artifact], error) {
		return c.server.config.Index.Search(ctx, q, asker)
	})
}

func (c *call) verdicts() error {
	var q fleet.History
	return answer(c, "/verdicts", q.Parameters(), func(ctx context.Context, asker fleet.Asker) (fleet.Answer[fleet.Verdict], error) {
		return fleet.AsVerdicts(c.server.config.Index.Verdicts(ctx, q, asker))
	})
}

// answer fills the parameters in from the query, and sends the page that ask then gives.
func answer[T any](c *call, path string, parameters []fleet.Parameter, ask func(context.Context, fleet.Asker) (fleet.Answer[T], error)) error {
	asker, err := c.asker()
	if err == nil {
		err = params.Question(c.Request.URL.RawQuery, parameters, &asker)
	}
	if err != nil {
		return err
	}
	page, err := ask(c.Request.Context(), asker)
	if errors.Is(err, fleet.ErrUnavailable) {
		c.server.config.Logger.Error("the index is down", "requestId", c.id, "error", err)
		return httperr.Statusf(http.StatusServiceUnavailable, "the index is down or cannot be written; the server's log has the cause")
	} else if err != nil {
		return err
	}
	if page.Incomplete != "" {
		c.Header(fleet.HeaderIncomplete, page.Incomplete)
	}
	if page.Incomplete != "" && len(page.Items) == 0 {
		// A client that reads no header would take an empty list for "none".
		return httperr.Statusf(http.StatusServiceUnavailable, "nothing was found so far, but %s", page.Incomplete)
	}
	if caveat := page.Caveat(); caveat != "" && asker.After == "" {
		page.Notes = append(page.Notes, caveat)
	}
	if !c.access.AllowsAll() && asker.After == "" {
		page.Notes = append(page.Notes, fleet.NarrowGrant)
	}
	c.addNotes(page.Notes)
	if page.Next != "" {
		next := fleet.Values(parameters)
		next.Set("after", page.Next)
		next.Set("limit", strconv.Itoa(asker.Limit))
		c.Header("Link", fmt.Sprintf(`<%s%s?%s>; rel="next"`, c.server.root, path, next.Encode()))
	}
	return sendAll(c, page.Items)
}

func (c *call) asker() (fleet.Asker, error) {
	if _, err := c.engine.Fleet(c.access.Caller); err != nil {
		return fleet.Asker{}, err
	}
	if c.server.config.Index == nil {
		return fleet.Asker{}, httperr.Statusf(http.StatusServiceUnavailable, "this server has no index; see index.url")
	}
	return fleet.Asker{Sees: c.access.Allows, Policies: c.engine.Policies(), Limit: usualPage}, nil
}

func (c *call) verifier() error {
	service, err := c.engine.Fleet(c.access.Caller)
	if err != nil {
		return err
	}
	return c.json(service.Verifier())
}

// objects lets a client judge an artifact by its own policies, which this server then never runs.
func (c *call) objects() error {
	artifact, err := c.artifactInPath()
	if err != nil {
		return err
	}
	service, err := c.engine.Fleet(c.access.Caller)
	if err != nil {
		return err
	}
	key := c.Query("key")
	if strings.HasSuffix(key, "/") {
		limit, err := strconv.Atoi(c.DefaultQuery("limit", "0"))
		if err != nil || limit < 0 {
			return httperr.BadRequestf("limit must be a whole number")
		}
		names, err := service.ListObjects(c.Request.Context(), artifact, key, limit)
		if err != nil {
			return err
		}
		return c.json(names)
	}
	data, err := service.GetObject(c.Request.Context(), artifact, key)
	if errors.Is(err, store.ErrNotFound) {
		c.Header(fleet.HeaderAbsent, "true")
	} else if err != nil {
		return err
	}
	return c.send("application/octet-stream", data)
}

func (c *call) addNotes(notes []string) {
	for _, note := range notes {
		c.Writer.Header().Add(fleet.HeaderNote, strconv.QuoteToASCII(note))
	}
}
