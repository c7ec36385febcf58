package check

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Each function of this file is one demand. It returns the problem, or "".

func unless(met bool, format string, args ...any) string {
	if met {
		return ""
	}
	return fmt.Sprintf(format, args...)
}

// tag is one of the two MCPTT feature tags.
type tag string

const (
	mcpttTag tag = "g.3gpp.mcptt"
	icsiTag  tag = "g.3gpp.icsi-ref with the MCPTT ICSI"
)

func (t tag) in(f sipmsg.Features) bool { return t == mcpttTag && f.MCPTT || t == icsiTag && f.ICSI }

func (r *reading) contact(t tag) string {
	contact, found := r.Header.Contact()
	if !found {
		return "no readable Contact"
	}
	return unless(t.in(contact.Features()), "Contact lacks the feature tag %s", t)
}

func (r *reading) focus() string {
	contact, _ := r.Header.Contact()
	return unless(contact.Features().Focus, "Contact lacks isfocus")
}

func (r *reading) acceptContact(t tag) string {
	problem := "no Accept-Contact has the feature tag " + string(t)
	for _, value := range r.Header.Values(sipmsg.AcceptContact) {
		if !t.in(sipmsg.Header{}.With(sipmsg.AcceptContact, value).AcceptContact()) {
			continue
		}
		params := strings.Split(strings.ToLower(strings.Join(strings.Fields(value), "")), ";")
		if slices.Contains(params, "require") && slices.Contains(params, "explicit") {
			return ""
		}
		problem = "the Accept-Contact with " + string(t) + " lacks require or explicit"
	}
	return problem
}

func (r *reading) header(name string) string { return unless(r.Header.Has(name), "no %s", name) }

func (r *reading) token(name, token string) string {
	return unless(r.Header.Contains(name, token), "no %s with %s", name, token)
}

func (r *reading) assertedIdentity() string {
	return unless(r.Header.AssertedIdentity() != sipmsg.Identity{}, "no readable P-Asserted-Identity")
}

func (r *reading) assertedService() string { return r.token(sipmsg.PAssertedService, sipmsg.ICSI) }

func (r *reading) timer() string { return r.token(sipmsg.Supported, "timer") }

func (r *reading) refresher() string {
	expires, _, _ := r.Header.SessionExpires()
	return unless(expires.Refresher != sipmsg.RefresherUAS, "Session-Expires has refresher=uas, not uac or none")
}

// priorityIf demands Resource-Priority of a request that raises or cancels a priority.
func (r *reading) priorityIf(needed bool) string {
	return unless(!needed || r.Header.Has(sipmsg.ResourcePriority), "no Resource-Priority goes with the indication")
}

func (r *reading) lasting() string {
	seconds, present, err := r.Header.Uint32(sipmsg.Expires)
	return unless(present && err == nil && (seconds == 0 || seconds == math.MaxUint32), "Expires is not 4294967295 or 0")
}

func (r *reading) body(mediaType string) string {
	return unless(r.has(mediaType), "no %s body", mediaType)
}

// element does not blame an element for a body that is absent or unreadable.
func element[T comparable](r *reading, name string, value T) string {
	var none T
	if !r.has(mcpttinfo.InfoType) {
		return r.body(mcpttinfo.InfoType)
	}
	return unless(value != none || r.infoErr != nil, "no <%s>", name)
}

func (r *reading) requestURI() string { return element(r, "mcptt-request-uri", r.info.RequestURI) }

func (r *reading) callingUser() string {
	return element(r, "mcptt-calling-user-id", r.info.CallingUser)
}

func (r *reading) callingGroup() string {
	return element(r, "mcptt-calling-group-id", r.info.CallingGroup)
}

func (r *reading) clientID() string { return element(r, "mcptt-client-id", r.info.ClientID) }

func (r *reading) sessionType() string {
	switch r.info.SessionType {
	case "", mcpttinfo.Prearranged, mcpttinfo.Chat, mcpttinfo.Private, mcpttinfo.FirstToAnswer, mcpttinfo.AmbientListening, mcpttinfo.Adhoc:
		return element(r, "session-type", r.info.SessionType)
	}
	return fmt.Sprintf("<session-type> is %.40q, which is no kind of call", r.info.SessionType)
}

// offer leaves an unreadable description to bodyForms.
func (r *reading) offer() string {
	part, found := r.Part(sipmsg.SDPType)
	if !found {
		return "no SDP offer"
	}
	sdp, err := sipmsg.ParseSDP(part.Body)
	return unless(err != nil || len(sdp.Speech.Codecs) > 0, "the offer has no usable speech stream")
}

// floorControl applies to every call but a private one.
func (r *reading) floorControl() string {
	part, _ := r.Part(sipmsg.SDPType)
	sdp, err := sipmsg.ParseSDP(part.Body)
	needed := r.isGroupCall() || r.info.SessionType == mcpttinfo.Adhoc
	return unless(!needed || err != nil || sdp.Floor.Enabled, "the offer has no floor control stream")
}

// recipients demands a list of at least one entry, and of just one if single.
func (r *reading) recipients(single bool) string {
	list, err := parse(r, mcpttinfo.ResourceListsType, mcpttinfo.ParseResourceLists)
	if n := len(list.Entries); err == nil && (n == 0 || single && n > 1) {
		return fmt.Sprintf("the resource list has %d entries", n)
	}
	return r.body(mcpttinfo.ResourceListsType)
}

// combination is what a controlling function refuses with warning 150.
func (r *reading) combination() string {
	switch i := r.info; {
	case i.ImminentPeril != mcpttinfo.Absent && (i.Emergency != mcpttinfo.Absent || i.Alert != mcpttinfo.Absent):
		return "<imminentperil-ind> comes with <emergency-ind> or <alert-ind>"
	case i.ImminentPeril == mcpttinfo.True && i.AdhocEmergency == mcpttinfo.True:
		return "<imminentperil-ind> comes with <adhoc-emergency-ind>"
	}
	return r.alertWithEmergency()
}

func (r *reading) alertWithEmergency() string {
	return unless(!r.emergency() || r.info.Alert != mcpttinfo.Absent, "<emergency-ind> is true with no <alert-ind>")
}

func (r *reading) emergency() bool { return r.info.Emergency == mcpttinfo.True }

func (r *reading) peril() bool { return r.info.ImminentPeril == mcpttinfo.True }
