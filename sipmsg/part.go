package sipmsg

import "strings"

// Part is a body, or one part of a multipart body.
type Part struct {
	// Type is the media type in lower case, without parameters.
	Type string `json:"type,omitzero"`
	// Charset is the media type's charset parameter.
	Charset string `json:"charset,omitzero"`
	// Params are the media type's other parameters.
	Params Params `json:"params,omitzero"`
	// ID is the Content-ID without its angle brackets.
	ID string `json:"id,omitzero"`
	// Disposition is the whole Content-Disposition value, parameters included.
	Disposition string `json:"disposition,omitzero"`
	// Header has the part's other fields, without Content-Length.
	Header Header `json:"header,omitzero"`
	// Body is the content byte for byte: no transfer encoding is undone.
	Body []byte `json:"body,omitzero"`
}

var mediaChars = newCharset(alphanumeric + "!#$&-^_.+%*`'~")

func isMediaType(s string) bool {
	major, minor, _ := cut(s, '/')
	return mediaChars.spells(major) && mediaChars.spells(minor)
}

func isMultipart(contentType string) bool {
	major, _, _ := cut(contentType, '/')
	return sameFold(trim(major), "multipart")
}

func unbracket(s string) string {
	if len(s) >= 2 && s[0] == '<' && s[len(s)-1] == '>' {
		return s[1 : len(s)-1]
	}
	return s
}

// describe records one of the part's header fields. A repeated description is
// refused, because two readers could each believe another.
func (p *Part) describe(f Field) error {
	switch {
	case f.Name == ContentLength: // The boundary ends a part.
	case f.Name == ContentType && p.Type == "":
		return p.setType(f.Value)
	case f.Name == ContentID && p.ID == "":
		p.ID = unbracket(f.Value)
	case f.Name == ContentDisposition && p.Disposition == "":
		p.Disposition = f.Value
	case describesPart(f.Name):
		return malformed("more than one %s", f.Name)
	default:
		p.Header = append(p.Header, f)
	}
	return nil
}

// describesPart reports whether a field has no place in Part.Header.
func describesPart(name string) bool {
	return name == ContentType || name == ContentID || name == ContentDisposition || name == ContentLength
}

func (p *Part) setType(value string) error {
	media, list, _ := cut(value, ';')
	if !isMediaType(media) {
		major, minor, _ := cut(media, '/')
		if media = trim(major) + "/" + trim(minor); !isMediaType(media) {
			return malformed("%s %.64q is no media type", ContentType, value)
		}
	}
	p.Type = strings.ToLower(media)
	var space [4]Param
	params, err := appendParams(space[:0], list)
	for _, param := range params {
		if sameFold(param.Name, "charset") {
			p.Charset = unquote(param.Value)
		} else {
			p.Params = append(p.Params, param)
		}
	}
	return within(ContentType, err)
}

// appendFields appends the part's header fields, checked for sending.
func (p Part) appendFields(h Header) (Header, error) {
	contentType, err := p.contentType()
	if err != nil {
		return nil, err
	}
	h = append(h, Field{Name: ContentType, Value: contentType})
	if p.ID != "" {
		h = append(h, Field{Name: ContentID, Value: "<" + p.ID + ">"})
	}
	if p.Disposition != "" {
		h = append(h, Field{Name: ContentDisposition, Value: p.Disposition})
	}
	for _, f := range p.Header {
		if describesPart(canonicalName(f.Name)) {
			return nil, malformed("%s does not belong in Part.Header", f.Name)
		}
		h = append(h, f)
	}
	if len(h) > MaxFields {
		return nil, tooLarge("header fields in a part", MaxFields)
	}
	for i, f := range h {
		if h[i], err = newField(f.Name, f.Value); err != nil {
			return nil, err
		}
	}
	return h, nil
}

func (p Part) contentType() (string, error) {
	if !isMediaType(p.Type) || isMultipart(p.Type) {
		return "", malformed("%.64q is not the media type of a single part", p.Type)
	}
	if p.Charset == "" && len(p.Params) == 0 {
		return p.Type, nil
	}
	params := p.Params
	if p.Charset != "" {
		charset := p.Charset
		if !tokenChars.spells(charset) && !hasControl(charset) {
			charset = quote(charset)
		}
		params = append(Params{{Name: "charset", Value: charset}}, params...)
	}
	if err := params.check(); err != nil {
		return "", within(ContentType, err)
	}
	return p.Type + string(params.appendTo(nil)), nil
}
