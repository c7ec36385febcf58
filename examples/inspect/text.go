package main

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"regexp"
	"strconv"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/mcptt-iwf/mcptt/iwf/iwftest/check"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

var (
	startLine     = regexp.MustCompile(`(?m)^(?:SIP/2\.0 \d{3}\b[^\n]*|[A-Za-z]+ [^ \r\n]+ SIP/2\.0[ \t\r]*)\n`)
	blankLine     = regexp.MustCompile(`\r?\n\r?\n`)
	lineEnd       = regexp.MustCompile(`\r*\n|\r`)
	padding       = regexp.MustCompile(`[ \t]+\r\n`)
	contentLength = regexp.MustCompile(`(?mi)^(?:content-length|l)[ \t]*:\s*(\d+)`)
	parser        = sipmsg.NewParser()
)

// text explains one SIP message or XML body, as an editor may have saved it.
func (p printer) text(data []byte) error {
	text, err := toUTF8(data)
	if err != nil {
		return err
	}
	switch text = bytes.TrimLeft(text, " \t\r\n"); {
	case len(text) == 0:
		return errors.New("the file is empty")
	case text[0] == '<':
		return p.xml(data)
	}
	if text, err = restore(text); err != nil {
		return err
	}
	m, err := parseSIP(text)
	if err != nil {
		return err
	}
	sense, err := meaningOf(m)
	return p.explain(sense, err, check.Message(m, p.role), p.roleOf(m))
}

// toUTF8 undoes UTF-16 and drops a byte order mark. Other bytes stay as they are.
func toUTF8(data []byte) ([]byte, error) {
	var unmarked transform.Transformer = transform.Nop
	switch {
	case len(data) > 1 && data[0] == 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case len(data) > 1 && data[1] == 0:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked), data)
	return text, err
}

// restore gives a message back the line ends that an editor may have changed.
// Content-Length may be out by no more than such changes explain.
func restore(text []byte) ([]byte, error) {
	padded := lineEnd.ReplaceAll(text, []byte("\r\n"))
	crlf := padding.ReplaceAll(padded, []byte("\r\n"))
	if at := startLine.FindIndex(append(crlf, '\n')); at == nil || at[0] != 0 {
		line, _, _ := bytes.Cut(crlf, []byte("\r\n"))
		return nil, fmt.Errorf("not SIP, XML, pcap or pcapng: it begins %.60q", line)
	}
	head, body, _ := bytes.Cut(crlf, []byte("\r\n\r\n"))
	head = bytes.TrimRight(head, "\r\n")
	at := contentLength.FindSubmatchIndex(head)
	if at == nil {
		return fmt.Appendf(nil, "%s\r\nContent-Length: %d\r\n\r\n%s", head, len(body), body), nil
	}
	length, _ := strconv.Atoi(string(head[at[2]:at[3]])) // One that overflows is still too long.
	if _, exact, _ := bytes.Cut(text, []byte("\r\n\r\n")); bytes.HasPrefix(text, head) && len(exact) == length {
		return fmt.Appendf(nil, "%s\r\n\r\n%s", head, exact), nil
	}
	content := bytes.TrimRight(body, " \t\r\n")
	shortest, longest := len(content)-bytes.Count(content, []byte("\r")), len(body)+len(padded)-len(crlf)+len("\r\n\r\n")
	if length < shortest || length > longest || length > 0 && shortest == 0 {
		return nil, fmt.Errorf("the body has %d bytes, but Content-Length is %s", len(body), head[at[2]:at[3]])
	}
	if length == 0 {
		body = nil
	}
	return fmt.Appendf(nil, "%s%d%s\r\n\r\n%s", head[:at[2]], len(body), head[at[3]:], body), nil
}

func parseSIP(data []byte) (sipmsg.Message, error) {
	parsed, err := parser.ParseSIP(data)
	if err != nil {
		return sipmsg.Message{}, fmt.Errorf("malformed SIP: %w", err)
	}
	return sipmsg.Read(parsed)
}

var bodyTypes = map[string]string{
	"mcpttinfo": mcpttinfo.InfoType, "location-info": mcpttinfo.LocationType, "presence": mcpttinfo.PresenceType,
	"filter-set": mcpttinfo.FilterType, "command-list": mcpttinfo.CommandType, "resource-lists": mcpttinfo.ResourceListsType,
	"conference-info": mcpttinfo.ConferenceType, "mcpttregroup": mcpttinfo.RegroupType, "mcptt-floor-request": mcpttinfo.FloorRequestType,
}

// xml explains a body whose type must be found from its root element.
func (p printer) xml(data []byte) error {
	body, err := mcpttinfo.Decode(data, "")
	if err != nil {
		return err
	}
	var root struct{ XMLName xml.Name }
	if err := xml.Unmarshal(body, &root); err != nil {
		return err
	}
	part := sipmsg.Part{Type: bodyTypes[root.XMLName.Local], Body: body}
	if part.Type == "" {
		return fmt.Errorf("the root element %.60q is not that of an MCPTT body", root.XMLName.Local)
	}
	var sense meaning
	err = sense.addBody(part)
	return p.explain(sense, err, check.Body(part), "")
}
