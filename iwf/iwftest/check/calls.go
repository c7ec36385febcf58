package check

import (
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func (r *reading) invite(role Role) {
	switch {
	case role == Originating && !r.has(mcpttinfo.InfoType):
		// Only the INVITE that sets up a pre-established session has no MCPTT information.
		r.modelled("8.2.2").demands(r.assertedIdentity(), r.contact(mcpttTag), r.acceptContact(mcpttTag), r.timer(), r.offer())
	case role == Originating:
		r.inviteFromClient()
	case role == Controlling && r.focus() == "":
		r.modelled("6.3.4.1.4").demands(r.assertedIdentity(), r.sessionType(), r.requestURI(), r.offer())
		r.modelled("10.1.1.4.2").step("3", r.acceptContact(mcpttTag), r.acceptContact(icsiTag))
	case role == Controlling:
		r.inviteFromParticipating()
	case role == Terminating:
		r.inviteToUser()
	case role == NonControlling:
		r.inviteToConstituent()
	}
	r.modelled("6.2.1").demands(r.floorControl())
}

func (r *reading) inviteFromClient() {
	client := r.modelled("10.1.1.2.1.1")
	switch kind := r.info.SessionType; kind {
	case mcpttinfo.Prearranged:
		r.clause("10.1.1.3.1.1").on("INVITE").step("2", r.assertedIdentity()).step("4", r.offer()).step("8", r.requestURI())
		client.demands(r.clientID())
	case mcpttinfo.Chat:
		client = r.modelled("10.1.2.2").demands(r.requestURI(), r.clientID())
	case mcpttinfo.Private, mcpttinfo.FirstToAnswer:
		r.clause("11.1.1.3.1.1").on("INVITE").
			step("3", r.assertedIdentity()).
			step("8", r.recipients(false)).
			step("9", r.recipients(kind == mcpttinfo.Private)).
			step("14", r.offer())
		client = r.modelled("11.1.1.2")
	case mcpttinfo.AmbientListening:
		r.clause("11.1.6.3.1.1").on("INVITE").
			step("2", r.assertedIdentity()).
			step("4", element(r, "ambient-listening-type", r.info.AmbientListening)).
			step("6", r.recipients(true)).
			step("9", r.offer())
		client = r.modelled("11.1.6")
	case mcpttinfo.Adhoc:
		client = r.modelled("17")
		r.adhocParticipants()
	}
	client.demands(r.sessionType(), r.assertedIdentity(), r.contact(mcpttTag), r.contact(icsiTag),
		r.acceptContact(mcpttTag), r.acceptContact(icsiTag), r.offer(), r.priorityIf(r.emergency() || r.peril()))
	r.modelled("6.3.3.1.17").demands(r.combination())
}

// inviteFromParticipating demands what an IWF and any other participating
// function must both send. Only an IWF must also put the ICSI in its Contact.
func (r *reading) inviteFromParticipating() {
	switch kind := r.info.SessionType; kind {
	case mcpttinfo.Prearranged:
		r.clause("110.1.1.2.1.1").
			step("5", r.acceptContact(mcpttTag)).step("6", r.acceptContact(icsiTag)).
			step("11b", r.requestURI()).step("11c", r.clientID()).step("12", r.offer())
		r.clause("10.1.1.3.1.1").on("INVITE").
			step("11a", unless(!r.Header.Has(sipmsg.AnswerMode), "Answer-Mode is passed on")).
			step("11b", unless(!r.Header.Has(sipmsg.PrivAnswerMode), "Priv-Answer-Mode is passed on")).
			step("12", r.callingUser())
	case mcpttinfo.Chat:
		r.clause("110.1.2.2.1.1").
			step("4", r.acceptContact(mcpttTag)).step("6", r.acceptContact(icsiTag)).
			step("9b", r.requestURI()).step("9c", r.clientID()).step("10", r.offer())
	case mcpttinfo.Private, mcpttinfo.FirstToAnswer:
		r.clause("11.1.1.3.1.1").on("INVITE").step("17", r.callingUser()).step("19", r.offer())
		r.modelled("11.1.1.4.2").demands(r.recipients(kind == mcpttinfo.Private))
		r.clause("106.3.2.1.3").step("8j", r.priorityIf(r.emergency()))
	case mcpttinfo.AmbientListening:
		r.clause("11.1.6.3.1.1").on("INVITE").
			step("6", r.recipients(true)).
			step("12", r.callingUser()).
			step("13", r.token(sipmsg.PrivAnswerMode, "Auto")).
			step("14", r.offer())
	case mcpttinfo.Adhoc:
		r.adhocParticipants()
	}
	r.clause("106.3.2.1.3").
		step("1", r.acceptContact(mcpttTag), r.acceptContact(icsiTag)).
		step("2", r.refresher()).
		step("3", r.timer()).
		step("4", r.assertedIdentity()).
		step("5", r.contact(mcpttTag)).
		step("6", r.assertedService()).
		step("8", r.body(mcpttinfo.InfoType)).
		step("8c", r.priorityIf(r.emergency())).
		step("8f", r.priorityIf(r.peril()))
	r.modelled("6.3.2.1.3").demands(r.sessionType(), r.callingUser(), r.offer())
	r.modelled("6.3.3.1.17").demands(r.combination())
}

func (r *reading) adhocParticipants() {
	listed, byCriteria := r.has(mcpttinfo.ResourceListsType), r.info.Criteria != ""
	r.modelled("17.4.2.2").step("7",
		unless(!listed || !byCriteria, "both a resource list and criteria choose the participants"),
		unless(listed || byCriteria || r.info.RequestURI != "", "nothing chooses the participants"))
}

func (r *reading) inviteToUser() {
	switch r.info.SessionType {
	case mcpttinfo.Private, mcpttinfo.FirstToAnswer, mcpttinfo.AmbientListening:
		r.modelled("11.1.1.3.2").demands(r.focus())
		r.modelled("11.1.1.4.1").demands(r.assertedIdentity(), r.requestURI())
	case mcpttinfo.Adhoc:
		r.clause("17.4.2.1.1").
			step("1", r.focus()).
			step("3", r.assertedIdentity()).
			step("4a", r.requestURI()).step("4b", r.callingGroup()).
			step("5", r.offer()).
			step("6a", r.priorityIf(r.info.AdhocEmergency == mcpttinfo.True)).
			step("7a", r.priorityIf(r.peril()))
	default:
		r.clause("110.1.1.3.2").on("INVITE").step("2", r.focus())
		r.modelled("10.1.1.4.1.1").demands(r.assertedIdentity(), r.requestURI(), r.callingGroup())
	}
	r.inviteFromFocus()
}

func (r *reading) inviteToConstituent() {
	r.clause("110.1.1.5.2.3").on("INVITE").
		step("1", r.offer()).step("2a", r.acceptContact(mcpttTag)).step("2b", r.acceptContact(icsiTag))
	r.clause("110.1.1.4.1.2").
		step("1", r.focus()).
		step("3", r.assertedIdentity()).
		step("4a", r.requestURI()).step("4b", r.callingGroup()).
		step("5", r.token(sipmsg.RecvInfo, floorRequestPackage))
	r.inviteFromFocus()
}

func (r *reading) inviteFromFocus() {
	r.modelled("6.3.3.1.2").demands(r.contact(mcpttTag), r.contact(icsiTag), r.acceptContact(mcpttTag), r.acceptContact(icsiTag),
		r.assertedService(), r.timer(), r.sessionType(), r.callingUser())
	r.modelled("6.3.3.1.1").demands(r.offer())
	r.modelled("6.3.3.1.7").demands(r.priorityIf(r.emergency() || r.peril()))
}

// reinvite demands nothing of one that only refreshes or changes the media.
func (r *reading) reinvite(role Role) {
	i := r.info
	if i.Emergency == mcpttinfo.Absent && i.ImminentPeril == mcpttinfo.Absent {
		return
	}
	if role == Terminating || role == NonControlling {
		r.modelled("6.3.3.1.6").demands(r.priorityIf(true), r.offer())
		return
	}
	// A client leaves the calling user to its participating function.
	callingUser := ""
	if role == Controlling {
		callingUser = r.callingUser()
	}
	switch {
	case i.SessionType != "" && !r.isGroupCall():
		r.clause("11.1.1.3.1.3").on("re-INVITE").step("4", r.offer()).step("6", callingUser)
		r.modelled("6.2.8.3.3").demands(r.priorityIf(true))
	case r.emergency() || r.peril():
		r.clause("110.1.2.2.1.4").step("1b", r.priorityIf(r.emergency())).step("2b", r.priorityIf(r.peril())).step("3", r.offer())
	case i.Emergency == mcpttinfo.False:
		r.clause("110.1.1.2.1.4").
			step("2a", r.sessionType()).step("2b", r.requestURI()).step("3", callingUser).
			step("4", r.contact(mcpttTag)).step("5", r.offer()).step("6", r.priorityIf(true))
	case i.ImminentPeril == mcpttinfo.False:
		r.clause("110.1.1.2.1.5").
			step("2", r.priorityIf(true)).step("3a", r.sessionType()).step("3b", r.requestURI()).
			step("4", callingUser).step("5", r.contact(mcpttTag)).step("6", r.offer())
	}
	r.modelled("6.3.3.1.17").demands(r.combination())
}

// refer starts or leaves a call in a pre-established session.
func (r *reading) refer() {
	targets, _ := r.Header.Addresses(sipmsg.ReferTo)
	if len(targets) != 1 {
		r.clause("RFC 3515").step("2.4.1", "not exactly one readable Refer-To")
		return
	}
	if method, _ := targets[0].URI.Param("method"); strings.EqualFold(method, string(sip.BYE)) {
		r.modelled("6.3.2.1.7").demands(r.assertedIdentity(), r.header(sipmsg.TargetDialog))
		return
	}
	id, _ := sipmsg.ContentIDOf(targets[0].URI)
	named := slices.ContainsFunc(r.Parts, func(p sipmsg.Part) bool {
		return p.Type == mcpttinfo.ResourceListsType && p.ID == id && id != ""
	})
	r.clause("6.3.2.1.4").
		step("1", unless(named, "Refer-To is not the cid URL of a resource list in the body")).
		step("4", r.assertedIdentity())
	if named {
		r.clause("6.3.2.1.4").step("1", r.recipients(false)).step("11", r.embeddedInfo())
	}
	r.modelled("8").demands(r.header(sipmsg.TargetDialog), r.token(sipmsg.ReferSub, "false"),
		r.token(sipmsg.Supported, "norefersub"), r.token(sipmsg.Require, "multiple-refer"))
}

func (r *reading) embeddedInfo() string {
	list, err := parse(r, mcpttinfo.ResourceListsType, mcpttinfo.ParseResourceLists)
	return unless(err != nil || slices.ContainsFunc(list.Entries, func(e mcpttinfo.Entry) bool {
		_, fields, _ := sipmsg.URI(e.URI).SplitHeaders()
		return strings.Contains(fields.Get("body"), "mcpttinfo")
	}), "no entry's URI has MCPTT information in its body header")
}

func (r *reading) infoRequest() {
	if !r.has(mcpttinfo.FloorRequestType) && !r.Header.Contains(sipmsg.InfoPackage, floorRequestPackage) {
		r.modelled("6.3.3.1.18").demands(r.token(sipmsg.InfoPackage, "g.3gpp.mcptt-info"), r.body(mcpttinfo.InfoType))
		return
	}
	r.clause("110.1.1.4.1.2").on("INFO conditions").step("2", r.callingGroup())
	r.modelled("6.3.4.1.3").demands(r.token(sipmsg.InfoPackage, floorRequestPackage), r.body(mcpttinfo.FloorRequestType))
}
