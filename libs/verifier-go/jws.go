package verifier

import (
	"crypto/ed25519"
	"crypto/rsa"
	"encoding/base64"
	"strings"

	"github.com/go-jose/go-jose/v4"
)

// ed25519Alias is RFC 9864's second name for EdDSA, which newer clients send.
const ed25519Alias jose.SignatureAlgorithm = "Ed25519"

// parseSegment reads a part of a JWS as a JSON object, or returns nil.
func parseSegment(segment string) object {
	data, err := base64.RawURLEncoding.DecodeString(segment)
	// The decoder skips line ends.
	if err != nil || strings.ContainsAny(segment, "\r\n") {
		return nil
	}
	return parseObject(data)
}

// splitJWT reads a compact JWT without checking its signature.
func splitJWT(jwt string, maxLength int) (header, payload object, ok bool) {
	if len(jwt) > maxLength || strings.Count(jwt, ".") != 2 {
		return nil, nil, false
	}
	segments := strings.Split(jwt, ".")
	header, payload = parseSegment(segments[0]), parseSegment(segments[1])
	_, critical := header["crit"]
	// go-jose honours b64 even where crit does not name it.
	_, unencoded := header["b64"]
	return header, payload, header != nil && payload != nil && !critical && !unencoded
}

// signedBy checks the signature of a compact JWS.
func signedBy(compact string, key any, algorithms []jose.SignatureAlgorithm) bool {
	signed, err := jose.ParseSignedCompact(compact, algorithms)
	return err == nil && isCanonical(compact) && verifies(signed, key)
}

// signedDetachedBy checks a JWS whose payload travels apart from it.
func signedDetachedBy(detached string, payload []byte, key any, algorithms []jose.SignatureAlgorithm) bool {
	signed, err := jose.ParseDetached(detached, payload, algorithms)
	return err == nil && isCanonical(detached) && verifies(signed, key)
}

// isCanonical is needed because go-jose checks the segments as it encodes them afresh,
// which would let several spellings pass for one token.
func isCanonical(compact string) bool {
	for segment := range strings.SplitSeq(compact, ".") {
		if _, err := base64.RawURLEncoding.Strict().DecodeString(segment); err != nil {
			return false
		}
	}
	return !strings.ContainsAny(compact, "\r\n")
}

func verifies(signed *jose.JSONWebSignature, key any) bool {
	switch typed := key.(type) {
	case *rsa.PublicKey:
		// RFC 7518 §3.3.
		if typed.N.BitLen() < 2048 {
			return false
		}
	case ed25519.PublicKey:
		if signed.Signatures[0].Header.Algorithm == string(ed25519Alias) {
			key = aliasVerifier(typed)
		}
	}
	_, err := signed.Verify(key)
	return err == nil
}

// aliasVerifier is a [jose.OpaqueVerifier] for ed25519Alias, a name that go-jose does not know.
type aliasVerifier ed25519.PublicKey

func (key aliasVerifier) VerifyPayload(payload, signature []byte, _ jose.SignatureAlgorithm) error {
	if len(key) != ed25519.PublicKeySize || !ed25519.Verify(ed25519.PublicKey(key), payload, signature) {
		return jose.ErrCryptoFailure
	}
	return nil
}
