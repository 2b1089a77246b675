package verifier

import (
	"encoding/binary"
	"encoding/json"
	"strings"
	"unicode"
	"unicode/utf16"
)

// object is what all foreign JSON is read into. With a struct, encoding/json would take "EXP" for "exp",
// and null for a field that is absent.
type object = map[string]any

// parseObject returns nil unless the data is a JSON object.
func parseObject(data []byte) object {
	var parsed object
	if json.Unmarshal(data, &parsed) != nil {
		return nil
	}
	return parsed
}

// text is empty for all but a string.
func text(value any) string {
	s, _ := value.(string)
	return s
}

// texts leaves an empty string for each item that is not one.
func texts(value any) []string {
	items, _ := value.([]any)
	var all []string
	for _, item := range items {
		all = append(all, text(item))
	}
	return all
}

// optional reads a field that may be absent, but not null or of another type.
func optional[T any](from object, name string) (value T, ok bool) {
	field, present := from[name]
	value, ok = field.(T)
	return value, ok || !present
}

func trimSpace(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' })
}

// looseText is the text of a file that is not signed, whatever an editor or a transfer did to its encoding and ends.
func looseText(file []byte) string {
	var order binary.ByteOrder
	switch {
	case len(file) >= 2 && (file[0] == 0xfe || file[0] == 0):
		order = binary.BigEndian
	case len(file) >= 2 && (file[0] == 0xff || file[1] == 0):
		order = binary.LittleEndian
	default:
		return trimSpace(string(file))
	}
	units := make([]uint16, len(file)/2)
	for i := range units {
		units[i] = order.Uint16(file[2*i:])
	}
	return trimSpace(string(utf16.Decode(units)))
}
