// Package weburl checks the addresses that provgate is told to call, or to name itself by.
package weburl

import (
	"net"
	"net/url"
	"strings"
)

// Parse reads an http:// or https:// URL that has a host. The result is nil for any other text.
func Parse(text string) *url.URL {
	u, err := url.Parse(text)
	if err != nil || u.Host == "" || u.Scheme != "https" && u.Scheme != "http" {
		return nil
	}
	return u
}

// WithoutUser is Parse for a URL that may be logged or signed, and so must hold no credentials.
func WithoutUser(text string) *url.URL {
	if u := Parse(text); u != nil && u.User == nil {
		return u
	}
	return nil
}

// IsExposed reports whether what is sent to the URL leaves the machine in the clear.
func IsExposed(u *url.URL) bool { return u.Scheme == "http" && !IsLoopback(u) }

// IsLoopback reports whether the URL's host is this machine.
func IsLoopback(u *url.URL) bool {
	return strings.EqualFold(u.Hostname(), "localhost") || net.ParseIP(u.Hostname()).IsLoopback()
}
