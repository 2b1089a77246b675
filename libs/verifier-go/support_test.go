package verifier

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
)

const (
	testIssuer = "https://id.example.com"
	testNow    = 1_800_000_000
	ok         = Code("ok")
)

// must is for set-up that cannot go on after an error.
func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func codeOf(err error) Code {
	var refusal *Error
	if errors.As(err, &refusal) {
		return refusal.Code
	}
	if err != nil {
		return Code("not a refusal: " + err.Error())
	}
	return ok
}

func wantCode(t *testing.T, err error, want Code) {
	t.Helper()
	if codeOf(err) != want {
		t.Fatalf("got %v, want %s", err, want)
	}
}

func wantVerdict(t *testing.T, v *Verifier, token string, want Code) {
	t.Helper()
	_, err := v.Verify(t.Context(), Presentation{Token: token}, Requirements{})
	wantCode(t, err, want)
}

// eventually's limit only ends a test that would otherwise hang.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(time.Minute); !holds(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func start(t *testing.T, options Options) *Verifier {
	v := must(New(options))
	t.Cleanup(v.Close)
	return v
}

type clock struct{ atomic.Int64 }

func (c *clock) now() time.Time { return time.Unix(c.Load(), 0) }

func newKey() *ecdsa.PrivateKey { return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

// with lays changes over an object.
func with(base, changes object) object {
	merged := maps.Clone(base)
	maps.Copy(merged, changes)
	return merged
}

func sign(key jose.SigningKey, options *jose.SignerOptions, payload object) *jose.JSONWebSignature {
	return must(must(jose.NewSigner(key, options)).Sign(must(json.Marshal(payload))))
}

func makeProof(key jose.SigningKey, now time.Time, method, url, token string) string {
	claims := object{"jti": rand.Text(), "htm": method, "htu": url, "iat": now.Unix(), "ath": hashed([]byte(token))}
	return must(sign(key, (&jose.SignerOptions{EmbedJWK: true}).WithType("dpop+jwt"), claims).CompactSerialize())
}

func es256(key *ecdsa.PrivateKey) jose.SigningKey {
	return jose.SigningKey{Algorithm: jose.ES256, Key: key}
}

// issuer stands in for an authority, with a mirror and a clock of its own.
type issuer struct {
	clock
	key    *ecdsa.PrivateKey
	mirror string
}

func newIssuer(t *testing.T) *issuer {
	i := &issuer{key: newKey(), mirror: t.TempDir()}
	i.Store(testNow)
	i.write(keysFile, i.jwks("k"))
	i.publish(nil)
	return i
}

func (i *issuer) options() Options {
	return Options{
		Issuer: testIssuer, Audience: []string{"api"}, Mirror: i.mirror, NoStateFile: true,
		RefreshInterval: time.Hour, Now: i.now,
	}
}

func (i *issuer) write(name string, content []byte) string {
	path := filepath.Join(i.mirror, name)
	check(os.WriteFile(path, content, 0o600))
	return path
}

func (i *issuer) jwks(keyIDs ...string) []byte {
	var set jose.JSONWebKeySet
	for _, keyID := range keyIDs {
		set.Keys = append(set.Keys, jose.JSONWebKey{Key: i.key.Public(), KeyID: keyID})
	}
	return must(json.Marshal(set))
}

func entry(category, id string) object {
	return object{"category": category, "revocationId": id, "revokedAt": "2027-01-15T07:00:00.000Z", "revokedReason": "policy"}
}

// publish writes a bundle into the mirror, and returns it as the export route would.
func (i *issuer) publish(changes object) []byte {
	fields := with(object{
		"schemaVersion": 1, "issuer": testIssuer, "bundleId": "b", "sequence": 1,
		"issuedAt": "2027-01-15T08:00:00.000Z", "revocations": []any{entry("token", "revoked")},
	}, changes)
	header := (&jose.SignerOptions{}).WithType("revocation-bundle+jws").WithHeader("kid", "k").WithBase64(false)
	content, signature := must(json.Marshal(fields)), must(sign(es256(i.key), header, fields).DetachedCompactSerialize())
	i.write(bundleFile, content)
	i.write(signatureFile, []byte(signature))
	digest := fmt.Sprintf("%x", sha256.Sum256(content))
	return must(json.Marshal(object{"bundle": string(content), "signature": signature, "digest": digest}))
}

func (i *issuer) signed(typ jose.ContentType, keyID string, changes object) string {
	claims := with(object{
		"iss": testIssuer, "sub": "usr", "aud": "api", "exp": testNow + 80_000, "iat": testNow,
		"jti": rand.Text(), "client_id": "app", "scope": "a b",
	}, changes)
	return must(sign(es256(i.key), (&jose.SignerOptions{}).WithType(typ).WithHeader("kid", keyID), claims).CompactSerialize())
}

func (i *issuer) token(changes object) string { return i.signed("at+jwt", "k", changes) }

func (i *issuer) actionToken(changes object) string {
	return i.signed("poa+jwt", "k", with(object{"act": "pay", "leg": object{}}, changes))
}
