package server

import (
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

type acceptedType struct {
	mediaType string
	quality   float64
}

func acceptedTypes(r *http.Request) []acceptedType {
	var accepted []acceptedType
	for entry := range strings.SplitSeq(strings.Join(r.Header.Values("Accept"), ","), ",") {
		mediaType, parameters, _ := mime.ParseMediaType(entry)
		quality, err := strconv.ParseFloat(parameters["q"], 64)
		if err != nil {
			quality = 1
		}
		accepted = append(accepted, acceptedType{mediaType: mediaType, quality: quality})
	}
	return accepted
}

// preferredType returns JSON, or the alternative that the client names and ranks above it.
// Among equals the first wins. Gin's NegotiateFormat would ignore the ranks.
func preferredType(r *http.Request, alternatives ...string) string {
	accepted := acceptedTypes(r)
	best := acceptedType{mediaType: typeJSON}
	for _, a := range accepted {
		offered := a.mediaType == typeJSON || slices.Contains(alternatives, a.mediaType)
		if offered && a.quality > best.quality {
			best = a
		}
	}
	// A wildcard counts against YAML only: a client that names NDJSON at any rank gets it.
	if best.mediaType == typeYAML && qualityOfJSON(accepted) > best.quality {
		return typeJSON
	}
	return best.mediaType
}

// qualityOfJSON returns the rank of the most specific entry that covers JSON.
func qualityOfJSON(accepted []acceptedType) float64 {
	for _, mediaRange := range []string{typeJSON, "application/*", "*/*"} {
		for _, a := range accepted {
			if a.mediaType == mediaRange {
				return a.quality
			}
		}
	}
	return 0
}
