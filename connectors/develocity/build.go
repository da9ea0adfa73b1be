package develocity

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/package-url/packageurl-go"

	"github.com/provgate/provgate/engine"
)

func (b build) read(ctx context.Context) (engine.Build, error) {
	out := engine.Build{ID: b.ID, URI: b.uri(), ToolType: b.ToolType, ToolVersion: b.ToolVersion, AgentVersion: b.AgentVersion}
	tool := strings.ToLower(b.ToolType)
	if slices.Contains([]string{"gradle", "maven", "npm"}, tool) {
		if err := b.readDependencies(ctx, tool, &out); err != nil {
			return out, err
		}
	}
	if eventType := map[string]string{"gradle": "JavaToolchain", "maven": "MvnJvm"}[tool]; eventType != "" {
		return out, b.readToolchains(ctx, eventType, &out)
	}
	return out, nil
}

func (b build) readDependencies(ctx context.Context, tool string, out *engine.Build) error {
	var model struct {
		Dependencies []struct {
			Type       string `json:"type"`
			Namespace  string `json:"namespace"`
			Name       string `json:"name"`
			Version    string `json:"version"`
			Purl       string `json:"purl"`
			Repository struct {
				URL  string `json:"url"`
				Type string `json:"type"`
			} `json:"repository"`
		} `json:"dependencies"`
	}
	err := b.instance.getJSON(ctx, "/api/builds/"+b.ID+"/"+tool+"-dependencies", waitForIngestion(), &model)
	hasURL := map[string]bool{}
	for _, d := range model.Dependencies {
		release, _, _ := strings.Cut(d.Purl, "?")
		hasURL[release] = hasURL[release] || d.Repository.URL != ""
	}
	for _, d := range model.Dependencies {
		// Leaving out a dependency without a purl would let it past every deny list.
		if d.Purl == "" {
			typ := cmp.Or(d.Type, map[string]string{"npm": "npm"}[tool], "maven")
			d.Purl = packageurl.NewPackageURL(typ, d.Namespace, d.Name, d.Version, nil, "").ToString()
		}
		out.Purls = append(out.Purls, d.Purl)
		// The same goes for a repository without a URL, such as flatDir, and an allow list.
		switch release, _, _ := strings.Cut(d.Purl, "?"); {
		case d.Repository.URL != "":
			out.Repositories = append(out.Repositories, d.Repository.URL)
		case d.Repository.Type != "" || !hasURL[release]:
			out.Repositories = append(out.Repositories, "no-url:"+strings.ToLower(cmp.Or(d.Repository.Type, "unknown")))
		}
	}
	return err
}

// Toolchains are only in the Export API, which takes the access key in base64.
func (b build) readToolchains(ctx context.Context, eventType string, out *engine.Build) error {
	i := b.instance
	path, bearer := "/build-export/v2/build/"+b.ID+"/events", base64.StdEncoding.EncodeToString([]byte(i.accessKey))
	stream, err := i.call(ctx, http.MethodGet, path, url.Values{"eventTypes": {eventType}}, bearer, "text/event-stream")
	if err != nil {
		return err
	}
	events, err := buildEvents(string(stream))
	out.Toolchains = map[string][]string{}
	for _, data := range events {
		var event struct {
			Type struct {
				EventType string `json:"eventType"`
			} `json:"type"`
			Data struct {
				Vendor  string `json:"vendor"`
				Version string `json:"version"`
			} `json:"data"`
		}
		if json.Unmarshal([]byte(data), &event) != nil {
			err = errors.New("one of its events is not JSON")
		} else if event.Type.EventType == eventType {
			out.Toolchains[event.Data.Vendor] = append(out.Toolchains[event.Data.Vendor], event.Data.Version)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: GET %s: %w", i.name, path, err)
	}
	return nil
}

// buildEvents returns the data of the Server-Sent Events named BuildEvent.
func buildEvents(stream string) (events []string, _ error) {
	name, data, open := "", "", true // until a first event has ended
	for line := range strings.Lines(stream) {
		field, value, _ := strings.Cut(strings.TrimRight(line, "\r\n"), ":")
		switch value = strings.TrimPrefix(value, " "); {
		case line == "\n" || line == "\r\n":
			if name == "BuildEvent" {
				events = append(events, data)
			}
			name, data, open = "", "", false
			continue
		case field == "event":
			name = value
		case field == "data":
			data += value + "\n"
		case field != "" && field != "id" && field != "retry":
			return nil, errors.New("its reply is not an event stream, or was cut short")
		}
		open = open || field != ""
	}
	if open {
		return nil, errors.New("its event stream was cut short")
	}
	return events, nil
}
