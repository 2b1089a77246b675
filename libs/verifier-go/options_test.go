package verifier

import (
	"context"
	"strings"
	"testing"
	"time"
)

func TestBadOptions(t *testing.T) {
	noKey := func(context.Context) (string, error) { return "", nil }
	for _, each := range []struct {
		names  string
		change func(*Options)
	}{
		{"Issuer", func(o *Options) { o.Issuer = "id.example.com" }},
		{"Audience", func(o *Options) { o.Audience = nil }},
		{"Audience", func(o *Options) { o.Audience = []string{"api", ""} }},
		{"StateFile", func(o *Options) { o.NoStateFile = false }},
		{"StateFile", func(o *Options) { o.StateFile = "state" }},
		{"KeysFile", func(o *Options) { o.KeysFile, o.Mirror = "keys", "" }},
		{"APIKeyFunc", func(o *Options) { o.APIKey, o.APIKeyFunc = "key", noKey }},
		{"PublicURL", func(o *Options) { o.PublicURL = "/api" }},
		{"RefreshInterval", func(o *Options) { o.RefreshInterval = 30 }},
		{"RefreshInterval", func(o *Options) { o.RefreshInterval = None }},
		{"RefreshInterval", func(o *Options) { o.RefreshInterval = 25 * time.Hour }},
		{"MaxOffline", func(o *Options) { o.MaxOffline = -time.Second }},
		{"MaxBundleAge", func(o *Options) { o.MaxBundleAge = time.Millisecond }},
		{"ClockTolerance", func(o *Options) { o.ClockTolerance = 301 * time.Second }},
		{"ProofLifetime", func(o *Options) { o.ProofLifetime = None }},
	} {
		options := Options{Issuer: testIssuer, Audience: []string{"api"}, NoStateFile: true, Mirror: t.TempDir()}
		each.change(&options)
		if _, err := New(options); err == nil || !strings.Contains(err.Error(), each.names) {
			t.Errorf("got %v, want an error that names %s", err, each.names)
		}
	}
}

func TestPlainHTTPIsForLoopbackOnly(t *testing.T) {
	for url, allowed := range map[string]bool{
		"https://id.example.com": true, "http://localhost:1": true, "http://127.0.0.2": true, "http://[::1]:1": true,
		"http://id.example.com": false, "http://127.0.0.1.example.com": false, "http://localhost@example.com": false,
		"ftp://localhost": false, "nonsense": false,
	} {
		// Making the source sends nothing.
		if _, err := newSource(Options{URL: url}); (err == nil) != allowed {
			t.Errorf("%s: got %v", url, err)
		}
	}
}

func TestDefaults(t *testing.T) {
	o := must(Options{Issuer: " " + testIssuer + "/ ", Audience: []string{"api"}, NoStateFile: true}.settled())
	got := [...]time.Duration{o.RefreshInterval, o.MaxOffline, o.MaxBundleAge, o.ClockTolerance, o.ProofLifetime}
	want := [...]time.Duration{30 * time.Second, 900 * time.Second, 86_400 * time.Second, 30 * time.Second, 120 * time.Second}
	if got != want || o.Issuer != testIssuer {
		t.Errorf("got %v for %q", got, o.Issuer)
	}
}

func TestNoClockTolerance(t *testing.T) {
	i := newIssuer(t)
	options := i.options()
	options.ClockTolerance = None
	v := start(t, options)
	wantVerdict(t, v, i.token(object{"exp": testNow + 1}), ok)
	wantVerdict(t, v, i.token(object{"exp": testNow}), CodeTokenExpired)
}
