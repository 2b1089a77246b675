package verifier

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// authority is the built server, as a child process with a folder of its own.
type authority struct {
	node, program, folder, url, bootstrapKey string
}

func freePort() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

// launch runs a command until the test ends, and returns once url answers below 500.
func launch(t *testing.T, command *exec.Cmd, url string) {
	t.Helper()
	var output bytes.Buffer
	command.Stdout, command.Stderr = &output, &output
	check(command.Start())
	exited := make(chan struct{})
	go func() { command.Wait(); close(exited) }()
	t.Cleanup(func() {
		command.Process.Kill()
		<-exited
		if t.Failed() {
			t.Log(output.String())
		}
	})
	eventually(t, url+" answers", func() bool {
		select {
		case <-exited:
			t.Fatalf("%s ended early", command)
		default:
		}
		response, err := http.Get(url)
		return err == nil && response.Body.Close() == nil && response.StatusCode < 500
	})
}

func startAuthority(t *testing.T) *authority {
	program := must(filepath.Abs(cmp.Or(os.Getenv("AUTHORITY_TEST_PROGRAM"), "../../dist/apps/cli/src/main.js")))
	if _, err := os.Stat(program); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatalf("the server is not built: %v", err)
		}
		t.Skipf("the server is not built: %v", err)
	}
	node, err := exec.LookPath(must(filepath.Abs("../../node_modules/.bin/node")))
	if err != nil {
		node = "node"
	}
	a := &authority{node, program, t.TempDir(), "http://127.0.0.1:" + freePort(), rand.Text() + rand.Text()}
	settings := object{
		"issuer":    a.url,
		"bootstrap": object{"apiKey": a.bootstrapKey},
		"security":  object{"rateLimiting": object{"enabled": false}},
	}
	check(os.WriteFile(filepath.Join(a.folder, "authority.yaml"), must(json.Marshal(settings)), 0o600))
	launch(t, a.command("serve"), a.url+"/ready")
	return a
}

func (a *authority) command(args ...string) *exec.Cmd {
	command := exec.Command(a.node, append([]string{a.program}, args...)...)
	command.Dir = a.folder
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(strings.TrimPrefix(strings.ToUpper(variable), "STELLAOPS_"), "AUTHORITY_")
	})
	return command
}

