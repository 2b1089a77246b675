// Goes through each grant with x/oauth2 and go-oidc on their default settings, and prints what it got.
package main

import (
	"context"
	"encoding/json"
	"io"
	"log"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func main() {
	var given map[string]string
	must(0, json.Unmarshal([]byte(os.Getenv("GIVEN")), &given))
	ctx := context.Background()
	provider := must(oidc.NewProvider(ctx, given["issuer"]))
	visit := func(page string) *url.URL {
		answer := must(http.Post(given["person"], "text/plain", strings.NewReader(page)))
		defer answer.Body.Close()
		return must(url.Parse(string(must(io.ReadAll(answer.Body)))))
	}
	subjectOf := func(token *oauth2.Token) string {
		idToken := must(provider.Verifier(&oidc.Config{ClientID: given["clientId"]}).Verify(ctx, token.Extra("id_token").(string)))
		return must(idToken.Subject, idToken.VerifyAccessToken(token.AccessToken))
	}
	got := map[string]string{}

	machine := clientcredentials.Config{ClientID: given["clientId"], ClientSecret: given["clientSecret"], TokenURL: provider.Endpoint().TokenURL}
	got["machine"] = must(provider.Verifier(&oidc.Config{ClientID: "api"}).Verify(ctx, must(machine.Token(ctx)).AccessToken)).Subject

	app := oauth2.Config{
		ClientID:     given["clientId"],
		ClientSecret: given["clientSecret"],
		Endpoint:     provider.Endpoint(),
		RedirectURL:  given["callback"],
		Scopes:       []string{oidc.ScopeOpenID, oidc.ScopeOfflineAccess, "email"},
	}
	got["password"] = subjectOf(must(app.PasswordCredentialsToken(ctx, given["username"], given["password"])))
	token := must(app.Exchange(ctx, visit(app.AuthCodeURL("state")).Query().Get("code")))
	got["signedIn"] = subjectOf(token)
	got["email"] = must(provider.UserInfo(ctx, oauth2.StaticTokenSource(token))).Email
	got["refreshed"] = subjectOf(must(app.TokenSource(ctx, &oauth2.Token{RefreshToken: token.RefreshToken}).Token()))

	// x/oauth2 sends no secret when it asks for a device code, so a device is a public client.
	app.ClientID, app.ClientSecret = given["deviceClientId"], ""
	device := must(app.DeviceAuth(ctx))
	visit(device.VerificationURIComplete)
	got["device"] = must(provider.UserInfo(ctx, oauth2.StaticTokenSource(must(app.DeviceAccessToken(ctx, device))))).Subject
	must(0, json.NewEncoder(os.Stdout).Encode(got))
}
