package check

import (
	"bytes"
	"regexp"
	"strings"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// schemas says where each XML body is defined, and whether we know it only second-hand.
var schemas = map[string]struct {
	clause   string
	modelled bool
}{
	mcpttinfo.InfoType:          {"F.1", false},
	mcpttinfo.LocationType:      {"F.3", false},
	mcpttinfo.CommandType:       {"F.4", true},
	mcpttinfo.FloorRequestType:  {"F.5", false},
	mcpttinfo.RegroupType:       {"F.7", true},
	mcpttinfo.PresenceType:      {"9.3.1", true},
	mcpttinfo.FilterType:        {"9.3.2", true},
	mcpttinfo.ResourceListsType: {"RFC 4826", false},
	mcpttinfo.ConferenceType:    {"RFC 4575", false},
}

// Body lists the departures of one body from the form that its type demands.
// It has none for a type that MCPTT does not use.
func Body(part sipmsg.Part) []Departure {
	r := &reading{}
	r.bodyForm(part)
	return r.found
}

func (r *reading) headerForms() {
	_, err := r.Header.ResourcePriority()
	r.clause("RFC 4412").step("3.1", describe(err))
	_, _, err = r.Header.SessionExpires()
	r.clause("RFC 4028").step("4", describe(err))
	for _, field := range r.Header.Only(sipmsg.Contact, sipmsg.AcceptContact) {
		plain := strings.Contains(strings.ToLower(field.Value), sipmsg.ICSI)
		r.clause("RFC 3840").step("9", unless(!plain, "the ICSI in %s has colons, not %%3A", field.Name))
	}
}

func (r *reading) bodyForms() {
	for _, part := range r.Parts {
		r.bodyForm(part)
	}
	if _, offered := r.Part(sipmsg.SDPType); offered {
		r.modelled("6.5").demands(unless(r.Parts[0].Type == sipmsg.SDPType, "the SDP is not the first part"))
	}
}

func (r *reading) bodyForm(part sipmsg.Part) {
	if part.Type == sipmsg.SDPType {
		r.sdpForm(part.Body)
	}
	schema, known := schemas[part.Type]
	if !known {
		return
	}
	c := r.clause(schema.clause)
	c.modelled = schema.modelled
	body, err := mcpttinfo.Decode(part.Body, part.Charset)
	if err != nil {
		c.demands(describe(err))
		return
	}
	for _, departure := range mcpttinfo.Lint(body) {
		c.demands(departure.String())
	}
	// Valid XML can still be unreadable, as when it is encrypted, and then it was not checked.
	if part.Type == mcpttinfo.InfoType {
		if _, err := mcpttinfo.ParseInfo(body); len(mcpttinfo.Lint(body)) == 0 {
			c.demands(describe(err))
		}
	}
}

var (
	speechTitle = regexp.MustCompile(`(?m)^i=speech\r?$`)
	capitalUDP  = regexp.MustCompile(`(?m)^m=application \S+ UDP MCPTT`)
	// lateLine finds an i= or c= line that follows a line which it must precede.
	lateLine = regexp.MustCompile(`(?m)^[ta]=.*\n(?:[^m].*\n)*[ic]=`)
)

func (r *reading) sdpForm(body []byte) {
	sdp, err := sipmsg.ParseSDP(body)
	if err != nil {
		r.clause("RFC 4566").step("5", describe(err))
		return
	}
	r.clause("RFC 4566").step("5",
		unless(!lateLine.Match(body), "an i= or c= line of the SDP is out of order"),
		unless(bytes.HasSuffix(body, []byte("\n")), "the last line of the SDP has no line end"))
	r.modelled("6.2.1").demands(
		unless(len(sdp.Speech.Codecs) == 0 || speechTitle.Match(body), "the audio section has no i=speech"),
		unless(!capitalUDP.Match(body), "the floor control line says UDP, not udp"))
}

func describe(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}
