package verifier

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

func TestClaims(t *testing.T) {
	i := newIssuer(t)
	v := start(t, i.options())
	// Each of these would win over its namesake in a struct.
	token := i.token(object{"jti": "j", "roles": []string{"r"}, "tenant": "t", "sa": true, "SUB": "admin", "ſub": "admin"})
	got := must(v.Verify(t.Context(), Presentation{Token: token}, Requirements{}))
	want := &Claims{
		Issuer: testIssuer, Subject: "usr", Audience: []string{"api"}, ID: "j", ClientID: "app",
		ExpiresAt: time.Unix(testNow+80_000, 0), IssuedAt: time.Unix(testNow, 0), Scopes: []string{"a", "b"},
		Roles: []string{"r"}, Tenant: "t", Machine: true, Raw: got.Raw, exp: testNow + 80_000, iat: testNow,
	}
	if !reflect.DeepEqual(got, want) || got.Raw["SUB"] != "admin" {
		t.Errorf("got %+v", got)
	}
	for _, changes := range []object{
		{"exp": nil, "EXP": testNow + 100}, {"nbf": nil}, {"scope": nil}, {"cnf": nil}, {"aud": []any{"api", 1}},
		{"padding": strings.Repeat("x", maxTokenLength)},
	} {
		wantVerdict(t, v, i.token(changes), CodeTokenMalformed)
	}
	wantVerdict(t, v, i.token(object{"cnf": object{}}), CodeUnsupportedBinding)
	wantVerdict(t, v, i.token(object{"cnf": object{"jkt": nil}}), CodeProofRequired)
	wantVerdict(t, v, i.token(object{"iat": 1e300}), CodeTokenNotYetValid)
}

func TestBundleSchema(t *testing.T) {
	whole := object{
		"schemaVersion": 1, "issuer": "i", "bundleId": "b", "sequence": 1, "issuedAt": "2027-01-15T08:00:00Z",
		"revocations": []any{},
	}
	one := func(changes object) object { return object{"revocations": []any{with(entry("token", "t"), changes)}} }
	for _, each := range []struct {
		changes object
		fault   string
	}{
		{one(object{"metadata": object{"a": ""}, "Category": 1}), ""},
		{object{"sequence": 1.5}, "sequence"},
		{object{"sequence": 1 << 53}, "sequence"},
		{object{"issuedAt": "2027-01-15T08:00:00+01:00"}, "issuedAt"},
		{object{"revocations": nil, "Revocations": []any{}}, "revocations"},
		{object{"revocations": []any{nil}}, "revocations[0].category"},
		{one(object{"reinstatedAt": nil}), "revocations[0].reinstatedAt"},
		{one(object{"clientId": ""}), "revocations[0].clientId"},
		{one(object{"metadata": object{"a": 1}}), "revocations[0].metadata"},
	} {
		if _, fault := readBundle(must(json.Marshal(with(whole, each.changes)))); fault != each.fault {
			t.Errorf("%v: got %q", each.changes, fault)
		}
	}
}

func TestComparableURL(t *testing.T) {
	// Each row spells one URL, and no two rows the same.
	rows := [][]string{
		{"https://a.example", "HTTPS://A.example:443/?q#f", "https://a.example:/x/..", "https://user@a.example/."},
		{"http://a.example"},
		{"https://a.example:8443"},
		{"https://[::1]/", "https://[::1]:443"},
		{"https://a.example/x/~", "https://a.example/%78/%7e", "https://a.example/y/%2e%2e/x/~"},
		{"https://a.example/x/~/"},
		{"https://a.example/x//~"},
		{"https://a.example/é/{", "https://a.example/%c3%a9/%7B"},
		{"https://a.example/é%2f{", "https://a.example/%C3%A9%2F%7b"},
		{"", "ambiguous:", "ftp://a.example", "https://", "https://a.example:65536"},
	}
	var seen []string
	for _, row := range rows {
		want := comparableURL(row[0])
		if slices.Contains(seen, want) {
			t.Errorf("%q is taken for another", row[0])
		}
		seen = append(seen, want)
		for _, url := range row {
			if got := comparableURL(url); got != want {
				t.Errorf("%q: got %q, want %q", url, got, want)
			}
		}
	}
}

