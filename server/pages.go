package server

import (
	"net/http"

	"github.com/provgate/provgate/server/internal/web"
)

func servePage(load func(web.Request) (web.Page, error)) handler {
	return func(c *call) error {
		page, err := load(web.Request{HTTP: c.Request, Engine: c.engine, Access: c.access})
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
	return c.send("text/html; charset=utf-8", html)
}

func (c *call) home() error {
	c.Redirect(http.StatusFound, c.server.root+"/ui/")
	return nil
}

func (c *call) style() error { return c.send("text/css; charset=utf-8", web.StyleSheet) }
