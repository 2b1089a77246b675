package verifier

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// position is how far a verifier has come, so that it never goes back. It is what the state file holds.
type position struct {
	edition
	RevokedKeys []Revocation `json:"revokedKeys"`
}

func (p *position) indexOfRevoked(keyID string) int {
	return slices.IndexFunc(p.RevokedKeys, func(entry Revocation) bool { return entry.ID == keyID })
}

func (p *position) noteRevokedKeys(entries []Revocation) {
	for _, entry := range entries {
		if entry.Category != "key" {
			continue
		}
		if i := p.indexOfRevoked(entry.ID); i >= 0 {
			p.RevokedKeys[i] = entry
		} else {
			p.RevokedKeys = append(p.RevokedKeys, entry)
		}
	}
}

// advance returns the position after taking a bundle, or why one of those reached forbids that. Any of them may be nil.
func advance(offered *bundle, reached ...*position) (*position, error) {
	reached = slices.DeleteFunc(reached, func(last *position) bool { return last == nil })
	// Never nil, which would be written as null.
	next := &position{offered.edition, []Revocation{}}
	for _, last := range reached {
		next.noteRevokedKeys(last.RevokedKeys)
	}
	next.noteRevokedKeys(offered.revocations)
	if next.indexOfRevoked(next.KeyID) >= 0 {
		return nil, refuse(CodeBundleInvalid, "The bundle is signed by a revoked key")
	}
	for _, last := range reached {
		isOlder := next.Sequence < last.Sequence
		if next.BundleID != last.BundleID {
			isOlder = !next.issued().After(last.issued())
		}
		// What a revoked key signed counts for nothing: its thief may have run the sequence far ahead.
		if isOlder && next.indexOfRevoked(last.KeyID) < 0 {
			return nil, refuse(CodeBundleRolledBack,
				"The bundle (sequence %d, %s) is older than one already taken (sequence %d, %s)",
				next.Sequence, next.IssuedAt, last.Sequence, last.IssuedAt)
		}
	}
	return next, nil
}

// readPosition returns nil if there is no state file yet.
func readPosition(path, issuer string) (*position, error) {
	file, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	r := &fieldReader{fields: parseObject([]byte(looseText(file)))}
	saved := &position{edition: r.edition()}
	saved.KeyID = r.text("keyId")
	entries, ok := r.fields["revokedKeys"].([]any)
	r.require("revokedKeys", ok)
	for _, item := range entries {
		fields, _ := item.(object)
		entry, fault := readRevocation(fields)
		r.require("revokedKeys", fault == "" && entry.Category == "key")
		saved.RevokedKeys = append(saved.RevokedKeys, entry)
	}
	if r.fault != "" || saved.Issuer != issuer {
		return nil, fmt.Errorf("the state file %s is damaged, or is that of another issuer", path)
	}
	return saved, nil
}

// writePosition replaces the file atomically, with one that only its owner can read.
func writePosition(path string, current *position) error {
	folder := filepath.Dir(path)
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	draft, err := os.CreateTemp(folder, filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := errors.Join(json.NewEncoder(draft).Encode(current), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}