func TestLooseText(t *testing.T) {
	for _, order := range []binary.AppendByteOrder{binary.BigEndian, binary.LittleEndian} {
		for _, mark := range []string{"", "\uFEFF"} {
			var file []byte
			for _, unit := range utf16.Encode([]rune(mark + "abc\r\n")) {
				file = order.AppendUint16(file, unit)
			}
			if got := looseText(file); got != "abc" {
				t.Errorf("%x: got %q", file, got)
			}
		}
	}
}

// mutate returns text that differs by a byte which is changed, added or dropped.
func mutate(random *rand.Rand, original string) string {
	const alphabet = "ABCQRghw019-_.=+/\n\r \"{}[]:,\\\x00\xff"
	for {
		at, added := random.IntN(len(original)), random.IntN(len(alphabet))
		// The ends of segments are where a lax decoder shows.
		if random.IntN(3) == 0 {
			at += strings.IndexByte(original[at:]+".", '.') - 1
			at = max(at, 0)
		}
		if changed := original[:at] + alphabet[added:added+random.IntN(2)] + original[at+random.IntN(2):]; changed != original {
			return changed
		}
	}
}

func TestNoChangedTokenOrProofPasses(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	i, holder := newIssuer(t), newKey()
	options := i.options()
	// A key that answers to any id, so that a changed id does not wait for a fetch.
	options.KeysFile = i.write("key", must(json.Marshal(with(parseObject(i.jwks("k"))["keys"].([]any)[0].(object), object{"kid": nil}))))
	v := start(t, options)
	token := i.token(nil)
	dpop := DPoP{makeProof(es256(holder), i.now(), "GET", testIssuer, token), "GET", testIssuer}
	wantVerdict(t, v, token, ok)
	must(readProof(dpop, token, v.options))
	for range 1000 {
		changed := mutate(random, token)
		_, err := v.Verify(t.Context(), Presentation{Token: changed}, Requirements{})
		if !slices.Contains([]Code{CodeTokenMalformed, CodeInvalidTokenType, CodeInvalidSignature}, codeOf(err)) {
			t.Fatalf("%q: got %v", changed, err)
		}
		changed = mutate(random, dpop.Proof)
		if _, err := readProof(DPoP{changed, dpop.Method, dpop.URL}, token, v.options); codeOf(err) != CodeInvalidProof {
			t.Fatalf("%q: got %v", changed, err)
		}
	}
}

func FuzzParsers(f *testing.F) {
	vectors, random := readVectors(), rand.New(rand.NewPCG(3, 4))
	main, jwks := vectors.Bundles["main"], string(vectors.KeySets["main"])
	for _, seed := range []string{main.Bundle, main.Signature, jwks, "https://a.example:443/a/../%7e%2f?q"} {
		for range 50 {
			f.Add(mutate(random, seed))
		}
	}
	keys := must(readKeys([]byte(jwks)))
	f.Fuzz(func(t *testing.T, input string) {
		data := []byte(input)
		if parsed, fault := readBundle(data); (parsed == nil) == (fault == "") {
			t.Errorf("readBundle gave %v and %q", parsed, fault)
		}
		if _, err := readKeys(data); err != nil && codeOf(err) != CodeBundleUnavailable {
			t.Errorf("readKeys gave %v", err)
		}
		if _, err := verifyBundle(&bundleFiles{bundle: data, signature: []byte(main.Signature)}, keys); input != main.Bundle {
			wantCode(t, err, CodeBundleTampered)
		}
		if _, err := verifyBundle(&bundleFiles{bundle: []byte("{}"), signature: data}, keys); err == nil {
			t.Error("a bundle passed with another's signature")
		}
		if url := comparableURL(input); url != "" && !strings.HasPrefix(url, "http") {
			t.Errorf("comparableURL gave %q", url)
		}
	})
}

func TestEd25519AliasChecksTheSignature(t *testing.T) {
	holder, stranger := ed25519.NewKeyFromSeed(make([]byte, 32)), ed25519.NewKeyFromSeed([]byte(strings.Repeat("x", 32)))
	encode := base64.RawURLEncoding.EncodeToString
	input := encode([]byte(`{"alg":"Ed25519"}`)) + "." + encode([]byte("{}"))
	compact := input + "." + encode(ed25519.Sign(holder, []byte(input)))
	if !signedBy(compact, holder.Public(), proofAlgorithms) {
		t.Error("the signer's key was refused")
	}
	if signedBy(compact, stranger.Public(), proofAlgorithms) {
		t.Error("a stranger's key passed")
	}
}
