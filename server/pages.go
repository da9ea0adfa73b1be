package server

import (
	"cmp"
	"net/http"

	"github.com/provgate/provgate/server/internal/web"
)

func (c *call) webRequest() web.Request {
	config := c.server.config
	return web.Request{HTTP: c.Request, Engine: c.engine, Access: c.access, Index: config.Index, Logger: config.Logger.With("requestId", c.id)}
}

func servePage(load func(web.Request) (web.Page, error)) handler {
	return func(c *call) error {
		page, err := load(c.webRequest())
		if err != nil {
			return err
		}
		return c.sendPage(page)
	}
}

func (c *call) sendPage(page web.Page) error {
	html, err := page.Render(c.server.root, c.access.Caller.Name)
	if err != nil {
		return err
	}
	c.Header("Cache-Control", "no-store")
	c.Header("Referrer-Policy", "same-origin")
	c.Status(cmp.Or(page.Status, http.StatusOK))
	return c.send("text/html; charset=utf-8", html)
}

func serveCSV(name string, write func(web.Request) ([]byte, error)) handler {
	return func(c *call) error {
		file, err := write(c.webRequest())
		if err != nil {
			return err
		}
		c.Header("Cache-Control", "no-store")
		c.Header("Content-Disposition", `attachment; filename="`+name+`"`)
		return c.send("text/csv; charset=utf-8", file)
	}
}

func (c *call) home() error {
	c.Redirect(http.StatusFound, c.server.root+"/ui/")
	return nil
}

func (c *call) style() error { return c.send("text/css; charset=utf-8", web.StyleSheet) }
