package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"

	"github.com/provgate/provgate/connectors"
	"github.com/provgate/provgate/internal/weburl"
)

var errNoCredentials = errors.New("set PROVGATE_TOKEN, or PROVGATE_USERNAME and PROVGATE_PASSWORD")

// addCredentials says why, if there are none. That matters only if the server wants some.
func (r remote) addCredentials(req *http.Request) error {
	token := strings.TrimSpace(os.Getenv("PROVGATE_TOKEN"))
	if user := os.Getenv("PROVGATE_USERNAME"); token == "" && user != "" {
		req.SetBasicAuth(user, os.Getenv("PROVGATE_PASSWORD"))
		return nil
	}
	if token == "" {
		var err error
		if token, err = githubToken(req.Context(), r.base); err != nil {
			return err
		}
	}
	req.Header.Set("Authorization", "Bearer "+token)
	return nil
}

// githubToken asks GitHub Actions for the job's OIDC token. Each call has its own, since they last only minutes.
func githubToken(ctx context.Context, server string) (string, error) {
	address, secret := os.Getenv("ACTIONS_ID_TOKEN_REQUEST_URL"), os.Getenv("ACTIONS_ID_TOKEN_REQUEST_TOKEN")
	endpoint := weburl.Parse(address)
	switch {
	case (address == "" || secret == "") && os.Getenv("GITHUB_ACTIONS") == "true":
		return "", fmt.Errorf("give the job `permissions: {id-token: write}`, or %w", errNoCredentials)
	case address == "" || secret == "":
		return "", errNoCredentials
	case endpoint == nil || weburl.IsExposed(endpoint):
		return "", errors.New("ACTIONS_ID_TOKEN_REQUEST_URL is not an https:// URL")
	case weburl.IsExposed(weburl.Parse(server)):
		return "", errors.New("the job's token is sent only over https://")
	}
	query := endpoint.Query()
	query.Set("audience", cmp.Or(os.Getenv("PROVGATE_AUDIENCE"), server))
	endpoint.RawQuery = query.Encode()
	token, err := fetchToken(ctx, endpoint.String(), secret)
	if err != nil {
		return "", fmt.Errorf("GitHub Actions gave no token: %w", err)
	}
	return token, nil
}

func fetchToken(ctx context.Context, address, secret string) (string, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return "", err
	}
	req.Header.Set("Authorization", "Bearer "+secret)
	resp, err := connectors.NewClient(connectors.ClientOptions{MaxSize: 1 << 20}).Do(req)
	if err != nil {
		return "", errors.Unwrap(err)
	}
	defer resp.Body.Close()
	var reply struct {
		Value string `json:"value"`
	}
	switch {
	case resp.StatusCode != http.StatusOK:
		return "", fmt.Errorf("it answered with HTTP %d", resp.StatusCode)
	case json.NewDecoder(resp.Body).Decode(&reply) != nil || reply.Value == "":
		return "", errors.New("its reply has none")
	}
	return reply.Value, nil
}
