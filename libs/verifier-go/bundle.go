package verifier

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"
)

const (
	maxBundleBytes = 128 << 20

	changed = "The bundle's bytes have changed since it was signed"
	advice  = "Copy it as binary, with no change of line ends or encoding"
)

type bundleFiles struct {
	bundle    []byte
	signature []byte
	// digest is SHA-256 in hex, alone or as sha256sum writes it. It is nil where there is no such file.
	digest []byte
	// version tells the source, at the next look, what is already held.
	version string
}

// edition tells one bundle from another. Its tags are for writing the state file.
type edition struct {
	Issuer   string `json:"issuer"`
	BundleID string `json:"bundleId"`
	Sequence int64  `json:"sequence"`
	IssuedAt string `json:"issuedAt"`
	// KeyID is the key that signed it.
	KeyID string `json:"keyId"`
}

func (e edition) issued() time.Time {
	issued, _ := parseTime(e.IssuedAt)
	return issued
}

type bundle struct {
	edition
	revocations []Revocation
}

// verifyBundle checks a bundle's digest, signature and schema. Whether it may be taken is for the caller to judge.
func verifyBundle(files *bundleFiles, keys keySet) (*bundle, error) {
	if len(files.bundle) > maxBundleBytes {
		return nil, refuse(CodeBundleInvalid, "The bundle is over the limit of %d bytes", maxBundleBytes)
	}
	digest := sha256.Sum256(files.bundle)
	if files.digest != nil && !strings.HasPrefix(strings.ToLower(looseText(files.digest)), hex.EncodeToString(digest[:])) {
		return nil, refuse(CodeBundleTampered, "%s: it does not have the SHA-256 that came with it. %s", changed, advice)
	}
	keyID, err := checkBundleSignature(files, keys)
	if err != nil {
		return nil, err
	}
	parsed, fault := readBundle(files.bundle)
	if fault != "" {
		return nil, refuse(CodeBundleInvalid, "The bundle does not follow schema version 1, in %s", fault)
	}
	parsed.KeyID = keyID
	return parsed, nil
}

func checkBundleSignature(files *bundleFiles, keys keySet) (keyID string, err error) {
	detached := looseText(files.signature)
	parts := strings.Split(detached, "..")
	header := parseSegment(parts[0])
	keyID = text(header["kid"])
	if len(parts) > 2 || header["typ"] != "revocation-bundle+jws" || header["b64"] != false ||
		!slices.Contains(texts(header["crit"]), "b64") || keyID == "" {
		return "", refuse(CodeBundleInvalid, "The signature is not the detached JWS of a revocation bundle")
	}
	key := keys.find(keyID)
	if key == nil {
		return "", refuse(CodeBundleInvalid, "The bundle is signed by the key %q, which is not among the keys given", keyID)
	}
	if !signedDetachedBy(detached, files.bundle, key.key, key.algorithms()) {
		return "", refuse(CodeBundleTampered, "%s, or this is not its signature or its key. %s", changed, advice)
	}
	return keyID, nil
}
