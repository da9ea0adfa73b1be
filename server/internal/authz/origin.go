package authz

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/provgate/provgate/internal/weburl"
	"github.com/provgate/provgate/server/internal/httperr"
)

var crossOrigin = http.NewCrossOriginProtection()

// CheckOrigin keeps web pages from using a visitor's saved password, or their open local server.
func CheckOrigin(r *http.Request, open bool) error {
	if open && !weburl.IsLoopback(&url.URL{Host: r.Host}) {
		return httperr.Statusf(http.StatusForbidden,
			"this server is open, so it answers only to localhost; configure access control to serve %.100q", r.Host)
	}
	// crossOrigin lets every GET through, which is too much where reading needs no credentials.
	if crossOrigin.Check(r) != nil || open && isFromAnotherOrigin(r) {
		return httperr.Statusf(http.StatusForbidden, "requests from another origin's pages are refused")
	}
	return nil
}

// isFromAnotherOrigin does not count a link that the visitor followed.
func isFromAnotherOrigin(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	if origin != "" && origin != "http://"+r.Host && origin != "https://"+r.Host {
		return true
	}
	otherSite := strings.HasSuffix(r.Header.Get("Sec-Fetch-Site"), "-site")
	return otherSite && r.Header.Get("Sec-Fetch-Mode") != "navigate"
}
