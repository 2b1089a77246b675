package verifier

import (
	"crypto"
	"encoding/base64"
	"slices"

	"github.com/go-jose/go-jose/v4"
)

const maxProofLength = 8192

// proofAlgorithms are all that an authority can be set to take.
var proofAlgorithms = []jose.SignatureAlgorithm{
	jose.ES256, jose.ES384, jose.ES512, jose.EdDSA, ed25519Alias,
	jose.PS256, jose.PS384, jose.PS512, jose.RS256, jose.RS384, jose.RS512,
}

type proof struct {
	// thumbprint is that of the key which signed it (RFC 7638).
	thumbprint string
	// replayKey is to be claimed in the replay store for goodFor seconds.
	replayKey string
	goodFor   float64
}

// readProof checks a DPoP proof, all but for replay.
func readProof(dpop DPoP, accessToken string, options Options) (proof, error) {
	invalid := func(fault string, values ...any) (proof, error) {
		return proof{}, refuse(CodeInvalidProof, "The DPoP proof "+fault, values...)
	}
	header, claims, ok := splitJWT(dpop.Proof, maxProofLength)
	jti, target := text(claims["jti"]), comparableURL(text(claims["htu"]))
	iat, hasIat := claims["iat"].(float64)
	age := seconds(options.Now()) - iat
	lifetime, tolerance := options.ProofLifetime.Seconds(), options.ClockTolerance.Seconds()
	switch {
	case !ok:
		return invalid("is not one signed JWT")
	case header["typ"] != "dpop+jwt":
		return invalid("does not have the type dpop+jwt")
	case !slices.Contains(proofAlgorithms, jose.SignatureAlgorithm(text(header["alg"]))):
		return invalid("must be signed with one of ES256, ES384, ES512, EdDSA, PS256, PS384, PS512, RS256, RS384, RS512")
	case jti == "" || !hasIat:
		return invalid("lacks jti or iat")
	case claims["htm"] != dpop.Method:
		return invalid("is for another method (htm)")
	case target == "" || target != comparableURL(dpop.URL):
		return invalid("is for another URL (htu)")
	case age < -tolerance:
		return invalid("is dated %.0f s ahead. Check the clock", -age)
	case age > lifetime:
		return invalid("is %.0f s old. Check the clock", age)
	case claims["ath"] != hashed([]byte(accessToken)):
		return invalid("is for another access token (ath)")
	}
	thumbprint, ok := signerOf(dpop.Proof, header)
	if !ok {
		return invalid("is not signed by a public key in its jwk header")
	}
	return proof{
		thumbprint: thumbprint,
		replayKey:  hashed([]byte("dpop " + thumbprint + " " + jti)),
		// With room for a replica whose clock is behind.
		goodFor: lifetime - age + min(tolerance, lifetime),
	}, nil
}

// signerOf returns the thumbprint of the key in a proof's header, if that key signed it.
func signerOf(compact string, header object) (thumbprint string, ok bool) {
	fields, _ := header["jwk"].(object)
	jwk := parseJWK(fields)
	if jwk == nil || !jwk.Valid() || !jwk.IsPublic() || !isSpelledAs(jwk, fields) || !signedBy(compact, jwk.Key, proofAlgorithms) {
		return "", false
	}
	sum, err := jwk.Thumbprint(crypto.SHA256)
	return base64.RawURLEncoding.EncodeToString(sum), err == nil
}

// isSpelledAs reports whether a key's numbers came as RFC 7518 §6 has them. Libraries differ on the thumbprint of any other.
func isSpelledAs(jwk *jose.JSONWebKey, fields object) bool {
	data, err := jwk.MarshalJSON()
	proper := parseObject(data)
	return err == nil && !slices.ContainsFunc([]string{"x", "y", "n", "e"}, func(name string) bool {
		return proper[name] != nil && proper[name] != text(fields[name])
	})
}
