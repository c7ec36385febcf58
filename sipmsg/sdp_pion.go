package sipmsg

import (
	"strings"

	"github.com/pion/sdp/v3"
)

var sdpTokenChars = newCharset(alphanumeric + "!#$%&'*+-.^_`{|}~/") // RFC 8866 token, and '/'

// unmarshalSDP parses with pion, after repairing the spelling that pion refuses
// and checking what it lets through. The sections hold each m= line's real
// media and protocol.
func unmarshalSDP(text string) (*sdp.SessionDescription, []Section, error) {
	lines := sdpLines{rest: make([]byte, 0, len(text)), sections: make([]Section, 0, 2)}
	for line := range strings.Lines(text) {
		for line != "" && (line[len(line)-1] == '\n' || line[len(line)-1] == '\r') {
			line = line[:len(line)-1]
		}
		if line = trim(line); line == "" {
			continue
		}
		if err := lines.add(line); err != nil {
			return nil, nil, err
		}
	}
	repaired, err := lines.join()
	if err != nil {
		return nil, nil, err
	}
	var desc sdp.SessionDescription
	if err := desc.UnmarshalString(repaired); err != nil {
		return nil, nil, malformed("%.128q", err.Error())
	}
	// No line holds a control character or hides another, so pion saw exactly our m= lines.
	return &desc, lines.sections, nil
}

// sessionOrder lists the session lines that we keep, in the order pion needs.
const sessionOrder = "vosct"

// sdpLines sorts the lines of a description.
type sdpLines struct {
	session [len(sessionOrder)]string
	// rest has the session's attributes and then the media sections.
	rest     []byte
	sections []Section
}

func (l *sdpLines) add(line string) error {
	if len(line) < 2 || line[1] != '=' || hasControl(line) {
		return malformed("line %.64q", line)
	}
	kind, inMedia := line[0], len(l.sections) > 0
	if kind == 'c' && hasFourFields(line[2:]) { // pion would take the fourth for a new line.
		return malformed("connection line %.64q", line)
	}
	switch slot := strings.IndexByte(sessionOrder, kind); {
	case kind == 'm':
		return l.addMedia(line)
	case kind == 'a' || inMedia && (kind == 'c' || kind == 'i'):
		if len(line) > 2 {
			l.write(line)
		}
	case slot >= 0 && l.session[slot] == "":
		l.session[slot] = line
	case strings.IndexByte("iuepbtrzk", kind) < 0: // We have no use for these.
		return malformed("unknown or repeated line %.64q", line)
	}
	return nil
}

func hasFourFields(text string) bool {
	for range 3 {
		_, text = cutSpace(text)
	}
	return text != ""
}

func (l *sdpLines) write(texts ...string) {
	l.rest = append(appendAll(l.rest, texts...), "\r\n"...)
}

// addMedia hides the media and protocol, of which pion knows only a few: not
// even the "udp" of floor control.
func (l *sdpLines) addMedia(line string) error {
	if len(l.sections) == maxSections {
		return tooLarge("media sections", maxSections)
	}
	media, rest := cutSpace(line[2:])
	port, rest := cutSpace(rest)
	protocol, formats := cutSpace(rest)
	first, _ := cutSpace(formats)
	port, _, _ = cut(port, '/')
	section := Section{Media: media, Protocol: protocol, Format: first}
	if _, ok := number[uint16](port); !ok || !section.valid() {
		return malformed("media line %.64q", line)
	}
	l.sections = append(l.sections, section)
	l.write("m=application ", port, " UDP ", formats)
	return nil
}

func (s Section) valid() bool {
	return sdpTokenChars.spells(s.Media) && sdpTokenChars.spells(s.Protocol) && sdpTokenChars.spells(s.Format)
}

func (l *sdpLines) join() (string, error) {
	for i, line := range l.session {
		if line == "" && sessionOrder[i] != 'c' {
			return "", malformed("no %c= line", sessionOrder[i])
		}
	}
	version, origin, connection := l.session[0], l.session[1], l.session[3]
	if version != "v=0" {
		return "", malformed("version %.64q", version)
	}
	_, rest := cutSpace(origin[2:])
	id, rest := cutSpace(rest)
	revision, _ := cutSpace(rest)
	_, idFits := number[uint64](id)
	if _, fits := number[uint64](revision); !fits || !idFits {
		return "", malformed("origin %.64q needs two 64-bit numbers", origin)
	}
	end := ""
	if connection != "" {
		end = "\r\n"
	}
	// The origin's host, the name and the times mean nothing to a call, so no
	// fault in them may fail one.
	return "v=0\r\no=- " + id + " " + revision + " IN IP4 0.0.0.0\r\ns=-\r\n" + connection + end + "t=0 0\r\n" + string(l.rest), nil
}
