package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/connectors"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/internal/weburl"
)

// largestTransfer is far above a server's default limits, which are the server's to apply.
const largestTransfer = 2 << 30

const typeForm = "application/x-www-form-urlencoded"

var errNotProvgate = errors.New("the server did not answer as provgate does; check --server")

// remote is a REST client.
type remote struct {
	base   string
	client *http.Client
}

// remote takes the names of the flags that still have an effect.
func (p *places) remote(cmd *cobra.Command, used ...string) (remote, error) {
	for _, name := range []string{"policies", "data", "config"} {
		if cmd.Flags().Changed(name) && !slices.Contains(used, name) {
			return remote{}, fmt.Errorf("--%s has no effect with --server, which has its own; leave out one of them", name)
		}
	}
	if weburl.WithoutUser(p.server) == nil {
		return remote{}, errors.New("--server must be a URL such as https://provgate.example.org, with no user in it")
	}
	return remote{strings.TrimRight(p.server, "/"), connectors.NewClient(connectors.ClientOptions{
		Timeout: 20 * time.Minute, MaxSize: largestTransfer, Attempts: 6, MinBackoff: 250 * time.Millisecond,
	})}, nil
}

func (remote) attachmentLimit() int64 { return largestTransfer }

// call returns the body even of a failure, since a publish that failed in part lists what it stored.
func (r remote) call(ctx context.Context, method, path, contentType string, body []byte) ([]byte, http.Header, error) {
	req, err := http.NewRequestWithContext(ctx, method, r.base+path, bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	if contentType != "" {
		req.Header.Set("Content-Type", contentType)
	}
	if len(body) > 1<<20 {
		req.Header.Set("Expect", "100-continue") // a refusal then costs no upload
	}
	noCredentials := r.addCredentials(req)
	resp, err := r.client.Do(req)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot reach %s: %w; check --server", r.base, errors.Unwrap(err))
	}
	defer resp.Body.Close()
	reply, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode == http.StatusOK {
		return reply, resp.Header, err
	}
	var problem struct {
		Detail string `json:"detail"`
	}
	if json.Unmarshal(reply, &problem) != nil || problem.Detail == "" {
		problem.Detail = errNotProvgate.Error()
	}
	if resp.StatusCode == http.StatusUnauthorized && noCredentials != nil {
		problem.Detail = "the server needs credentials; " + noCredentials.Error()
	}
	return reply, nil, fmt.Errorf("%s (HTTP %d)", problem.Detail, resp.StatusCode)
}

// form is the body of a publish or a scan.
type form struct {
	fields                 url.Values
	attachments, documents []engine.Attachment
}

func newForm(a attest.Artifact, repositories []string, dryRun bool) form {
	fields := url.Values{a.Digest.Algorithm: {a.Digest.Hex}, "repositoryUrl": repositories}
	fields.Set("dryRun", strconv.FormatBool(dryRun))
	if len(repositories) == 0 {
		fields.Set("noRepository", "true")
	}
	return form{fields: fields}
}

func (r remote) post(ctx context.Context, path string, f form) ([]byte, http.Header, error) {
	// Only a URL-encoded form can carry any character in a field's name.
	if len(f.attachments)+len(f.documents) == 0 {
		return r.call(ctx, http.MethodPost, path, typeForm, []byte(f.fields.Encode()))
	}
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	var errs []error
	for name, values := range f.fields {
		for _, value := range values {
			errs = append(errs, parts.WriteField(name, value))
		}
	}
	for _, file := range f.attachments {
		errs = append(errs, writeFile(parts, "attach", file))
	}
	for _, file := range f.documents {
		errs = append(errs, writeFile(parts, "document["+file.Name+"]", file))
	}
	if err := errors.Join(append(errs, parts.Close())...); err != nil {
		return nil, nil, err
	}
	return r.call(ctx, http.MethodPost, path, parts.FormDataContentType(), body.Bytes())
}

func writeFile(parts *multipart.Writer, field string, file engine.Attachment) error {
	part, err := parts.CreateFormFile(field, file.Name)
	if err == nil {
		_, err = part.Write(file.Data)
	}
	return err
}

func decode(reply []byte, into any) error {
	if err := json.Unmarshal(reply, into); err != nil {
		return errNotProvgate
	}
	return nil
}

func (r remote) publish(ctx context.Context, req engine.PublishRequest, provenance *bool) (out published, _ error) {
	f := newForm(req.Artifact, req.Repositories, req.DryRun)
	f.attachments = req.Attachments
	f.documents = req.Documents
	f.fields["buildScan.ids"] = req.BuildScanIDs
	f.fields["buildScan.queries"] = req.BuildScanQueries
	if provenance != nil {
		f.fields.Set("provenance", strconv.FormatBool(*provenance))
	}
	for key, value := range req.Annotations {
		f.fields.Set("annotations["+key+"]", value)
	}
	reply, header, err := r.post(ctx, req.Artifact.Path()+"/attestations", f)
	if decodeErr := decode(reply, &out); err == nil {
		err = decodeErr
	}
	out.warnings = notesIn(header)
	for _, item := range out.Successes {
		if item.Warning != "" && !slices.Contains(out.warnings, item.Warning) {
			out.warnings = append(out.warnings, item.Warning)
		}
	}
	return out, err
}

