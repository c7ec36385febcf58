package participating

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// maxEarlyInfo bounds the INFOs that wait for a caller's ACK. A focus sends one.
const maxEarlyInfo = 4

// await keeps a request until its copy, sent with the owner returned, is answered.
func await(s *core.Step, forward store.Forward) store.Owner {
	id := s.NewID()
	s.Clients.Forwards.Put(id, forward)
	return owner(forForward, id)
}

// forwardAnswered passes on the response to a MESSAGE or INFO.
func forwardAnswered(s *core.Step, n core.Outcome) {
	forward, ok := s.Clients.Forwards.Get(n.Owner.Key)
	if !ok {
		return
	}
	s.Clients.Forwards.Delete(n.Owner.Key)
	s.Follow(clauseBodies, "").Step("response")
	status, settle, fields := sip.StatusOK, completeAffiliation, []string{sipmsg.WarningField}
	if !n.Succeeded() {
		status, settle = core.PassedOn(n.Status), undoAffiliation
		fields = append(core.FailureFields(), sipmsg.RecvInfo) // For a 469.
	}
	if forward.Client != "" {
		s.Respond(forward.Request, status, replyToFocus(forward.Client, &n.Content, fields...))
	} else {
		s.Respond(forward.Request, status, toClient(&n.Content, append(fields, sipmsg.PAssertedIdentity)...))
	}
	if forward.Implicit.Group != "" {
		settle(s, forward.Implicit)
	}
}

// informed passes on an INFO of the MCPTT info package. The focus may send one
// as soon as it has our ACK, which can be before the client has our 200.
func (r relay) informed(n core.InDialog) {
	s, to := r.s, r.other(n.Leg)
	if !s.TakesInfo(n.Message, core.InfoPackageInfo) {
		return
	}
	s.Follow(clauseBodies, "").Step("INFO")
	early := r.leg(to).In.First
	if !r.Established || early && len(r.Early) >= maxEarlyInfo || s.Overloaded(n.Leg == r.Focus || hasIndications(n.Info)) {
		s.RefuseBusy(n.Envelope)
		return
	}
	if n.Leg == r.Focus {
		r.applyPriority(n.Leg, n.Info)
	} else if _, refused := dialogUser(s, r.User, r.Asserted, n.Header); refused.refuses() {
		refused.send(s, n.Envelope)
		return
	}
	info := store.EarlyInfo{Request: n.Envelope, Onward: r.request(n.Leg, n.Message)}
	info.Onward.Add(sipmsg.InfoPackage, string(core.InfoPackageInfo))
	info.Onward.Add(sipmsg.ContentDisposition, "Info-Package")
	if early {
		r.Early = append(slices.Clip(r.Early), info)
	} else {
		r.sendInfo(to, info)
	}
}

func (r relay) sendEarlyInfo(acknowledged store.LegID) {
	if acknowledged != r.caller() {
		return
	}
	for _, info := range r.Early {
		r.s.Follow(clauseBodies, "").Step("INFO")
		r.sendInfo(acknowledged, info)
	}
	r.Early = nil
}

func (r relay) sendInfo(to store.LegID, info store.EarlyInfo) {
	forward := store.Forward{Request: info.Request}
	if to == r.Client {
		forward.Client = r.User
	}
	r.s.SendInDialog(await(r.s, forward), to, sip.INFO, info.Onward)
}
