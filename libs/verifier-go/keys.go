package verifier

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"regexp"
	"slices"

	"github.com/go-jose/go-jose/v4"
)

var (
	issuerAlgorithms = []jose.SignatureAlgorithm{jose.ES256, jose.ES384, jose.EdDSA, jose.RS256, jose.PS256}
	untidyLineEnd    = regexp.MustCompile(`\s*[\r\n]\s*`)
)

type publicKey struct {
	key any
	// algorithm is empty for a key that does not say.
	algorithm jose.SignatureAlgorithm
}

func (k *publicKey) algorithms() []jose.SignatureAlgorithm {
	if k.algorithm == "" {
		return issuerAlgorithms
	}
	if slices.Contains(issuerAlgorithms, k.algorithm) {
		return []jose.SignatureAlgorithm{k.algorithm}
	}
	return nil
}

type keySet struct {
	byID map[string]*publicKey
	// unnamed is a single key with no id of its own, which answers to any.
	unnamed *publicKey
}

func (s keySet) find(keyID string) *publicKey {
	if s.unnamed != nil {
		return s.unnamed
	}
	return s.byID[keyID]
}

// parseJWK returns nil unless the fields are a key for signatures.
func parseJWK(fields object) *jose.JSONWebKey {
	if use := fields["use"]; use != nil && use != "sig" {
		return nil
	}
	var jwk jose.JSONWebKey
	data, err := json.Marshal(fields)
	if err != nil || jwk.UnmarshalJSON(data) != nil {
		return nil
	}
	return &jwk
}

func fromJWK(fields object) *publicKey {
	jwk := parseJWK(fields)
	if jwk == nil {
		return nil
	}
	public := jwk.Public()
	if !public.Valid() {
		return nil
	}
	return &publicKey{public.Key, jose.SignatureAlgorithm(jwk.Algorithm)}
}

func fromPEM(content string) *publicKey {
	block, _ := pem.Decode([]byte(untidyLineEnd.ReplaceAllString(content, "\n")))
	if block == nil {
		return nil
	}
	if key, err := x509.ParsePKIXPublicKey(block.Bytes); err == nil {
		return &publicKey{key: key}
	}
	if key, err := x509.ParsePKCS1PublicKey(block.Bytes); err == nil {
		return &publicKey{key: key}
	}
	if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
		return &publicKey{key: certificate.PublicKey}
	}
	return nil
}

// readKeys reads a JWKS, one JWK, or a PEM.
func readKeys(file []byte) (keySet, error) {
	content := looseText(file)
	parsed := parseObject([]byte(content))
	if list, ok := parsed["keys"].([]any); ok {
		byID := map[string]*publicKey{}
		for _, item := range list {
			// RFC 7517 §5: a key of an unknown kind does not spoil the set.
			if fields, ok := item.(object); ok {
				byID[text(fields["kid"])] = fromJWK(fields)
			}
		}
		return keySet{byID: byID}, nil
	}
	var only *publicKey
	if parsed != nil {
		only = fromJWK(parsed)
	} else {
		only = fromPEM(content)
	}
	if only == nil {
		return keySet{}, refuse(CodeBundleUnavailable, "The keys are not a JWKS, a JWK or a public PEM")
	}
	if parsed["kid"] == nil {
		return keySet{unnamed: only}, nil
	}
	return keySet{byID: map[string]*publicKey{text(parsed["kid"]): only}}, nil
}
