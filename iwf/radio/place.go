package radio

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// PlaceCall starts a prearranged or broadcast call (110.1.1.2.1.1), joins a
// chat call (110.1.2.2.1.1), rejoins either, or starts a private call. The
// INVITE is completed by 106.3.2.1.3.
func PlaceCall(env iwf.Env, state iwf.State, cmd iwf.PlaceCall) (iwf.Result, error) {
	return role().Command(env, state, func(s *core.Step) error { return placeCall(s, cmd) })
}

func placeCall(s *core.Step, cmd iwf.PlaceCall) error {
	user, err := radioUser(s, cmd.User)
	if err != nil {
		return err
	}
	c := call{s, &store.RadioCall{User: user.ID, Client: core.ClientOf(user), Phase: string(iwf.CallCalling), Placed: true}}
	switch {
	case (cmd.Group == "") == (cmd.To == ""):
		return fmt.Errorf("%w: a call needs either a group or a callee", iwf.ErrInvalid)
	case cmd.Group != "":
		err = c.addressGroup(cmd)
	default:
		err = c.addressCallee(user, cmd)
	}
	if err != nil {
		return err
	}
	if c.machines().userInEmergency() && cmd.Priority < iwf.Emergency && c.followsEmergency(user) {
		cmd.Priority = iwf.Emergency
	}
	wish, err := newWish(s, cmd.Priority, cmd.Alert, cmd.Talk, cmd.Location)
	if err != nil {
		return err
	}
	if err := c.admit(user, cmd.Priority); err != nil {
		return err
	}
	c = newCall(s, *c.RadioCall)
	s.Started(c.id())
	c.Setup.Media.Floor.Priority = s.Config.Radio.FloorPriority
	return c.originate(user, c.withPermittedAlert(user, wish))
}

// followsEmergency reports whether the user's emergency state makes this an
// emergency call (106.3.2.1.3 NOTE 1).
func (c call) followsEmergency(user *iwf.User) bool {
	return !c.isPrivate() || c.s.Config.Radio.PrivateCallsFollowEmergency && user.May(iwf.AllowEmergencyPrivateCall)
}

func (c call) addressGroup(cmd iwf.PlaceCall) error {
	group, err := findGroup(c.s, cmd.Group)
	if err != nil {
		return err
	}
	c.Group, c.Type = group.ID, cmp.Or(group.Type, mcpttinfo.Prearranged)
	c.Broadcast, c.Temporary = cmd.Broadcast, len(group.Constituents) > 0
	c.Setup = store.RadioSetup{
		Target: cmp.Or(cmd.Session, c.s.HostOf(group)), Associated: c.constituentOf(group), Media: c.s.Offer(group.PreferredCodec),
	}
	switch _, err := sipmsg.ParseURI(string(cmd.Session)); {
	case cmd.Session != "" && (err != nil || !cmd.Session.IsSIP()):
		return fmt.Errorf("%w: session %q is not a SIP URI", iwf.ErrInvalid, cmd.Session)
	case cmd.Answer != "" || cmd.NoFloorControl:
		return fmt.Errorf("%w: only a private call has an answer mode, or no floor control", iwf.ErrInvalid)
	case cmd.Broadcast && c.Type == mcpttinfo.Chat:
		return fmt.Errorf("%w: a chat call cannot be a broadcast", iwf.ErrInvalid)
	case c.Setup.Target == "":
		return fmt.Errorf("%w: group %s has no controlling function: set its Controlling, or Identities.Group", iwf.ErrConfig, group.ID)
	}
	return nil
}

// constituentOf picks the first of a temporary group's constituents of which
// the user is known to be a member (110.1.1.2.1.1 NOTE 5).
func (c call) constituentOf(temporary *iwf.Group) iwf.GroupID {
	for _, id := range temporary.Constituents {
		if group, err := c.s.Group(id); err == nil {
			if _, member := group.Members[c.User]; member {
				return id
			}
		}
		if affiliations.Affiliated(c.s, c.User, c.Client, id) {
			return id
		}
	}
	return ""
}

func (c call) addressCallee(user *iwf.User, cmd iwf.PlaceCall) (err error) {
	if c.Peer, err = identity("callee", cmd.To); err != nil {
		return err
	}
	c.Type = mcpttinfo.Private
	c.Setup = store.RadioSetup{Target: c.s.Config.Services.Private, Answer: string(cmd.Answer), Media: c.s.Offer("")}
	c.Setup.Media.Floor.Enabled = !cmd.NoFloorControl
	switch {
	case cmd.Broadcast || cmd.Session != "":
		return fmt.Errorf("%w: only a group call is a broadcast, or can be rejoined", iwf.ErrInvalid)
	case c.Peer == c.User:
		return fmt.Errorf("%w: %s is both caller and callee", iwf.ErrInvalid, c.User)
	case c.Setup.Target == "":
		return fmt.Errorf("%w: no Services.Private", iwf.ErrConfig)
	case len(user.PrivateCallList) > 0 && !slices.Contains(user.PrivateCallList, c.Peer) && !user.May(iwf.AllowPrivateCallToAnyUser):
		return fmt.Errorf("%w: %s is not on the private call list of %s", iwf.ErrNotAllowed, c.Peer, c.User)
	}
	return cmp.Or(need(user, iwf.AllowPrivateCall), mayAskFor(user, cmd.Answer))
}

func mayAskFor(user *iwf.User, mode iwf.AnswerMode) error {
	switch mode {
	case "":
		return nil
	case iwf.AnswerAuto:
		return need(user, iwf.AllowAutomaticCommencement)
	case iwf.AnswerManual:
		return need(user, iwf.AllowManualCommencement)
	case iwf.AnswerForced:
		return need(user, iwf.AllowForceAutoAnswer)
	default:
		return fmt.Errorf("%w: a caller cannot ask for answer mode %q", iwf.ErrInvalid, mode)
	}
}

// admit applies the user's permissions, N6 and congestion to a new call.
func (c call) admit(user *iwf.User, priority iwf.Priority) error {
	if slices.Contains(user.Barred, c.Type) {
		return fmt.Errorf("%w: %s is barred from %s calls", iwf.ErrNotAllowed, user.ID, c.Type)
	}
	if err := c.mayRaise(user, priority); err != nil {
		return err
	}
	urgent := priority != iwf.Normal
	record, _ := c.s.Radio.Users.Get(c.User)
	if !c.isPrivate() && user.MaxGroupCalls != nil && record.GroupCalls >= *user.MaxGroupCalls && (!urgent || c.s.Config.Radio.LimitPriorityCalls) {
		return fmt.Errorf("%w: %s has reached the limit of %d group calls (N6)", iwf.ErrNotAllowed, user.ID, *user.MaxGroupCalls)
	}
	if c.s.Overloaded(urgent || c.joinsPriority()) {
		return fmt.Errorf("%w: no room for a new %s call", iwf.ErrOverloaded, priority)
	}
	c.count(user)
	return nil
}

// joinsPriority reports whether the call's group is known to be in an emergency
// or imminent peril, which makes any call to it a priority call.
func (c call) joinsPriority() bool {
	hosted, _ := c.s.Hosted.Groups.Get(c.Group)
	return !c.isPrivate() && max(standing(c.machines().now()), iwf.Priority(hosted.Priority)) != iwf.Normal
}

// count makes a group call count toward N6.
func (c call) count(user *iwf.User) {
	if c.Counted = !c.isPrivate() && user.MaxGroupCalls != nil; c.Counted {
		editUser(c.s, c.User, func(u *store.RadioUser) { u.GroupCalls++ })
	}
}
