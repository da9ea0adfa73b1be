package server

import (
	_ "embed"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/server/internal/httperr"
	"github.com/provgate/provgate/server/internal/params"
)

//go:embed openapi.yaml
var openAPISpec []byte

const usualPage = 100

type listItem struct {
	AttestationURI string    `json:"attestationUri"`
	PredicateType  string    `json:"predicateType"`
	ReceivedAt     time.Time `json:"receivedAt"`
	Gate           string    `json:"gate,omitempty"`
	Result         string    `json:"result,omitempty"`
	Withdrawn      bool      `json:"withdrawn,omitempty"`
}

// artifactInPath returns the artifact before the route's tail, if the caller is granted its package.
func (c *call) artifactInPath() (attest.Artifact, error) {
	artifact, err := attest.ArtifactFromSegments(c.head)
	if err != nil {
		return artifact, httperr.BadRequestf("%v", err)
	}
	return artifact, c.access.Check(artifact.Package)
}

// locationBeforeLastSegment is the same for a route below an attestation's URI.
func (c *call) locationBeforeLastSegment() (attest.Location, error) {
	path := c.Request.URL.EscapedPath()
	return c.access.CheckLocation(path[:strings.LastIndexByte(path, '/')])
}

func (c *call) list() error {
	artifact, err := c.artifactInPath()
	if err != nil {
		return err
	}
	limit, err := params.Limit(c.DefaultQuery("limit", strconv.Itoa(usualPage)))
	if err != nil {
		return err
	}
	paging := engine.Page{After: c.Query("after"), Limit: limit}
	page, err := c.engine.Attestations(c.Request.Context(), artifact, c.access.Caller, paging)
	if err != nil {
		return err
	}
	if page.Next != "" {
		next := url.Values{"after": {page.Next}, "limit": {strconv.Itoa(limit)}}
		c.Header("Link", fmt.Sprintf(`<%s%s?%s>; rel="next"`, c.server.root, artifact.AttestationsPath(), next.Encode()))
	}
	items := make([]listItem, len(page.Items))
	for i, item := range page.Items {
		items[i] = listItem{
			AttestationURI: item.Location.String(),
			PredicateType:  item.PredicateType,
			ReceivedAt:     item.ReceivedAt,
			Gate:           item.Gate,
			Result:         item.Result,
			Withdrawn:      item.Withdrawn,
		}
	}
	return sendAll(c, items)
}

func (c *call) fetch() error {
	location, err := c.access.CheckLocation(c.Request.URL.EscapedPath())
	if err != nil {
		return err
	}
	attestation, err := c.engine.Fetch(c.Request.Context(), location, c.access.Caller)
	if err != nil {
		return err
	}
	if c.streams() {
		return sendAll(c, []jsonx.Value{attestation.Envelope})
	}
	return c.send(typeJSON, attestation.Envelope)
}

func (c *call) pack() error {
	location, err := c.locationBeforeLastSegment()
	if err != nil {
		return err
	}
	pack, err := c.engine.Export(c.Request.Context(), location, c.access.Caller)
	if err != nil {
		return err
	}
	archive, err := pack.Archive()
	if err != nil {
		return err
	}
	c.Header("Content-Disposition", `attachment; filename="audit-pack-`+location.ID+`.tar.gz"`)
	return c.send("application/gzip", archive)
}

func (c *call) policies() error {
	documents := c.engine.Policies().Documents()
	c.Header("Vary", "Accept")
	if preferredType(c.Request, typeNDJSON, typeYAML) == typeYAML {
		return c.yaml(documents)
	}
	return sendAll(c, documents)
}

func (c *call) policy() error {
	uri := "/policies/" + c.Param("kind") + "/" + c.Param("name")
	for _, document := range c.engine.Policies().Documents() {
		if document.URI() != uri {
			continue
		}
		c.Header("Vary", "Accept")
		if preferredType(c.Request, typeYAML) == typeYAML {
			return c.yaml(document)
		}
		return c.json(document)
	}
	return httperr.Statusf(http.StatusNotFound, "there is no policy %.300q; GET /policies lists them", uri)
}

func (c *call) openAPI() error { return c.send(typeYAML, openAPISpec) }

func (c *call) publicKey() error {
	return c.send("application/x-pem-file", c.engine.PublicKey().PEM())
}
