package verifier

import (
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

var (
	originAndPath = regexp.MustCompile(`^((?i:https?)://[^/\\?#]+)([^?#]*)`)
	// An escape, or a character that the URL Standard escapes in a path.
	respellable = regexp.MustCompile("%[[:xdigit:]]{2}|[^!-~]|[\"<>^`{}]")
	unreserved  = regexp.MustCompile(`^[\w.~-]$`)
)

// comparableURL follows RFC 9449 §4.3: no query or fragment, and normalised as in RFC 3986 §6.2.2 and §6.2.3.
// It is empty for all but an HTTP URL.
func comparableURL(raw string) string {
	parts := originAndPath.FindStringSubmatch(raw)
	if parts == nil {
		return ""
	}
	// Only the origin: in a path that has an odd character, net/url loses the difference between "/" and "%2F".
	origin, err := url.Parse(parts[1])
	if err != nil || origin.Hostname() == "" {
		return ""
	}
	port := map[string]uint64{"http": 80, "https": 443}[origin.Scheme]
	if origin.Port() != "" {
		if port, err = strconv.ParseUint(origin.Port(), 10, 16); err != nil {
			return ""
		}
	}
	host := strings.ToLower(strings.TrimSuffix(origin.Host, ":"+origin.Port()))
	path := respellable.ReplaceAllStringFunc(strings.ReplaceAll(parts[2], `\`, "/"), respell)
	return fmt.Sprintf("%s://%s:%d%s", origin.Scheme, host, port, withoutDotSegments(path))
}

func respell(match string) string {
	if match[0] != '%' {
		return url.PathEscape(match)
	}
	if character, _ := url.PathUnescape(match); unreserved.MatchString(character) {
		return character
	}
	return strings.ToUpper(match)
}

// withoutDotSegments differs from path.Clean in that it keeps doubled and final slashes, which name other resources.
func withoutDotSegments(path string) string {
	segments := strings.Split(path, "/")[1:]
	var kept []string
	for i, segment := range segments {
		if segment == ".." && len(kept) > 0 {
			kept = kept[:len(kept)-1]
		}
		if segment != "." && segment != ".." {
			kept = append(kept, segment)
		} else if i == len(segments)-1 {
			kept = append(kept, "")
		}
	}
	return "/" + strings.Join(kept, "/")
}
