package verifier

import (
	"encoding/json"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// maxSafeInteger is the last one that a float64 tells from its neighbours.
const maxSafeInteger = 1<<53 - 1

// checkConstraints fails a constraint that names a parameter which the request lacks.
func checkConstraints(constraints, parameters object) error {
	names := slices.Sorted(maps.Keys(constraints))
	for _, name := range names {
		if !isUnderstood(name, constraints[name]) {
			return refuse(CodeUnsupportedConstraint, "The constraint %q is not understood", name)
		}
	}
	for _, name := range names {
		if !isMet(name, constraints[name], parameters) {
			return refuse(CodeConstraintViolated, "The request does not meet the constraint %q", name)
		}
	}
	return nil
}

// splitConstraint gives no kind for a name that demands one exact value.
func splitConstraint(name string) (kind, field string) {
	kind, field, _ = strings.Cut(name, "_")
	if field != "" && (kind == "max" || kind == "allowed" || kind == "exclude") {
		return kind, field
	}
	return "", name
}

func isUnderstood(name string, limit any) bool {
	switch kind, _ := splitConstraint(name); kind {
	case "":
		// One that looks like a limit of a kind that we lack must not pass for an exact value.
		return scalar(limit) != nil && !strings.HasPrefix(name, "min_")
	case "max":
		_, ok := limit.(float64)
		return ok
	}
	list, ok := limit.([]any)
	return ok && !slices.ContainsFunc(list, func(each any) bool { return scalar(each) == nil })
}

// isMet takes only a limit that isUnderstood.
func isMet(name string, limit any, parameters object) bool {
	kind, field := splitConstraint(name)
	switch kind {
	case "":
		return scalar(parameters[field]) == limit
	case "max":
		amount, ok := scalar(parameters[field]).(float64)
		return ok && amount <= limit.(float64)
	}
	listed, given := limit.([]any), valuesOf(field, parameters)
	for _, value := range given {
		if value == nil ||
			kind == "allowed" && !slices.Contains(listed, value) ||
			kind == "exclude" && slices.ContainsFunc(listed, func(each any) bool { return looksLike(each, value) }) {
			return false
		}
	}
	return len(given) > 0
}

// valuesOf gathers, as scalars, what a list limits: allowed_vendors limits vendors and vendor,
// and allowed_currencies limits currency too.
func valuesOf(field string, parameters object) []any {
	names := []string{field, strings.TrimSuffix(field, "s"), strings.TrimSuffix(field, "es")}
	if stem, ok := strings.CutSuffix(field, "ies"); ok {
		names = append(names, stem+"y")
	}
	var values []any
	for _, name := range names {
		given, present := parameters[name]
		list := reflect.ValueOf(given)
		switch {
		case !present:
		// Bytes are text in disguise, not a list of numbers.
		case list.Kind() != reflect.Slice || list.Type().Elem().Kind() == reflect.Uint8:
			values = append(values, scalar(given))
		// To many APIs an empty list means all.
		case list.Len() == 0:
			return nil
		default:
			for i := range list.Len() {
				values = append(values, scalar(list.Index(i).Interface()))
			}
		}
	}
	return values
}

// scalar gives a Go value as a string, a bool or a finite float64, or else nil.
// An integer that would be rounded is nil too, since it could pass for one that is allowed.
func scalar(value any) any {
	var number float64
	limit := float64(maxSafeInteger)
	literal, isLiteral := value.(json.Number)
	switch v := reflect.ValueOf(value); {
	case isLiteral:
		var err error
		if number, err = literal.Float64(); err != nil {
			return nil
		}
	case v.Kind() == reflect.String:
		return v.String()
	case v.Kind() == reflect.Bool:
		return v.Bool()
	case v.CanInt():
		number = float64(v.Int())
	case v.CanUint():
		number = float64(v.Uint())
	case v.CanFloat():
		// By way of its text, so that a float32 of 0.1 is 0.1.
		number, _ = strconv.ParseFloat(strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits()), 64)
		limit = math.MaxFloat64
	default:
		return nil
	}
	if math.IsNaN(number) || math.Abs(number) > limit {
		return nil
	}
	return number
}

// looksLike keeps an excluded value from getting by in another type, letter case or spacing.
func looksLike(a, b any) bool {
	loose := func(value any) string {
		if s, ok := value.(string); ok {
			return strings.ToLower(trimSpace(s))
		}
		if value == 0.0 {
			return "0" // Not "-0".
		}
		// encoding/json spells a number as JavaScript does.
		spelled, _ := json.Marshal(value)
		return string(spelled)
	}
	return strings.EqualFold(loose(a), loose(b))
}
