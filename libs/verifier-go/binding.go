package verifier

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
)

// Presentation is a token, and what came with it to show that the caller is its holder.
type Presentation struct {
	Token string
	// DPoP is set only if the token came as "Authorization: DPoP".
	DPoP *DPoP
	// Certificate is that of the client's TLS connection.
	Certificate *x509.Certificate
}

// DPoP is a proof, and the request that it came with.
type DPoP struct {
	Proof  string
	Method string
	// URL is the request's public URL. Never take it from the Host header.
	URL string
}

func hashed(data []byte) string {
	sum := sha256.Sum256(data)
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

// checkBinding follows RFC 9449 §7 and RFC 8705 §3.
func (v *Verifier) checkBinding(ctx context.Context, presented Presentation, claims *Claims, mustBeBound bool) error {
	cnf := claims.Confirmation
	if cnf == nil && mustBeBound {
		return refuse(CodeBindingRequired, "The token must be bound to its holder")
	}
	understood := cnf == nil || len(cnf) > 0
	for name := range cnf {
		understood = understood && (name == "jkt" || name == "x5t#S256")
	}
	if !understood {
		return refuse(CodeUnsupportedBinding, "The token is bound in a way that is not understood")
	}
	if x5t, ok := cnf["x5t#S256"]; ok && (presented.Certificate == nil || x5t != hashed(presented.Certificate.Raw)) {
		return refuse(CodeCertificateMismatch, "The token is bound to a certificate that was not presented")
	}
	jkt, needsProof := cnf["jkt"]
	dpop := presented.DPoP
	switch {
	case !needsProof && dpop == nil:
		return nil
	case dpop == nil || dpop.Proof == "":
		return refuse(CodeProofRequired, `Send the token as "Authorization: DPoP", with a proof`)
	case dpop.URL == "":
		return refuse(CodeInvalidProof, "This service cannot check DPoP proofs until its PublicURL is set")
	}
	proof, err := readProof(*dpop, presented.Token, v.options)
	if err != nil {
		return err
	}
	if jkt != proof.thumbprint {
		return refuse(CodeProofKeyMismatch, "The token is not bound to the proof's key")
	}
	return v.useOnce(ctx, proof.replayKey, proof.goodFor, CodeProofReplayed, "The DPoP proof")
}
