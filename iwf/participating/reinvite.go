package participating

import (
	"cmp"
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func (r relay) reinviteClause(from store.LegID) string {
	switch {
	case from == r.Focus:
		return clauseFocusReinvite
	case isPrivateCall(r.Type):
		return clausePrivateReinvite
	default:
		return clauseGroupReinvite
	}
}

// reinvited is 11.1.1.3.1.3, on which every other re-INVITE is modelled. That
// clause passes on each one. Of the others, one that only refreshes or moves
// its own leg is answered here.
func (r relay) reinvited(n core.Reinvited) {
	s, to := r.s, r.other(n.Leg)
	p := follow(s, r.reinviteClause(n.Leg), "re-INVITE")
	if !r.hasNews(n) && (p.clause != clausePrivateReinvite || !r.Established) {
		s.Follow(clauseSessionChange, "").Step("refresh")
		s.Accept(n.Leg, wire.Content{})
		return
	}
	if n.Leg == r.Focus { // What it has raised stands, whatever we answer.
		r.dropOvertaken(raisedBy(n.Info.CallingUser, n.Info))
	}
	if refused := r.checkReinvite(p, n); refused.refuses() {
		s.Reject(n.Leg, refused.status, refused.content)
		return
	}
	p.mark(stepName{word: "generate", reinvite: "5"})
	content := r.request(n.Leg, n.Message, sipmsg.RecvInfo)
	content.Add(sipmsg.Supported, "tdialog")
	p.mark(stepName{reinvite: "6"})
	if r.Session == "" {
		p.mark(stepName{word: "offer", reinvite: "7"})
	} else { // The focus's leg was made from the session's media.
		p.mark(stepName{word: "offer", reinvite: "8"})
	}
	content.Media = r.reoffer(to, n.Message)
	if n.Header.Has(sipmsg.ResourcePriority) {
		p.mark(stepName{word: "priority", reinvite: "9"})
		content.Copy(n.Header, sipmsg.ResourcePriority)
	}
	p.mark(stepName{word: "forward", reinvite: "10"})
	r.Crossing, r.Withdrawn = n.Leg, false
	change := store.Change{Purpose: r.purpose(toCross), Content: content, Relayed: true}
	if to == r.Focus && hasIndications(n.Info) { // A focus repeats its own.
		change.Insists = store.OnAnswer
	}
	s.Change(to, change)
}

// queued returns the indications of a change of ours that is not settled.
func (r relay) queued(id store.LegID, why store.Purpose) (mcpttinfo.Info, bool) {
	for _, change := range r.leg(id).Queue {
		if change.Purpose == r.purpose(why) {
			return change.Content.Info, true
		}
	}
	return mcpttinfo.Info{}, false
}

// hasNews reports whether a re-INVITE says anything to the other end.
func (r relay) hasNews(n core.Reinvited) bool {
	leg, priority, keys := r.leg(n.Leg), n.Header.Values(sipmsg.ResourcePriority), n.Media.KeyManagement
	return n.HasInfo() || len(n.Parts) > 0 || len(priority) > 0 && !slices.Equal(priority, leg.Priority) ||
		keys != "" && keys != leg.Media.Remote.KeyManagement
}

// checkReinvite is steps 1 to 4, and then glare.
func (r relay) checkReinvite(p steps, n core.Reinvited) refusal {
	if n.Leg == r.Client {
		if refused := r.checkClientReinvite(p, n.Message); refused.refuses() {
			return refused
		}
	}
	if _, usable := r.s.Reanswer(n.Leg, n.Media); !usable || p.clause == clausePrivateReinvite && !n.HasMedia() {
		p.mark(stepName{word: "media", reinvite: "4"})
		return refusal{status: sip.StatusNotAcceptableHere}
	}
	if n.Leg == r.Client { // Even if it meets glare: the client will ask again.
		anew := raisedBy(r.User, n.Info)
		r.dropOvertaken(anew)
		anew.dropOvertakenIn(r.s, r.User, r.Group) // The focus need not tell the user's other calls.
	}
	if r.Crossing != "" || !r.Established {
		// Each end would wait for the other. Their own timers settle who goes first.
		r.s.Follow("RFC 3261", "").Step("14.2")
		return refusal{status: statusRequestPending}
	}
	return refusal{}
}

func (r relay) checkClientReinvite(p steps, m *wire.Message) refusal {
	s := r.s
	if refused := unknownPriority(s, m.Header); refused.refuses() && p.clause == clausePrivateReinvite {
		p.Step("1")
		return refused
	}
	user, refused := dialogUser(s, r.User, r.Asserted, m.Header)
	// A re-INVITE adds no call, so only congestion counts, and not the limits.
	// Refusing a mere refresh would end the call.
	if s.Congested && m.HasInfo() && s.Overloaded(mayRaise(user, r.Type, m.Info) || user == nil && core.Indicated(m.Info) != iwf.Normal) {
		p.mark(stepName{word: "congestion", reinvite: "2"})
		return busy(s)
	}
	p.mark(stepName{word: "user", reinvite: "3"})
	if user == nil {
		return refused
	}
	return unauthorisedChange(s, user, r.Type, m.Info)
}

// dialogUser checks that a request in a user's dialog is still that user's.
// One that asserts nobody is taken to be. If the directory cannot tell, the
// identity that opened the dialog is believed, with no profile and no refusal,
// so that an outage stops no emergency.
func dialogUser(s *core.Step, id iwf.UserID, public sipmsg.URI, header sipmsg.Header) (*iwf.User, refusal) {
	if !header.Has(sipmsg.PAssertedIdentity) {
		header = sipmsg.Header{{Name: sipmsg.PAssertedIdentity, Value: core.Bracket(public)}}
	}
	switch user, err := s.BoundUser(header); {
	case errors.Is(err, iwf.ErrUnavailable) && asserts(header, public):
		return nil, refusal{}
	case err != nil:
		return nil, missing(s, err, sipmsg.WarnUserUnknown)
	case user.ID != id:
		return nil, notAuthorised(s)
	default:
		return user, refusal{}
	}
}

// reoffer returns the media in use on a leg, with what the other leg's offer
// adds: new keys, and in an upgrade its floor request (6.4).
func (r relay) reoffer(to store.LegID, m *wire.Message) sipmsg.SDP {
	offer, asked := r.s.CurrentMedia(to), m.Media.Floor
	offer.KeyManagement = cmp.Or(m.Media.KeyManagement, offer.KeyManagement)
	if to != r.Focus || !offer.Floor.Enabled || !asked.Enabled {
		return offer
	}
	if isGroupCall(r.Type) {
		offer.Floor.Priority, offer.Floor.Queueing = asked.Priority, asked.Queueing
	}
	if asked.ImplicitRequest && core.Indicated(m.Info) != iwf.Normal {
		offer.Floor.ImplicitRequest, offer.Floor.Granted = true, asked.Granted
	}
	return offer
}

// withdrawn passes on the CANCEL of a re-INVITE.
func (r relay) withdrawn(from store.LegID) {
	if r.Crossing != from || r.Withdrawn {
		return
	}
	r.Withdrawn = r.s.Retract(r.other(from), r.purpose(toCross))
	if !r.Withdrawn {
		r.Crossing = ""
	}
}

// crossed passes on the response to a re-INVITE.
func (r relay) crossed(n core.Changed) {
	from, withdrawn := r.other(n.Leg), r.Withdrawn
	if r.Withdrawn = n.Again; !n.Again { // A repeat goes on without its sender.
		r.Crossing = ""
	}
	switch clause := r.reinviteClause(from); {
	case withdrawn && n.Succeeded():
		r.acceptedTooLate(from, n)
	case withdrawn:
	case n.Succeeded():
		r.acceptReinvite(follow(r.s, clause, onSuccess), from, n)
	default:
		follow(r.s, clause, onOther).mark(forwardStep())
		r.s.Reject(from, core.PassedOn(n.Status), r.response(n.Leg, n.Message, core.FailureFields()...))
	}
}

func (r relay) acceptReinvite(p steps, from store.LegID, n core.Changed) {
	content := r.success(p, n.Leg, n.Message)
	if r.Session == "" {
		p.mark(stepName{word: "answer", reinvite: "2"})
	} else {
		p.mark(stepName{word: "answer", reinvite: "3"})
	}
	offer := r.leg(from).In.Offer.Get()
	content.Media, _ = r.s.Reanswer(from, offer)
	content.Media.KeyManagement = n.Media.KeyManagement
	if from == r.Client && len(offer.Speech.Codecs) > 0 {
		offer.Floor.ImplicitRequest = n.Sent.Media.Floor.ImplicitRequest
		far := r.leg(r.Focus).Media.Remote.Floor
		if r.Session != "" { // Its terms serve later calls, so this call's must not narrow them.
			own := r.s.CurrentMedia(r.Client).Floor
			far.Enabled, far.Queueing, far.Priority = own.Enabled, own.Queueing, own.Priority
		}
		content.Media.Floor = floorAnswer(offer.Floor, far)
	}
	p.mark(stepName{word: "media", reinvite: "7"})
	r.applyPriority(from, n.Sent.Info)
	if from == r.Focus && !hasIndications(n.Sent.Info) {
		r.applyMark(n.Sent.Header)
	}
	p.mark(stepName{word: "send", reinvite: "6"})
	r.s.Accept(from, content)
}

// acceptedTooLate handles a 2xx that crossed our CANCEL, or that answers a
// repeat. The priority has changed all the same, and a client that was told
// otherwise must hear so.
func (r relay) acceptedTooLate(from store.LegID, n core.Changed) {
	if !hasIndications(n.Sent.Info) {
		return
	}
	if r.applyPriority(from, n.Sent.Info); from == r.Client {
		accepted := n.Sent.Info
		accepted.OriginatedBy = cmp.Or(accepted.OriginatedBy, r.User) // A client ends only an alert that is named as its own.
		r.tell(accepted, n.Message)
	}
}
