package verifier

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const (
	bundleFile    = "revocation-bundle.json"
	signatureFile = bundleFile + ".jws"
	digestFile    = bundleFile + ".sha256"
	keysFile      = "jwks.json"

	// Long enough for a slow server to make a new edition of a full bundle.
	requestTimeout = 20 * time.Second
	maxSmallBytes  = 4 << 20
	// An export has the bundle as a JSON string, in which a character may take two.
	maxExportBytes = 2*maxBundleBytes + maxSmallBytes
)

// source is where keys and bundles come from.
type source interface {
	// bundle returns nil if it is still the version that the caller holds.
	bundle(ctx context.Context, held string) (*bundleFiles, error)
	keys(ctx context.Context) ([]byte, error)
}

func newSource(options Options) (source, error) {
	if options.Mirror != "" {
		return mirrorSource{options.Mirror, cmp.Or(options.KeysFile, filepath.Join(options.Mirror, keysFile))}, nil
	}
	return newOnlineSource(options)
}

func readAtMost(from io.Reader, limit int, name string) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(from, int64(limit)+1))
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	if len(data) > limit {
		return nil, fmt.Errorf("%s is over the limit of %d bytes", name, limit)
	}
	return data, nil
}

func readFile(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return readAtMost(file, limit, path)
}

type mirrorSource struct{ folder, keysPath string }

func (m mirrorSource) bundle(_ context.Context, held string) (*bundleFiles, error) {
	content, err := readFile(filepath.Join(m.folder, bundleFile), maxBundleBytes)
	if err != nil {
		return nil, err
	}
	signature, err := readFile(filepath.Join(m.folder, signatureFile), maxSmallBytes)
	if err != nil {
		return nil, err
	}
	// By content: a copy may keep a file's size and modification time, and Go has no portable change time.
	version := hashed(content) + hashed(signature)
	if version == held {
		return nil, nil
	}
	// The signature covers all that the digest does, so a mirror may leave that file out.
	digest, _ := readFile(filepath.Join(m.folder, digestFile), maxSmallBytes)
	return &bundleFiles{content, signature, digest, version}, nil
}

func (m mirrorSource) keys(context.Context) ([]byte, error) {
	return readFile(m.keysPath, maxSmallBytes)
}

type onlineSource struct {
	base   string
	apiKey func(context.Context) (string, error)
	client http.Client
}

func newOnlineSource(options Options) (source, error) {
	s := &onlineSource{base: strings.TrimRight(cmp.Or(options.URL, options.Issuer), "/"), apiKey: options.APIKeyFunc}
	parsed, err := url.Parse(s.base)
	if err != nil || parsed.Host == "" {
		return nil, errors.New("URL must be a URL")
	}
	address, _ := netip.ParseAddr(parsed.Hostname())
	isLoopback := address.IsLoopback() || strings.EqualFold(parsed.Hostname(), "localhost")
	// Whoever can change the keys on their way can forge any token.
	if parsed.Scheme != "https" && (parsed.Scheme != "http" || !isLoopback) {
		return nil, errors.New("the authority must be reached by HTTPS, unless on loopback")
	}
	if s.apiKey == nil {
		s.apiKey = func(context.Context) (string, error) { return options.APIKey, nil }
	}
	if options.HTTPClient != nil {
		s.client = *options.HTTPClient
	}
	// A redirect could take the credential elsewhere, or bring keys from there.
	s.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return s, nil
}

// get returns no body if the answer is "not modified".
func (s *onlineSource) get(ctx context.Context, path string, header http.Header, limit int) (body []byte, etag string, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.base+path, nil)
	if err != nil {
		return nil, "", err
	}
	request.Header = header
	response, err := s.client.Do(request)
	if err != nil {
		return nil, "", err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusNotModified && header.Get("If-None-Match") != "" {
		return nil, "", nil
	}
	if response.StatusCode/100 != 2 {
		return nil, "", fmt.Errorf("the authority answered %s with HTTP %d", path, response.StatusCode)
	}
	body, err = readAtMost(response.Body, limit, "the answer to "+path)
	return body, response.Header.Get("ETag"), err
}

func (s *onlineSource) bundle(ctx context.Context, held string) (*bundleFiles, error) {
	credential, err := s.apiKey(ctx)
	if err != nil {
		return nil, fmt.Errorf("getting the API key: %w", err)
	}
	credential = trimSpace(credential)
	if strings.ContainsFunc(credential, func(r rune) bool { return r < ' ' || r > '~' }) {
		return nil, errors.New("the API key must be ASCII text on one line")
	}
	header := http.Header{}
	if credential != "" {
		header.Set("Authorization", "Bearer "+credential)
	}
	if held != "" {
		header.Set("If-None-Match", held)
	}
	body, etag, err := s.get(ctx, "/revocations/export", header, maxExportBytes)
	if err != nil || body == nil {
		return nil, err
	}
	export := parseObject(body)
	content, signature, digest := text(export["bundle"]), text(export["signature"]), text(export["digest"])
	if content == "" || signature == "" || digest == "" {
		return nil, errors.New("the answer to /revocations/export is not an export")
	}
	return &bundleFiles{[]byte(content), []byte(signature), []byte(digest), etag}, nil
}

func (s *onlineSource) keys(ctx context.Context) ([]byte, error) {
	body, _, err := s.get(ctx, "/jwks", http.Header{"Cache-Control": {"no-cache"}}, maxSmallBytes)
	return body, err
}
