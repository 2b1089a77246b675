package verifier

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"time"
)

var timeFormat = regexp.MustCompile(`^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?Z$`)

// parseTime drops what is finer than a millisecond, so that the verifiers of all languages order times alike.
func parseTime(value string) (time.Time, bool) {
	parsed, err := time.Parse(time.RFC3339, value)
	return parsed.Truncate(time.Millisecond), err == nil && timeFormat.MatchString(value)
}

// fieldReader holds an object to the rules of docs/revocation-bundle.schema.json, and notes the first fault.
// Unknown fields are allowed, since a later server may add some.
type fieldReader struct {
	fields object
	fault  string
}

func (r *fieldReader) require(name string, ok bool) {
	if !ok && r.fault == "" {
		r.fault = name
	}
}

func (r *fieldReader) text(name string) string {
	value := text(r.fields[name])
	r.require(name, value != "")
	return value
}

func (r *fieldReader) time(name string) string {
	value := text(r.fields[name])
	_, ok := parseTime(value)
	r.require(name, ok)
	return value
}

func (r *fieldReader) oneOf(name string, choices ...string) string {
	value := text(r.fields[name])
	r.require(name, slices.Contains(choices, value))
	return value
}

func (r *fieldReader) ifPresent(name string, read func(string) string) string {
	if _, present := r.fields[name]; !present {
		return ""
	}
	return read(name)
}

func (r *fieldReader) edition() edition {
	sequence, _ := r.fields["sequence"].(float64)
	r.require("sequence", sequence >= 1 && sequence <= maxSafeInteger && sequence == math.Trunc(sequence))
	return edition{
		Issuer:   r.text("issuer"),
		BundleID: r.text("bundleId"),
		Sequence: int64(sequence),
		IssuedAt: r.time("issuedAt"),
	}
}

func readRevocation(fields object) (entry Revocation, fault string) {
	r := &fieldReader{fields: fields}
	entry = Revocation{
		Category:     r.oneOf("category", "token", "subject", "client", "key"),
		ID:           r.text("revocationId"),
		RevokedAt:    r.time("revokedAt"),
		Reason:       r.oneOf("revokedReason", "compromised", "rotation", "policy", "lifecycle"),
		Description:  r.ifPresent("revokedReasonDescription", r.text),
		TokenType:    r.ifPresent("tokenType", r.text),
		ClientID:     r.ifPresent("clientId", r.text),
		SubjectID:    r.ifPresent("subjectId", r.text),
		ExpiresAt:    r.ifPresent("expiresAt", r.time),
		ReinstatedAt: r.ifPresent("reinstatedAt", r.time),
	}
	metadata, ok := optional[object](fields, "metadata")
	r.require("metadata", ok)
	if metadata != nil {
		entry.Metadata = make(map[string]string, len(metadata))
	}
	for name, value := range metadata {
		entry.Metadata[name], ok = value.(string)
		r.require("metadata", ok)
	}
	return entry, r.fault
}

// readBundle names the first field that is missing or wrong, if one is.
func readBundle(data []byte) (parsed *bundle, fault string) {
	// The entries stay text until their turn: hundreds of thousands of maps at once would take far more memory.
	var parts map[string]json.RawMessage
	if json.Unmarshal(data, &parts) != nil || parts == nil {
		return nil, "the whole"
	}
	r := &fieldReader{fields: object{}}
	for name, part := range parts {
		var value any
		if name != "revocations" && json.Unmarshal(part, &value) == nil {
			r.fields[name] = value
		}
	}
	r.require("schemaVersion", r.fields["schemaVersion"] == 1.0)
	parsed = &bundle{edition: r.edition()}
	var entries []json.RawMessage
	r.require("revocations", json.Unmarshal(parts["revocations"], &entries) == nil && entries != nil)
	if r.fault != "" {
		return nil, r.fault
	}
	parsed.revocations = make([]Revocation, len(entries))
	for i, entry := range entries {
		if parsed.revocations[i], fault = readRevocation(parseObject(entry)); fault != "" {
			return nil, fmt.Sprintf("revocations[%d].%s", i, fault)
		}
	}
	return parsed, ""
}
