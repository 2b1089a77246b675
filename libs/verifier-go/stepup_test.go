package verifier

import (
	"errors"
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestMiddlewareAsksForStepUp(t *testing.T) {
	i := newIssuer(t)
	required := Requirements{ACR: []string{"mfa"}, MaxAge: Within(5 * time.Minute)}
	handler := start(t, i.options()).Require(required)(greet)
	// The middleware keeps the requirements as they were when it was made.
	required.ACR[0], *required.MaxAge = "pwd", time.Hour
	answer := func(acr string) *httptest.ResponseRecorder {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, request("/", "Bearer "+i.token(object{"acr": acr, "auth_time": i.now().Unix()})))
		return w
	}
	if w := answer("mfa"); w.Code != 200 {
		t.Errorf("got %d %s", w.Code, w.Body)
	}
	const challenge = `Bearer error="insufficient_user_authentication", ` +
		`error_description="A stronger sign-in is required", acr_values="mfa", max_age="300"`
	w := answer("pwd")
	if w.Code != 401 || w.Header().Get("WWW-Authenticate") != challenge ||
		parseObject(w.Body.Bytes())["error"] != "insufficient_user_authentication" {
		t.Errorf("got %d %v %s", w.Code, w.Header(), w.Body)
	}
}

func TestClaimsTellOfTheSignIn(t *testing.T) {
	i := newIssuer(t)
	v := start(t, i.options())
	claimsOf := func(changes object) *Claims {
		return must(v.Verify(t.Context(), Presentation{Token: i.token(changes)}, Requirements{}))
	}
	if user := claimsOf(object{"acr": "mfa", "auth_time": 1000}); user.ACR != "mfa" || user.AuthTime.Unix() != 1000 {
		t.Errorf("got %+v", user)
	}
	if machine := claimsOf(nil); machine.ACR != "" || !machine.AuthTime.IsZero() {
		t.Errorf("got %+v", machine)
	}
}

func TestBadRequirementsAreRefused(t *testing.T) {
	i := newIssuer(t)
	v := start(t, i.options())
	for name, all := range map[string][]Requirements{
		"ACR": {
			{ACR: []string{}}, {ACR: []string{""}}, {ACR: []string{"pwd mfa"}}, {ACR: []string{"mfa", `a"b`}},
			{ACR: []string{`a\`}}, {ACR: []string{"mfa\n"}}, {ACR: []string{"é"}},
		},
		"MaxAge": {{MaxAge: Within(-time.Second)}, {MaxAge: Within(300)}},
	} {
		for _, required := range all {
			_, err := v.Verify(t.Context(), Presentation{Token: i.token(nil)}, required)
			if err == nil || errors.As(err, new(*Error)) || !strings.Contains(err.Error(), name) {
				t.Errorf("%+v: got %v", required, err)
			}
			func() {
				defer func() {
					if got := fmt.Sprint(recover()); !strings.Contains(got, name) {
						t.Errorf("%+v: Require panicked with %s", required, got)
					}
				}()
				v.Require(required)
			}()
		}
	}
}