func send(method, url, body string, header http.Header) (status int, answer string) {
	r := must(http.NewRequest(method, url, strings.NewReader(body)))
	r.Header = header
	response := must(http.DefaultClient.Do(r))
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func (a *authority) post(t *testing.T, path, body string, header http.Header) object {
	t.Helper()
	status, answer := send("POST", a.url+path, body, header)
	if status/100 != 2 {
		t.Fatalf("%s answered %d %s", path, status, answer)
	}
	return parseObject([]byte(answer))
}

func (a *authority) admin(t *testing.T, path string, body object) object {
	t.Helper()
	header := http.Header{"Authorization": {"Bearer " + a.bootstrapKey}, "Content-Type": {"application/json"}}
	return a.post(t, "/internal"+path, string(must(json.Marshal(body))), header)
}

// newClient returns what gets the client a token, which is bound if a proof is given.
func (a *authority) newClient(t *testing.T, id string) func(proof ...string) string {
	t.Helper()
	secret := rand.Text() + rand.Text()
	a.admin(t, "/clients", object{
		"clientId": id, "clientSecret": secret, "allowedGrantTypes": []string{"client_credentials"},
		"allowedScopes": []string{"sample:read"}, "audiences": []string{"sample-api"},
	})
	return func(proof ...string) string {
		t.Helper()
		header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Dpop": proof}
		form := "grant_type=client_credentials&client_id=" + id + "&client_secret=" + secret
		return text(a.post(t, "/token", form, header)["access_token"])
	}
}

func (a *authority) revoke(t *testing.T, token string) {
	t.Helper()
	_, claims, _ := splitJWT(token, maxTokenLength)
	a.admin(t, "/revocations", object{"category": "token", "revocationId": claims["jti"], "reason": "compromised"})
}

// protect serves a route behind the middleware, and returns its URL.
func (a *authority) protect(t *testing.T, apiKey string, refresh time.Duration) string {
	t.Helper()
	mux := http.NewServeMux()
	url := serve(t, mux.ServeHTTP)
	v := start(t, Options{
		Issuer: a.url, Audience: []string{"sample-api"}, APIKey: apiKey, PublicURL: url,
		StateFile: filepath.Join(t.TempDir(), "state"), RefreshInterval: refresh,
	})
	wantCode(t, v.Ready(t.Context()), ok)
	mux.Handle("/hello", v.Require(Requirements{Scopes: []string{"sample:read"}})(greet))
	return url + "/hello"
}

func call(url, authorization string, proof ...string) Code {
	status, answer := send("GET", url, "", http.Header{"Authorization": {authorization}, "Dpop": proof})
	if status == http.StatusOK {
		return ok
	}
	return Code(cmp.Or(text(parseObject([]byte(answer))["code"]), answer))
}

func wantAnswer(t *testing.T, got, want Code) {
	t.Helper()
	if got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func TestLive(t *testing.T) {
	t.Parallel()
	a := startAuthority(t)
	apiKey := text(a.admin(t, "/api-keys", object{"name": "verifier", "permissions": []string{"revocations:read"}})["apiKey"])

	t.Run("a rotation refuses no good token", func(t *testing.T) {
		// With no refresh in the background, only the unknown id can bring the new keys.
		url, newToken := a.protect(t, apiKey, time.Hour), a.newClient(t, "rotating")
		tokens := map[string]string{}
		// The first rotation promotes a key that is already published, and the second one that is not.
		for range 3 {
			token := newToken()
			header, _, _ := splitJWT(token, maxTokenLength)
			tokens[text(header["kid"])] = token
			for _, each := range tokens {
				wantAnswer(t, call(url, "Bearer "+each), ok)
			}
			a.admin(t, "/signing/rotate", object{})
		}
		if len(tokens) != 3 {
			t.Errorf("the tokens had %d keys", len(tokens))
		}
	})

	t.Run("a revocation arrives", func(t *testing.T) {
		url, newToken := a.protect(t, apiKey, 100*time.Millisecond), a.newClient(t, "revoking")
		doomed, spared := newToken(), newToken()
		wantAnswer(t, call(url, "Bearer "+doomed), ok)
		a.admin(t, "/signing/rotate", object{})
		a.revoke(t, doomed)
		eventually(t, "the token is refused", func() bool { return call(url, "Bearer "+doomed) != ok })
		wantAnswer(t, call(url, "Bearer "+doomed), CodeTokenRevoked)
		wantAnswer(t, call(url, "Bearer "+spared), ok)
	})

	t.Run("a bound token needs its proof", func(t *testing.T) {
		url, holder := a.protect(t, apiKey, time.Hour), es256(newKey())
		token := a.newClient(t, "holding")(makeProof(holder, time.Now(), "POST", a.url+"/token", ""))
		proof := makeProof(holder, time.Now(), "GET", url, token)
		wantAnswer(t, call(url, "Bearer "+token), CodeProofRequired)
		wantAnswer(t, call(url, "DPoP "+token, makeProof(es256(newKey()), time.Now(), "GET", url, token)), CodeProofKeyMismatch)
		wantAnswer(t, call(url, "DPoP "+token, proof), ok)
		wantAnswer(t, call(url, "DPoP "+token, proof), CodeProofReplayed)
	})

	t.Run("the example", func(t *testing.T) {
		example, mirror := filepath.Join(t.TempDir(), "example"), t.TempDir()
		newToken := a.newClient(t, "sample")
		good, revoked := newToken(), newToken()
		a.revoke(t, revoked)
		for _, command := range []*exec.Cmd{
			exec.Command("go", "build", "-o", example, "./example"),
			a.command("revoke", "export", "--output", mirror),
		} {
			if output, err := command.CombinedOutput(); err != nil {
				t.Fatalf("%s: %v\n%s", command, err, output)
			}
		}
		for _, source := range []string{"API_KEY=" + apiKey, "MIRROR=" + mirror} {
			port, command := freePort(), exec.Command(example)
			url := "http://127.0.0.1:" + port + "/hello"
			command.Env = []string{source, "ISSUER=" + a.url, "PORT=" + port, "STATE_FILE=" + filepath.Join(t.TempDir(), "state")}
			launch(t, command, url)
			if _, answer := send("GET", url, "", http.Header{"Authorization": {"Bearer " + good}}); answer != `{"hello":"sample"}`+"\n" {
				t.Errorf("got %s", answer)
			}
			wantAnswer(t, call(url, "Bearer "+revoked), CodeTokenRevoked)
		}
	})
}
