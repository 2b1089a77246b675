package verifier

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
)

func TestOfflineLimit(t *testing.T) {
	i := newIssuer(t)
	options, told := i.options(), make(chan *Error, 100)
	options.OnError = func(err *Error) { told <- err }
	v := start(t, options)
	wantCode(t, v.Ready(t.Context()), ok)

	check(os.Remove(filepath.Join(i.mirror, bundleFile)))
	i.Add(900)
	wantCode(t, v.Refresh(t.Context()), ok)
	if err := <-told; err.Code != CodeBundleUnavailable || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("OnError got %v", err)
	}
	i.Add(1)
	wantVerdict(t, v, i.token(nil), CodeBundleUnavailable)
	i.publish(nil)
	wantCode(t, v.Refresh(t.Context()), ok)
}

func TestRefusalOutlastsAnOutage(t *testing.T) {
	t.Parallel()
	i := newIssuer(t)
	v := start(t, i.options())
	wantCode(t, v.Ready(t.Context()), ok)
	path := i.write(bundleFile, []byte("{}"))
	wantCode(t, v.Refresh(t.Context()), CodeBundleTampered)
	check(os.Remove(path))
	wantCode(t, v.Refresh(t.Context()), CodeBundleTampered)
}

func TestFrozenProcessRefreshesBeforeItAnswers(t *testing.T) {
	i := newIssuer(t)
	v := start(t, i.options())
	token := i.token(object{"jti": "late"})
	wantVerdict(t, v, token, ok)
	i.publish(object{"sequence": 2, "revocations": []any{entry("token", "late")}})
	i.Add(3600 + 901)
	wantVerdict(t, v, token, CodeTokenRevoked)
}

func TestUnwritableStateFileStopsTheOldBundle(t *testing.T) {
	i := newIssuer(t)
	options := i.options()
	options.NoStateFile, options.StateFile = false, filepath.Join(i.mirror, "folder", "state")
	v := start(t, options)
	wantCode(t, v.Ready(t.Context()), ok)

	// A file in the folder's place, since permissions do not stop root.
	check(os.RemoveAll(filepath.Dir(options.StateFile)))
	obstacle := i.write("folder", nil)
	i.publish(object{"sequence": 2})
	wantCode(t, v.Refresh(t.Context()), CodeBundleUnavailable)
	wantVerdict(t, v, i.token(nil), CodeBundleUnavailable)
	check(os.Remove(obstacle))
	wantCode(t, v.Refresh(t.Context()), ok)
}

func TestStateFile(t *testing.T) {
	t.Parallel()
	state := object{
		"issuer": testIssuer, "bundleId": "b", "sequence": 1.0, "issuedAt": "2027-01-15T08:00:00.000Z",
		"keyId": "k", "revokedKeys": []any{entry("key", "stolen")},
	}
	for name, each := range map[string]struct {
		changes object
		want    Code
	}{
		"whole":            {nil, ok},
		"no revoked keys":  {object{"revokedKeys": []any{}}, ok},
		"ahead":            {object{"sequence": 2.0}, CodeBundleRolledBack},
		"another issuer's": {object{"issuer": "https://other.example.com"}, CodeBundleUnavailable},
		"a bad sequence":   {object{"sequence": "1"}, CodeBundleUnavailable},
		"a bad entry":      {object{"revokedKeys": []any{object{}}}, CodeBundleUnavailable},
	} {
		t.Run(name, func(t *testing.T) {
			i, saved := newIssuer(t), with(state, each.changes)
			options := i.options()
			options.NoStateFile, options.StateFile = false, i.write("state", must(json.Marshal(saved)))
			wantCode(t, start(t, options).Ready(t.Context()), each.want)
			if got := parseObject(must(os.ReadFile(options.StateFile))); !reflect.DeepEqual(got, saved) {
				t.Errorf("the file now holds %v", got)
			}
		})
	}
}

func TestKeysFile(t *testing.T) {
	t.Parallel()
	i := newIssuer(t)
	i.write(keysFile, []byte("not to be read"))
	jwk := func(key jose.JSONWebKey) []byte { return must(key.MarshalJSON()) }
	public := i.key.Public()
	for name, each := range map[string]struct {
		content []byte
		want    Code
	}{
		"a PEM":          {pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: must(x509.MarshalPKIXPublicKey(public))}), ok},
		"a JWK":          {jwk(jose.JSONWebKey{Key: public}), ok},
		"a strange kind": {[]byte(`{"keys":[{"kty":"new"},7,` + string(jwk(jose.JSONWebKey{Key: public, KeyID: "k"})) + `]}`), ok},
		"another id":     {jwk(jose.JSONWebKey{Key: public, KeyID: "other"}), CodeBundleInvalid},
		"for encryption": {jwk(jose.JSONWebKey{Key: public, Use: "enc"}), CodeBundleUnavailable},
		"a secret":       {jwk(jose.JSONWebKey{Key: make([]byte, 32)}), CodeBundleUnavailable},
	} {
		t.Run(name, func(t *testing.T) {
			options := i.options()
			options.KeysFile = i.write(name, each.content)
			wantVerdict(t, start(t, options), i.token(nil), each.want)
		})
	}
}

func TestCloseEndsAHangingRefresh(t *testing.T) {
	release := make(chan struct{})
	defer close(release)
	server := newOnlineIssuer(t)
	options := server.options()
	options.APIKey, options.APIKeyFunc = "", func(context.Context) (string, error) { <-release; return "", errClosed }
	v := start(t, options)

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := v.Ready(cancelled); !errors.Is(err, context.Canceled) || codeOf(err) != CodeBundleUnavailable {
		t.Errorf("got %v", err)
	}
	v.Close()
	wantCode(t, v.Refresh(t.Context()), CodeBundleUnavailable)
}

func TestClosedAcceptsNothing(t *testing.T) {
	i := newIssuer(t)
	v := start(t, i.options())
	wantVerdict(t, v, i.token(nil), ok)
	v.Close()
	wantVerdict(t, v, i.token(nil), CodeBundleUnavailable)
}

func TestActionTokenIsUsedOnceAmidRefreshes(t *testing.T) {
	i := newIssuer(t)
	options := i.options()
	options.RefreshInterval = 50 * time.Millisecond
	v := start(t, options)
	presented, codes := Presentation{Token: i.actionToken(nil)}, make([]Code, 20)
	var group sync.WaitGroup
	for n := range codes {
		group.Add(1)
		go func() {
			defer group.Done()
			err := v.Refresh(t.Context())
			if err == nil {
				_, err = v.VerifyAction(t.Context(), presented, ActionDemand{Action: "pay"})
			}
			codes[n] = codeOf(err)
		}()
	}
	group.Wait()
	tally := map[Code]int{}
	for _, code := range codes {
		tally[code]++
	}
	if tally[ok] != 1 || tally[CodeTokenAlreadyUsed] != 19 {
		t.Errorf("got %v", tally)
	}
}

func TestSharedStateFileIsNotSetBack(t *testing.T) {
	t.Parallel()
	i := newIssuer(t)
	options := i.options()
	options.NoStateFile, options.StateFile = false, filepath.Join(t.TempDir(), "state")
	behind := start(t, options)
	wantCode(t, behind.Ready(t.Context()), ok)
	i.publish(object{"sequence": 3})
	wantCode(t, start(t, options).Ready(t.Context()), ok)
	i.publish(object{"sequence": 2, "revocations": []any{}})
	wantCode(t, behind.Refresh(t.Context()), CodeBundleRolledBack)
}
