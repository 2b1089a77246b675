// Example is an API that takes Authority's tokens. The README says how to run it.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"authority/verifier"
)

func main() {
	address := "127.0.0.1:" + cmp.Or(os.Getenv("PORT"), "9500")
	v, err := verifier.New(verifier.Options{
		Issuer:    cmp.Or(os.Getenv("ISSUER"), "http://127.0.0.1:9400"),
		Audience:  []string{"sample-api"},
		StateFile: cmp.Or(os.Getenv("STATE_FILE"), "data/verifier.json"),
		PublicURL: "http://" + address,
		// With a mirror it needs no network. Without, it asks the authority.
		Mirror:          os.Getenv("MIRROR"),
		APIKey:          os.Getenv("API_KEY"),
		RefreshInterval: time.Second,
		OnError:         func(err *verifier.Error) { log.Print(err) },
	})
	if err != nil {
		log.Fatal(err)
	}
	if err := v.Ready(context.Background()); err != nil {
		log.Fatal(err)
	}

	canRead := v.Require(verifier.Requirements{Scopes: []string{"sample:read"}})
	mux := http.NewServeMux()
	mux.Handle("GET /hello", canRead(http.HandlerFunc(hello)))

	listener, err := net.Listen("tcp", address)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Listening on http://%s/hello\n", address)
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.Serve(listener))
}

func hello(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(map[string]string{"hello": verifier.ClaimsFrom(r.Context()).Subject})
}