func (r remote) scan(ctx context.Context, req engine.ScanRequest) (report.Verdict, error) {
	f := newForm(req.Artifact, req.Repositories, req.DryRun)
	f.attachments = req.Attachments
	f.documents = req.Documents
	if req.FreshLookups {
		f.fields.Set("freshLookups", "true")
	}
	if !req.At.IsZero() {
		f.fields.Set("at", req.At.Format(time.RFC3339Nano))
	}
	reply, header, err := r.post(ctx, req.Artifact.Path()+"/policy-scans/"+url.PathEscape(req.Gate), f)
	if err != nil {
		return report.Verdict{}, err
	}
	if req.OnPublished != nil {
		req.OnPublished(engine.Published{Warnings: notesIn(header)})
	}
	v := report.Verdict{
		Result:     header.Get("Provgate-Result"),
		Gate:       req.Gate,
		Artifact:   req.Artifact,
		SummaryURI: header.Get("Provgate-Summary"),
	}
	if err := decode(reply, &v.Rows); err != nil {
		return v, err
	}
	// A proxy's page, or another service, must not pass for a verdict.
	byRows := report.Passed
	if slices.ContainsFunc(v.Rows, func(row report.Row) bool { return row.Status == report.Unsatisfied }) {
		byRows = report.Failed
	}
	if len(v.Rows) == 0 || v.Result != byRows || (v.SummaryURI == "") != req.DryRun {
		return v, errors.New("the server's reply is not a whole verdict; check --server, and that no proxy drops the Provgate-* headers")
	}
	if !req.DryRun {
		v.Link = r.base + "/ui" + v.SummaryURI
	}
	return v, nil
}

func (r remote) verify(ctx context.Context, req engine.VerifyRequest) (s engine.Standing, _ error) {
	query := url.Values{"current": {strconv.FormatBool(req.RequireCurrent)}}
	if req.MaxAge > 0 {
		query.Set("maxAge", req.MaxAge.String())
	}
	a := req.Artifact
	path := a.Path() + "/" + a.Digest.String() + "/verdicts/" + url.PathEscape(req.Gate)
	reply, _, err := r.call(ctx, http.MethodGet, path+"?"+query.Encode(), "", nil)
	if err != nil {
		return s, err
	}
	if err := decode(reply, &s); err != nil {
		return s, err
	}
	// Another service's reply must pass neither for a yes nor for a no.
	isPass := s.Result != nil && *s.Result == report.Passed && s.SummaryURI != nil && len(s.Reasons) == 0
	if s.Stands && !isPass || !s.Stands && len(s.Reasons) == 0 {
		return s, errNotProvgate
	}
	return s, nil
}

func (r remote) withdraw(ctx context.Context, req engine.WithdrawRequest) (done withdrawn, _ error) {
	fields := url.Values{"reason": {req.Reason}, "undo": {strconv.FormatBool(req.Undo)}}
	reply, _, err := r.call(ctx, http.MethodPost, req.Target.String()+"/withdrawal", typeForm, []byte(fields.Encode()))
	if err != nil {
		return done, err
	}
	if decode(reply, &done) != nil || done.URI == "" {
		return done, errNotProvgate
	}
	return done, nil
}

var nextQuery = regexp.MustCompile(`(\?[^>]*)>; rel="next"`)

func (r remote) list(ctx context.Context, a attest.Artifact) ([]listed, error) {
	all, err := allPages[listed](ctx, r, a.AttestationsPath(), url.Values{})
	return all.Items, err
}

func (r remote) export(ctx context.Context, summary attest.Location) (engine.Pack, error) {
	reply, _, err := r.call(ctx, http.MethodGet, summary.String()+"/replay", "", nil)
	if err != nil {
		return nil, err
	}
	return engine.ReadPack(reply)
}

func (r remote) envelope(ctx context.Context, location attest.Location) ([]byte, error) {
	reply, _, err := r.call(ctx, http.MethodGet, location.String(), "", nil)
	return reply, err
}

func (r remote) evidenceIDs(ctx context.Context, a attest.Artifact) (ids []string, _ error) {
	reply, _, err := r.call(ctx, http.MethodGet, a.Path()+"/"+a.Digest.String()+"/evidence-ids", "", nil)
	if err != nil {
		return nil, err
	}
	err = decode(reply, &ids)
	return ids, err
}

func (r remote) imageNaming(ctx context.Context) (oci.Naming, error) {
	reply, _, err := r.call(ctx, http.MethodGet, "/info", "", nil)
	if err != nil {
		return "", fmt.Errorf("asking the server how it names images, which an older one cannot say: %w", err)
	}
	var info struct {
		Images struct {
			Package string `json:"package"`
		} `json:"images"`
	}
	if decode(reply, &info) != nil || info.Images.Package == "" {
		return "", errNotProvgate
	}
	return oci.ParseNaming(info.Images.Package)
}
