package verifier

import (
	"fmt"
	"maps"
	"math"
	"time"
)

// Revocation is an entry of the bundle. Its times are RFC 3339 text, as they were signed.
type Revocation struct {
	// Category is token, subject, client or key.
	Category  string `json:"category"`
	ID        string `json:"revocationId"`
	RevokedAt string `json:"revokedAt"`
	// Reason is compromised, rotation, policy or lifecycle.
	Reason      string `json:"revokedReason"`
	Description string `json:"revokedReasonDescription,omitempty"`
	TokenType   string `json:"tokenType,omitempty"`
	ClientID    string `json:"clientId,omitempty"`
	SubjectID   string `json:"subjectId,omitempty"`
	ExpiresAt   string `json:"expiresAt,omitempty"`
	// ReinstatedAt is the time from which new tokens of the subject or client are good.
	ReinstatedAt string            `json:"reinstatedAt,omitempty"`
	Metadata     map[string]string `json:"metadata,omitempty"`
}

// deniesUntil is the iat before which the entry denies a token.
func (r *Revocation) deniesUntil() float64 {
	if reinstated, ok := parseTime(r.ReinstatedAt); ok && (r.Category == "subject" || r.Category == "client") {
		return seconds(reinstated)
	}
	return math.Inf(1)
}

type revocationKey struct{ category, id string }

// revocationList has a bundle's entries by id, so that a check takes the same time however many there are.
// It never changes once it is made.
type revocationList struct {
	issuedAt time.Time
	entries  map[revocationKey]*Revocation
}

// newRevocationList adds the key entries of earlier bundles, which no later one can take back.
func newRevocationList(from *bundle, rememberedKeys []Revocation) *revocationList {
	entries := make(map[revocationKey]*Revocation, len(from.revocations))
	for _, list := range [][]Revocation{from.revocations, rememberedKeys} {
		for i := range list {
			entry := &list[i]
			key := revocationKey{entry.Category, entry.ID}
			if other := entries[key]; other == nil || entry.deniesUntil() > other.deniesUntil() {
				entries[key] = entry
			}
		}
	}
	return &revocationList{from.issued(), entries}
}

func (l *revocationList) check(category, id string, iat float64) error {
	entry := l.entries[revocationKey{category, id}]
	if entry == nil || iat >= entry.deniesUntil() {
		return nil
	}
	// A copy, so that no caller can change the list.
	copied := *entry
	copied.Metadata = maps.Clone(entry.Metadata)
	return &Error{
		Code:       Code(category + "_revoked"),
		Message:    fmt.Sprintf("The %s is revoked (%s)", category, entry.Reason),
		Revocation: &copied,
	}
}
