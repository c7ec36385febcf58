package directory

import (
	"math"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// ParseGroupDocument reads a group document (modelled on TS 24.481 7.2). The
// group is hosted here unless the caller sets Controlling.
//
// A member may do only what some rule grants it, so a document with no rules
// allows no calls. Rules may select members by <is-list-member>, <identity>
// and <other-identity>. Another condition is refused, as is an external list.
//
// The error wraps [iwf.ErrConfig], and gives name and the element at fault.
func ParseGroupDocument(name string, data []byte) (iwf.Group, error) {
	root := openDocument(name, data, "group", "urn:oma:xml:poc:list-service", "urn:3gpp:ns:mcpttGroupInfo:1.0",
		commonPolicySpace, "urn:oma:xml:xdm:common-policy", "urn:ietf:params:xml:ns:resource-lists")
	service := root.one("list-service").required()
	g := iwf.Group{
		ID:                uriAttr[iwf.GroupID](service, "uri"),
		Type:              mcpttinfo.Chat,
		Members:           readMembers(service),
		Constituents:      urisOf[iwf.GroupID](service.all("on-network-temporary/constituent-MCPTT-group-IDs/constituent-MCPTT-group-ID")),
		Disabled:          service.one("on-network-disabled").mark(),
		PreconfiguredOnly: service.one("preconfigured-group-use-only").boolean(),
		MaxParticipants:   service.one("on-network-max-participant-count").count(),
		MinToStart:        service.one("on-network-minimum-number-to-start").count(),
		MinAffiliated:     service.one("on-network-minimum-number-of-affiliated-members").count(),
		RequiredTimeout:   service.one("on-network-timeout-for-acknowledgement-of-required-members").duration(),
		MaxDuration:       service.one("on-network-maximum-duration").duration(),
		HangTime:          service.one("on-network-hang-timer").duration(),
	}
	if service.one("on-network-invite-members").boolean() {
		g.Type = mcpttinfo.Prearranged
	}
	if regrouped := service.one("on-network-regrouped"); regrouped.present() {
		g.RegroupedInto = uriAttr[iwf.GroupID](regrouped, "temporary-MCPTT-group-ID")
	}
	if encodings := service.all("preferred-voice-encodings/encoding"); len(encodings) > 0 {
		g.PreferredCodec, _ = encodings[0].Attr("", "name")
	}
	action := service.one("on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members")
	g.AbandonWithoutRequired = action.Value() == "abandon"
	if action.present() && !g.AbandonWithoutRequired && action.Value() != "proceed" {
		action.fail("%.40q is not proceed or abandon", action.Value())
	}
	return outcome(root, g)
}

func readMembers(service node) map[iwf.UserID]iwf.Member {
	for _, external := range service.all("list/external") {
		external.fail("a list that is kept elsewhere cannot be read")
	}
	rules := readRules(service)
	members := map[iwf.UserID]iwf.Member{}
	for _, entry := range service.all("list/entry") {
		id := uriAttr[iwf.UserID](entry, "uri")
		if _, again := members[id]; again {
			entry.fail("%.80q is listed twice", id)
		}
		may := rules.rightsOf(id)
		m := iwf.Member{
			Required:        entry.one("on-network-required").mark(),
			MustAffiliate:   entry.one("on-network-affiliation-to-group-required").mark(),
			ReceiveOnly:     entry.one("on-network-recvonly").mark(),
			ParticipantType: entry.one("participant-type").Value(),

			DenyInitiate: may&initiate == 0, DenyJoin: may&join == 0, DenyConferenceState: may&watchConference == 0,
			DenyEmergency: may&emergency == 0, DenyImminentPeril: may&imminentPeril == 0, DenyAlert: may&alert == 0,
		}
		if priority := entry.one("user-priority"); priority.present() {
			// The lowest cap is 1: zero would mean none.
			m.MaxFloorPriority = uint8(max(priority.integer(0, math.MaxUint8), 1))
		}
		members[id] = m
	}
	return members
}
