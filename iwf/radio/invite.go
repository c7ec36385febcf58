package radio

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// originate moves the machines for a first INVITE, and sends it.
func (c call) originate(user *iwf.User, wish store.RadioWish) error {
	priority := iwf.Priority(wish.Priority)
	if err := c.affiliate(user, priority != iwf.Normal); err != nil {
		return err
	}
	c.Setup.Wish = wish
	p := c.s.Follow(c.setupClause(), onCommand)
	switch priority { // Steps 1 and 2 of both group clauses.
	case iwf.Emergency:
		p.Step("1")
		c.requestEmergency(wish)
	case iwf.ImminentPeril:
		p.Step("2")
		c.requestPeril()
	}
	c.invite()
	return nil
}

// invite builds and sends the first INVITE.
func (c call) invite() {
	content := c.indications()
	c.Priority, c.Marked = uint8(standing(c.machines().now())), uint8(iwf.Normal)
	content.Media = c.Setup.Media
	if c.Setup.Wish.Talk {
		askForFloor(&content.Media)
	}
	c.identify(&content)
	switch c.setupClause() {
	case prearrangedCall:
		c.describePrearranged(&content)
	case chatCall:
		c.describeChat(&content)
	default:
		c.describePrivate(&content)
	}
	c.completeInvite(&content)
	c.s.Follow(c.setupClause(), onCommand).Step("")
	c.Leg = c.s.Invite(c.terms(), core.Recipient{Target: c.Setup.Target, From: ownIdentity(c.s)}, content)
}

// steps marks steps that hold for every request of a clause. The leg writes
// Contact, the session timer and the addresses of the offer.
func steps(p core.Procedure, numbers ...string) {
	for _, n := range numbers {
		p.Step(n)
	}
}

// describePrearranged is 110.1.1.2.1.1 from step 3.
func (c call) describePrearranged(content *wire.Content) {
	p := c.s.Follow(prearrangedCall, onCommand)
	if c.Broadcast {
		p.Step("3")
		c.s.Follow(sendingInvite, "").Step("8h i")
		content.Info.Broadcast = mcpttinfo.True
	}
	steps(p, "4", "5", "6", "7", "8")
	c.markPriority(p, "9", "10")
	steps(p, "11a", "11b", "11c")
	if c.Setup.Associated != "" {
		p.Step("11d")
		c.associate(&content.Info)
	}
	p.Step("12")
	if c.Setup.Wish.Talk {
		p.Step("13")
	}
}

// describeChat is 110.1.2.2.1.1 from step 3.
func (c call) describeChat(content *wire.Content) {
	p := c.s.Follow(chatCall, onCommand)
	steps(p, "3", "4", "5")
	content.Add(sipmsg.PPreferredService, sipmsg.ICSI)
	p.Step("6")
	c.markPriority(p, "7", "8")
	steps(p, "9a", "9b", "9c", "10")
	c.associate(&content.Info)
	if c.Setup.Wish.Talk {
		p.Step("11")
	}
	p.Step("12")
}

func (c call) describePrivate(content *wire.Content) {
	c.s.Follow(sendingInvite, "").Step("7")
	switch iwf.AnswerMode(c.Setup.Answer) {
	case iwf.AnswerAuto:
		content.Add(sipmsg.AnswerMode, "Auto")
	case iwf.AnswerManual:
		content.Add(sipmsg.AnswerMode, "Manual")
	case iwf.AnswerForced:
		content.Add(sipmsg.PrivAnswerMode, "Auto")
	}
}

func (c call) associate(info *mcpttinfo.Info) {
	info.AssociatedGroup = c.Setup.Associated
	info.PlainAssociatedGroup = c.Setup.Associated != "" && c.s.Config.PlainAssociatedGroup
}

func (c call) markPriority(p core.Procedure, emergency, peril string) {
	switch c.priority() {
	case iwf.Emergency:
		p.Step(emergency)
	case iwf.ImminentPeril:
		p.Step(peril)
	}
}

// completeInvite is 106.3.2.1.3, but for the indications of step 8.
func (c call) completeInvite(content *wire.Content) {
	p := c.s.Follow(sendingInvite, "")
	steps(p, "1", "2", "3", "4", "5", "6", "8")
	content.Header = append(core.ServiceHeader(ownIdentity(c.s)), content.Header...)
	c.markResource(content, c.priority())
	if len(c.Setup.Wish.Location) > 0 {
		p.Step("9")
		locate(c.s, content, c.Setup.Wish.Location, c.asks(iwf.EmergencyRequest))
	}
}

// markResource gives a request its one Resource-Priority value (106.3.2.1.3 step 8).
func (c call) markResource(content *wire.Content, priority iwf.Priority) {
	p := c.s.Follow(sendingInvite, "")
	switch {
	case priority == iwf.Emergency:
		p.Step(c.either("8c", "8j"))
	case priority == iwf.ImminentPeril:
		p.Step("8f i")
	case c.isPrivate():
	case c.asks(iwf.EmergencyCancel):
		p.Step("8d")
	default:
		p.Step("8g i")
	}
	c.s.Mark(content, priority)
}

// redirected follows a 302 as a participating function does (6.3.2.1.10 steps
// 11 and 13). The machines stay those of the group that the user called.
func (c call) redirected(n core.Redirected) {
	content := n.Sent
	if !c.isPrivate() {
		c.Redirected = cmp.Or(n.Info.RequestURI.Group(), c.Redirected)
		c.Temporary = c.Temporary || c.Redirected != "" && c.Redirected != c.Group
		c.Type = cmp.Or(n.Info.SessionType, c.Type)
		content.Info.RequestURI, content.Info.SessionType = mcpttinfo.Target(cmp.Or(c.Redirected, c.Group)), c.Type
	}
	c.Setup.Target = n.Target
	c.s.Follow(rfcSIP, "").Step("8.1.3.4")
	c.s.Redirect(n, content)
	c.machines().raisedAnew(core.Indicated(content.Info), "")
}

func (c call) answered(m *wire.Message) {
	p := c.s.Follow(c.setupClause(), onSuccess)
	if c.Request.Kind != "" {
		p.Step("2")
		c.requestGranted(m)
	}
	c.machines().endAffiliating(c.Setup.Implicit, c.Client, true)
	p.Step("1")
	c.openMedia()
	c.establish()
}

func (c call) failed(m *wire.Message) {
	if c.wantsAlertIndication(m) {
		c.Request.Standing = false
		c.invite()
		return
	}
	p := c.s.Follow(c.setupClause(), onFailure)
	switch {
	case c.asks(iwf.EmergencyRequest):
		p.Step("1")
	case c.asks(iwf.ImminentPerilRequest):
		p.Step("2")
	default:
		c.s.Follow(rfcSIP, "").Step("13.2.2.3")
	}
	why := refusedBy(m)
	c.finish(iwf.Failed{Call: c.id(), Status: why.status, Warning: why.warning}, why)
}

// wantsAlertIndication spots a conflict between two clauses. With an alert out
// already, 106.3.2.1.3 step 8a writes no alert-ind, and 6.3.3.1.17 refuses an
// emergency that has none. The request then goes again with alert-ind false,
// which beside an emergency raises and cancels nothing.
func (c call) wantsAlertIndication(response *wire.Message) bool {
	sent := c.indications().Info
	return sent.Emergency == mcpttinfo.True && sent.Alert == mcpttinfo.Absent &&
		response.Status == sip.StatusForbidden && response.Header.HasWarning(sipmsg.WarnInvalidCombination)
}
