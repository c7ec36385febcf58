package radio

import (
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// Upgrade raises a group call to an emergency or imminent peril
// (110.1.2.2.1.4), or a private call to an emergency.
func Upgrade(env iwf.Env, state iwf.State, cmd iwf.Upgrade) (iwf.Result, error) {
	return onCall(env, state, cmd.Call, func(c call) error { return c.upgrade(cmd) })
}

func (c call) upgrade(cmd iwf.Upgrade) error {
	if cmd.Priority == iwf.Normal {
		return fmt.Errorf("%w: an upgrade needs a priority", iwf.ErrInvalid)
	}
	wish, err := newWish(c.s, cmd.Priority, cmd.Alert, cmd.Talk, cmd.Location)
	if err != nil {
		return err
	}
	user, err := radioUser(c.s, c.User)
	if err != nil {
		return err
	}
	if err := c.mayRaise(user, cmd.Priority); err != nil {
		return err
	}
	if why := c.pointless(wish); why != "" {
		return c.wrongState(why)
	}
	wish = c.withPermittedAlert(user, wish)
	if c.is(iwf.CallCalling) && !c.asks(iwf.EmergencyRequest) {
		return c.replaceInvite(user, wish)
	}
	c.dropDoubtedCancel(cmd.Priority)
	c.dropDoubtedPeril(cmd.Priority)
	c.queue(wish)
	if c.is(iwf.CallRinging) {
		c.accept()
	}
	c.sendNext()
	return nil
}

// pointless says why an upgrade would add nothing, if it would not.
func (c call) pointless(wish store.RadioWish) string {
	m, next := c.machines(), iwf.Priority(c.Next.Priority)
	now := m.now()
	doubted := ends(c.Doubted) != iwf.Normal
	if iwf.Priority(wish.Priority) == iwf.ImminentPeril {
		switch {
		case next == iwf.Normal && (c.asks(iwf.EmergencyCancel) || c.asks(iwf.ImminentPerilCancel) || doubted):
		case standing(now) == iwf.Emergency, next == iwf.Emergency:
			return "is in an emergency, which outranks imminent peril"
		case now.MIGC != statemachine.MIGCCapable, next == iwf.ImminentPeril:
			return "has the user's imminent peril already"
		}
		return ""
	}
	holds := c.own() == iwf.Emergency && now.MEGC == statemachine.MEGCGranted && !c.asks(iwf.EmergencyCancel) && !doubted
	addsAlert := wish.Alert && !alertIsOut(now) && !c.Next.Alert
	if (holds || c.asks(iwf.EmergencyRequest) || next == iwf.Emergency) && m.userInEmergency() && !addsAlert {
		return "has the user's emergency already"
	}
	return ""
}

// replaceInvite gives up an INVITE of lower priority that has no answer yet.
// That answer could be long in coming, and could be a refusal that a priority
// call would not get.
func (c call) replaceInvite(user *iwf.User, wish store.RadioWish) error {
	c.s.Follow(leaving, "").Step("")
	c.s.End(c.Leg, c.asserted())
	c.requestRefused(refusal(sip.StatusRequestTerminated), mcpttinfo.Absent)
	return c.originate(user, joined(c.Setup.Wish, wish))
}

// joined is a wish that loses nothing of the one that it replaces.
func joined(earlier, wish store.RadioWish) store.RadioWish {
	wish.Alert, wish.Talk = wish.Alert || earlier.Alert, wish.Talk || earlier.Talk
	if wish.Location == nil {
		wish.Location = earlier.Location
	}
	return wish
}

// queue makes a wish the call's next request. The user's emergency does not
// wait for it.
func (c call) queue(wish store.RadioWish) {
	c.s.Follow(c.either(groupUpgrade, privateUpgrade), onCommand).Step("")
	if c.Next.Priority == wish.Priority {
		wish = joined(c.Next, wish)
	} else {
		c.refuseNext(refusal(sip.StatusRequestTerminated))
	}
	c.Next = wish
	if iwf.Priority(wish.Priority) == iwf.Emergency && !c.isFree() {
		c.Request.Cleared = false
		c.machines().moveUser(statemachine.EmergencySent)
	}
}

func (c call) isFree() bool {
	return c.is(iwf.CallEstablished) && c.Request.Kind == "" && c.Doubted.Kind == ""
}

func (c call) refuseNext(why outcome) {
	m, wish := c.machines(), c.Next
	c.Next = store.RadioWish{}
	switch iwf.Priority(wish.Priority) {
	case iwf.Emergency:
		m.report(iwf.EmergencyRequest, why)
	case iwf.ImminentPeril:
		m.report(iwf.ImminentPerilRequest, why)
	}
	if wish.Alert {
		m.report(iwf.AlertRequest, why)
	}
}

// sendNext sends the upgrade that waits, if the call is free for it (110.1.2.2.1.4).
func (c call) sendNext() {
	wish := c.Next
	if iwf.Priority(wish.Priority) == iwf.Normal || !c.isFree() {
		return
	}
	p := c.s.Follow(c.either(groupUpgrade, privateUpgrade), onCommand)
	if iwf.Priority(wish.Priority) == iwf.Emergency {
		steps(p, "1a", "1b")
		c.requestEmergency(wish)
	} else if c.requestPeril(); c.Request.Kind != "" {
		steps(p, "2a", "2b")
	} else { // The cancel that it waited for was refused.
		c.refuseNext(refusal(sip.StatusForbidden))
		return
	}
	c.Next = store.RadioWish{}
	content := c.reinvite(iwf.Priority(wish.Priority))
	locate(c.s, &content, wish.Location, c.asks(iwf.EmergencyRequest))
	p.Step("3")
	if wish.Talk {
		p.Step("4")
		content.Media = c.s.CurrentMedia(c.Leg)
		askForFloor(&content.Media)
	}
	p.Step("5")
	c.change(content)
}

// reinvite returns the content of a re-INVITE for the call's request. The leg
// adds Contact and offers the media in use.
func (c call) reinvite(priority iwf.Priority) wire.Content {
	content := c.indications()
	content.Header = c.asserted().Header
	c.identify(&content)
	c.markResource(&content, priority)
	return content
}

func (c call) change(content wire.Content) {
	c.s.Change(c.Leg, store.Change{Purpose: forPriority, Content: content, Insists: store.OnAnswer})
	c.listCancel()
}

// changed takes the final response to the call's request.
func (c call) changed(n core.Changed) {
	switch {
	case n.Late:
		c.doubtSettled(n)
	case c.wantsAlertIndication(n.Message):
		c.Request.Standing, n.Sent.Info.Alert = false, mcpttinfo.False
		c.s.Follow(c.either(groupUpgrade, privateUpgrade), onCommand).Step("5")
		c.change(n.Sent)
	case n.Succeeded():
		c.granted(n.Message)
	default:
		if n.Again {
			c.Doubted = c.Request
			c.Doubted.Cleared = c.Request.Cleared && !c.machines().userInEmergency() // Set again, it is a newer one.
		}
		c.refused(n.Message)
	}
	c.listCancel()
	c.sendNext()
}

func (c call) granted(response *wire.Message) {
	switch {
	case c.asks(iwf.EmergencyCancel):
		c.emergencyCancelled(response)
	case c.asks(iwf.ImminentPerilCancel):
		c.perilCancelled()
	default:
		steps(c.s.Follow(c.either(groupUpgrade, privateUpgrade), onSuccess), "1", "2")
		c.requestGranted(response)
	}
}

func (c call) refused(response *wire.Message) {
	if c.asks(iwf.EmergencyCancel) || c.asks(iwf.ImminentPerilCancel) {
		c.s.Follow(rfcSIP, "").Step("14.1") // A moot cancel skips its clause's steps.
	} else {
		c.s.Follow(c.either(groupUpgrade, privateUpgrade), onFailure).Step("")
	}
	c.requestRefused(refusedBy(response), response.Info.Alert)
}
