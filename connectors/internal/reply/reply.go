// Package reply turns an HTTP exchange into a body, or into an error that holds no secret.
package reply

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	shownBytes     = 300
	shortestSecret = 4
)

// StatusError is a reply that is not 2xx.
type StatusError struct {
	Status  int
	Message string
}

func (e *StatusError) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("it answered %d %s: %s", e.Status, http.StatusText(e.Status), e.Message), ": ")
}

// Is reports whether err is a reply with the given status.
func Is(err error, status int) bool {
	var failure *StatusError
	return errors.As(err, &failure) && failure.Status == status
}

// Read sends the request and returns the body of a 2xx reply.
func Read(client *http.Client, req *http.Request, secrets ...string) ([]byte, error) {
	resp, err := client.Do(req)
	if err != nil {
		// The URL is left out, since its query may hold a token.
		if wrapped := new(*url.Error); errors.As(err, wrapped) {
			err = (*wrapped).Err
		}
		return nil, errors.New(mask(err.Error(), secrets))
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err == nil && resp.StatusCode/100 != 2 {
		message := strings.Join(strings.Fields(mask(string(body), secrets)), " ")
		return nil, &StatusError{resp.StatusCode, strings.ToValidUTF8(message[:min(len(message), shownBytes)], "")}
	}
	return body, err
}

// Spellings returns the forms in which a backend may repeat a header's value, longest first.
func Spellings(value string) []string {
	forms := []string{value}
	if scheme, token, ok := strings.Cut(value, " "); ok {
		forms = append(forms, token)
		if decoded, err := base64.StdEncoding.DecodeString(token); err == nil && strings.EqualFold(scheme, "Basic") {
			// A token goes where the password does, or else stands alone as the user.
			user, password, _ := strings.Cut(string(decoded), ":")
			if forms = append(forms, password); password == "" {
				forms = append(forms, user)
			}
		}
	}
	for _, form := range slices.Clone(forms) {
		forms = append(forms, url.QueryEscape(form), strings.ReplaceAll(form, "/", `\/`))
	}
	slices.SortFunc(forms, func(a, b string) int { return len(b) - len(a) })
	return slices.DeleteFunc(forms, func(form string) bool { return len(form) < shortestSecret })
}

func mask(text string, secrets []string) string {
	for _, secret := range secrets {
		for _, form := range Spellings(secret) {
			text = strings.ReplaceAll(text, form, "***")
		}
	}
	return text
}
