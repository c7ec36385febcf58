package sipmsg

// Param is a parameter of a header value.
type Param struct {
	Name string `json:"name,omitzero"`
	// Value is as written, with any quotes, and empty for a flag. One that needs
	// quotes and lacks them is given them when it is sent.
	Value string `json:"value,omitzero"`
}

// Params is a list of parameters in order.
type Params []Param

// Get returns the unquoted value of the first parameter of that name, whose
// case is ignored.
func (ps Params) Get(name string) (string, bool) {
	for _, p := range ps {
		if sameFold(p.Name, name) {
			return unquote(p.Value), true
		}
	}
	return "", false
}

// parseParam reads one trimmed "name" or "name=value".
func parseParam(s string) (Param, bool) {
	name, value, _ := cut(s, '=')
	p := Param{Name: trim(name), Value: trim(value)}
	return p, tokenChars.spells(p.Name) && isParamValue(p.Value)
}

func isParamValue(s string) bool {
	if len(s) > 2 && s[0] == '<' && s[len(s)-1] == '>' { // as in RFC 5318's example
		return uriChars.spells(s[1 : len(s)-1])
	}
	return s == "" || isQuoted(s) || bareChars.spells(s)
}

// parseParams returns the readable parameters of a list, even with an error.
func parseParams(list string) (Params, error) {
	if list == "" {
		return nil, nil
	}
	var space [8]Param
	params, err := appendParams(space[:0], list)
	return append(Params(nil), params...), err
}

// appendParams takes a damaged feature tag for an absent one, so that the
// procedure which needs the tag decides the response.
func appendParams(params Params, list string) (_ Params, err error) {
	for item := range elements(list, ';') {
		p, ok := parseParam(item)
		switch {
		case len(params) == maxParams:
			return params, tooLarge("parameters", maxParams)
		case ok:
			params = append(params, p)
		case err == nil && item[0] != '+' && !hasPrefixFold(item, focusTag):
			err = malformed("parameter %.64q", item)
		}
	}
	return params, err
}

// check refuses what could not be sent as it is meant.
func (ps Params) check() error {
	if len(ps) > maxParams {
		return tooLarge("parameters", maxParams)
	}
	for _, p := range ps {
		if !tokenChars.spells(p.Name) || hasControl(p.Value) {
			return malformed("parameter %.64q has a forbidden character", p.Name)
		}
	}
	return nil
}

// wireValue returns the value in a form that cannot end the parameter.
func (p Param) wireValue() string {
	if bareChars.spells(p.Value) || isParamValue(p.Value) && !hasControl(p.Value) {
		return p.Value
	}
	return quote(p.Value)
}

// appendTo appends each parameter after a semicolon.
func (ps Params) appendTo(dst []byte) []byte {
	for _, p := range ps {
		dst = append(append(dst, ';'), escapeOutside(p.Name, tokenChars)...)
		if p.Value != "" {
			dst = append(append(dst, '='), p.wireValue()...)
		}
	}
	return dst
}
