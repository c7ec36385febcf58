package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// decodeJSON reads exactly one JSON object, in UTF-8 or as a byte order mark
// says. An unknown field is an error: a misspelt "emergency" must not make a
// routine call. It still fills in the fields that it could read.
func decodeJSON(data []byte, into any) error {
	data, _, err := transform.Bytes(unicode.BOMOverride(unicode.UTF8.NewDecoder()), data)
	if err != nil {
		return err
	}
	var syntax *json.SyntaxError
	if errors.As(json.Unmarshal(data, new(json.RawMessage)), &syntax) {
		before := data[:max(syntax.Offset-1, 0)]
		return fmt.Errorf("not JSON at line %d: %w", 1+bytes.Count(before, []byte("\n")), syntax)
	}
	if !bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		return errors.New("not a JSON object")
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(into)
	var wrong *json.UnmarshalTypeError
	if errors.As(err, &wrong) {
		return fmt.Errorf("field %s: found %s, want %s", wrong.Field, wrong.Value, wrong.Type.Kind())
	}
	return err
}

var (
	goField   = regexp.MustCompile(`\bfield [A-Z][\w.]*`)
	wordStart = regexp.MustCompile(`([a-z])([A-Z])`)
	sections  = strings.NewReplacer("Priorities.", "Priority.", "NonControlling.", "", "Controlling.", "")
	jsonNames = map[string]string{"field MaxAffiliations": "field n2", "field MaxGroupCalls": "field n6"}
)

// inFileTerms respells the field that one of the library's errors names:
// Priorities.ImminentPeril is priority.imminent_peril in our file.
func inFileTerms(err error) error {
	return errors.New(goField.ReplaceAllStringFunc(err.Error(), func(field string) string {
		field = sections.Replace(field)
		return cmp.Or(jsonNames[field], strings.ToLower(wordStart.ReplaceAllString(field, "${1}_${2}")))
	}))
}
