package verifier

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"
)

var greet = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	io.WriteString(w, ClaimsFrom(r.Context()).Subject)
})

func request(path, authorization string, proofs ...string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, path, nil)
	r.Header.Set("Authorization", authorization)
	r.Header["Dpop"] = proofs
	return r
}

func boundTo(key crypto.PublicKey) object {
	thumbprint := must((&jose.JSONWebKey{Key: key}).Thumbprint(crypto.SHA256))
	return object{"cnf": object{"jkt": base64.RawURLEncoding.EncodeToString(thumbprint)}}
}

func TestMiddlewareAnswers(t *testing.T) {
	i, holder := newIssuer(t), newKey()
	options := i.options()
	options.PublicURL = "https://api.example.com/"
	v := start(t, options)
	handler := http.StripPrefix("/v1", v.Require(Requirements{Scopes: []string{"a"}})(greet))
	bound := i.token(boundTo(holder.Public()))
	proof := makeProof(es256(holder), i.now(), "GET", "https://api.example.com/v1/x", bound)
	answer := func(r *http.Request, status int, challenge, body string) http.Header {
		t.Helper()
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, r)
		if w.Code != status || w.Header().Get("WWW-Authenticate") != challenge || strings.TrimSpace(w.Body.String()) != body ||
			status != 200 && w.Header().Get("Content-Type") != "application/json" {
			t.Errorf("got %d %v %s", w.Code, w.Header(), w.Body)
		}
		return w.Header()
	}
	body := func(name, description string, code Code) string {
		return `{"error":"` + name + `","error_description":` + strconv.Quote(description) + `,"code":"` + string(code) + `"}`
	}

	answer(request("/v1/x", "bEaReR  "+i.token(nil)), 200, "", "usr")
	answer(request("/v1/x", "Basic abc"), 401, "Bearer, DPoP", body("invalid_token", "There is no token", CodeTokenMissing))
	answer(request("/v1/x", "Bearer "+i.token(object{"jti": "revoked"})), 401, `Bearer error="invalid_token"`,
		body("invalid_token", "The token is revoked", CodeTokenRevoked))
	answer(request("/v1/x", "Bearer "+i.token(object{"scope": "b"})), 403, `Bearer error="insufficient_scope"`,
		body("insufficient_scope", "The token lacks the scope a", CodeInsufficientScope))
	answer(request("/v1/x", "Bearer "+bound, proof), 401, `DPoP error="invalid_token"`,
		body("invalid_token", `Send the token as "Authorization: DPoP", with a proof`, CodeProofRequired))
	answer(request("/v1/x", "DPoP "+bound, proof, proof), 401, `DPoP error="invalid_dpop_proof"`,
		body("invalid_dpop_proof", "The DPoP proof is not one signed JWT", CodeInvalidProof))
	answer(request("/v1/x?page=2", "DPoP "+bound, proof), 200, "", "usr")
	answer(request("/v1/x", "DPoP "+bound, proof), 401, `DPoP error="invalid_dpop_proof"`,
		body("invalid_dpop_proof", "The DPoP proof has been used before", CodeProofReplayed))
	v.Close()
	header := answer(request("/v1/x", "Bearer "+i.token(nil)), 503, "",
		body("temporarily_unavailable", "Tokens cannot be checked at present", CodeBundleUnavailable))
	if header.Get("Retry-After") != "5" {
		t.Errorf("got %v", header)
	}
}

func TestStatusesAreThoseOfTypeScript(t *testing.T) {
	rows := regexp.MustCompile(`(?m)^  (\w+): (\d+),$`).FindAllStringSubmatch(string(must(os.ReadFile("../verifier/src/errors.ts"))), -1)
	if len(rows) == 0 {
		t.Fatal("found no codes")
	}
	declared := string(must(os.ReadFile("errors.go")))
	for _, row := range rows {
		if got := (&Error{Code: Code(row[1])}).Status(); strconv.Itoa(got) != row[2] || !strings.Contains(declared, `"`+row[1]+`"`) {
			t.Errorf("%s lacks a constant, or has %d for %s", row[1], got, row[2])
		}
	}
}

func TestOtherErrorsAreNotShown(t *testing.T) {
	w := httptest.NewRecorder()
	WriteError(w, errors.New("hush"))
	if w.Code != 500 || strings.Contains(w.Body.String(), "hush") {
		t.Errorf("got %d %s", w.Code, w.Body)
	}
}

func TestProofsInRequests(t *testing.T) {
	i, holder := newIssuer(t), newKey()
	bound := i.token(boundTo(holder.Public()))
	const public = "https://api.example.com"
	for _, each := range []struct {
		publicURL, path, htu string
		want                 Code
	}{
		{public, "/x", public + "/x", ok},
		{public, "/x", "http://example.com/x", CodeInvalidProof}, // The Host header.
		{"", "/x", "http://example.com/x", CodeInvalidProof},
		{public, "/admin/../x", public + "/x", CodeInvalidProof},
		{public, "/admin/%2E%2e/x", public + "/x", CodeInvalidProof},
		{public, `/a\x`, public + "/a/x", CodeInvalidProof},
		{public, "/x#y", public + "/x", CodeInvalidProof},
		{public, public + "/x", public + "/x", CodeInvalidProof},
	} {
		options := i.options()
		options.PublicURL = each.publicURL
		r := request(each.path, "DPoP "+bound, makeProof(es256(holder), i.now(), "GET", each.htu, bound))
		if _, err := start(t, options).VerifyRequest(r, Requirements{}); codeOf(err) != each.want {
			t.Errorf("%+v: got %v", each, err)
		}
	}
}

func TestShortRSAKeyMakesNoProof(t *testing.T) {
	i := newIssuer(t)
	v := start(t, i.options())
	for bits, want := range map[int]Code{1024: CodeInvalidProof, 2048: ok} {
		holder := must(rsa.GenerateKey(rand.Reader, bits))
		token := i.token(boundTo(holder.Public()))
		proof := makeProof(jose.SigningKey{Algorithm: jose.PS256, Key: holder}, i.now(), "GET", testIssuer, token)
		_, err := v.Verify(t.Context(), Presentation{Token: token, DPoP: &DPoP{proof, "GET", testIssuer}}, Requirements{})
		wantCode(t, err, want)
	}
}

func TestCertificateInRequests(t *testing.T) {
	i, certificate := newIssuer(t), &x509.Certificate{Raw: []byte("der")}
	r := request("/", "Bearer "+i.token(object{"cnf": object{"x5t#S256": hashed(certificate.Raw)}}))
	verdict := func(options Options, want Code) {
		t.Helper()
		_, err := start(t, options).VerifyRequest(r, Requirements{Bound: true})
		wantCode(t, err, want)
	}
	proxied := i.options()
	proxied.CertificateOf = func(*http.Request) *x509.Certificate { return certificate }
	verdict(proxied, ok)
	verdict(i.options(), CodeCertificateMismatch)
	r.TLS = &tls.ConnectionState{PeerCertificates: []*x509.Certificate{certificate}}
	verdict(i.options(), ok)
}
