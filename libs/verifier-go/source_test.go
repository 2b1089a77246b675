package verifier

import (
	"context"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// onlineIssuer serves an issuer's mirror as an authority would.
type onlineIssuer struct {
	*issuer
	url                     string
	notModified, keyFetches atomic.Int32
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func newOnlineIssuer(t *testing.T) *onlineIssuer {
	o := &onlineIssuer{issuer: newIssuer(t)}
	export := o.publish(nil)
	o.url = serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch credential := r.Header.Get("Authorization"); {
		case r.URL.Path == "/jwks" && credential == "":
			o.keyFetches.Add(1)
			http.ServeFile(w, r, filepath.Join(o.mirror, keysFile))
		case r.URL.Path != "/revocations/export" || credential != "Bearer secret":
			w.WriteHeader(http.StatusUnauthorized)
		case r.Header.Get("If-None-Match") == `"1"`:
			o.notModified.Add(1)
			w.WriteHeader(http.StatusNotModified)
		default:
			w.Header().Set("ETag", `"1"`)
			w.Write(export)
		}
	})
	return o
}

func (o *onlineIssuer) options() Options {
	options := o.issuer.options()
	options.Mirror, options.URL, options.APIKey = "", o.url+"/", "secret\n"
	return options
}

func TestNotModifiedKeepsTheBundle(t *testing.T) {
	o := newOnlineIssuer(t)
	options := o.options()
	options.APIKey, options.APIKeyFunc = "", func(context.Context) (string, error) { return "secret", nil }
	v := start(t, options)
	wantCode(t, v.Ready(t.Context()), ok)
	wantCode(t, v.Refresh(t.Context()), ok)
	wantVerdict(t, v, o.token(object{"jti": "revoked"}), CodeTokenRevoked)
	if got := o.notModified.Load(); got != 1 {
		t.Errorf("got %d answers of 304", got)
	}
}

func TestUnknownKeysShareAFetch(t *testing.T) {
	t.Parallel()
	o := newOnlineIssuer(t)
	v := start(t, o.options())
	wantVerdict(t, v, o.signed("at+jwt", "new", nil), CodeUnknownKey)
	o.write(keysFile, o.jwks("k", "new"))
	wantVerdict(t, v, o.signed("at+jwt", "new", nil), ok)

	const callers = 30
	presented := Presentation{Token: o.signed("at+jwt", "never", nil)}
	var group sync.WaitGroup
	for range callers {
		group.Add(1)
		go func() {
			defer group.Done()
			if _, err := v.Verify(t.Context(), presented, Requirements{}); codeOf(err) != CodeUnknownKey {
				t.Errorf("got %v", err)
			}
		}()
	}
	group.Wait()
	if got := o.keyFetches.Load(); got >= callers {
		t.Errorf("got %d fetches", got)
	}
}

func TestRedirectIsNotFollowed(t *testing.T) {
	o := newOnlineIssuer(t)
	elsewhere := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("the redirect was followed") })
	options := o.options()
	options.URL = serve(t, http.RedirectHandler(elsewhere, http.StatusTemporaryRedirect).ServeHTTP)
	options.HTTPClient = &http.Client{}
	wantCode(t, start(t, options).Ready(t.Context()), CodeBundleUnavailable)
	if options.HTTPClient.CheckRedirect != nil {
		t.Error("the caller's client was changed")
	}
}

func TestOnlineFailures(t *testing.T) {
	o := newOnlineIssuer(t)
	answering := func(status int, body string) string {
		return serve(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status); w.Write([]byte(body)) })
	}
	for _, each := range []struct{ url, apiKey, says string }{
		{o.url, "hush", "HTTP 401"},
		{o.url, "hush\nhush", "on one line"},
		{answering(304, ""), "", "HTTP 304"},
		{answering(200, ""), "", "not an export"},
		{answering(200, `{"Bundle":"a","Signature":"b","Digest":"c"}`), "", "not an export"},
	} {
		options := o.options()
		options.URL, options.APIKey = each.url, each.apiKey
		err := start(t, options).Ready(t.Context())
		wantCode(t, err, CodeBundleUnavailable)
		if !strings.Contains(err.Error(), each.says) || strings.Contains(err.Error(), "hush") {
			t.Errorf("got %v, want %q", err, each.says)
		}
	}
}

func TestSizeLimit(t *testing.T) {
	i := newIssuer(t)
	i.write(keysFile, append(i.jwks("k"), strings.Repeat(" ", maxSmallBytes)...))
	wantCode(t, start(t, i.options()).Ready(t.Context()), CodeBundleUnavailable)
}
