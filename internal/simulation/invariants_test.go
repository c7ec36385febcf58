package simulation

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// What a tally counts, besides the established calls of each kind.
const (
	steps              = "steps"
	lossy              = "scenarios with loss"
	crashes            = "crashes"
	restoredLegs       = "legs restored"
	mediaFaults        = "media failures"
	merges             = "live calls merged"
	splits             = "calls split"
	regroupsMade       = "regroups made"
	upgrades           = "upgrades granted"
	cancellations      = "cancels granted"
	sessionCalls       = "pre-established calls"
	promisesKept       = "emergencies and alerts seen to stand"
	legsCompared       = "dialogs compared"
	expiryNeeded       = "scenarios that needed a session timer"
	priorityExcused    = "excused: a priority"
	affiliationExcused = "excused: an affiliation after its request was given up"
	establishedFor     = "established: "
)

// matter is what one cancel can reach: a group with those that it can be merged
// with, or all the calls that have no group document.
type matter iwf.GroupID

func matterOf(group iwf.GroupID) matter {
	switch group {
	case fire, lobby:
		return matter(group)
	case north, south, patch, incident:
		return matter(patch)
	default:
		return ""
	}
}

// cancelLifetime is how long a cancel can be on its way: through a server that
// is down, and then behind a call that rings.
const cancelLifetime = 5 * time.Minute

func (r *run) noteCancel(group iwf.GroupID) { r.cancels[matterOf(group)] = r.Now() }

func (r *run) cancelledSince(group iwf.GroupID, at time.Time) bool {
	return r.cancels[matterOf(group)].After(at.Add(-cancelLifetime))
}

// promise is an emergency or alert that a user has been told is in force.
type promise struct {
	user  iwf.UserID
	group iwf.GroupID
	alert bool
	at    time.Time
}

func (r *run) promise(p promise) {
	if p.at = r.Now(); matterOf(p.group) != "" {
		r.promises = append(r.promises, p)
	}
}

func (r *run) phoneGranted(l *line, asked mcpttinfo.Info, first bool) {
	switch {
	case first && l.kind != "":
		r.tally[establishedFor+string(l.kind)]++
	case first:
	case asked.Emergency == mcpttinfo.False, asked.AdhocEmergency == mcpttinfo.False, asked.ImminentPeril == mcpttinfo.False:
		r.tally[cancellations]++
	default:
		r.tally[upgrades]++
	}
	if asked.Emergency == mcpttinfo.True {
		r.promise(promise{user: l.phone.User, group: l.group})
	}
}

// observe checks and counts each step, before its effects are performed.
func (r *run) observe(step kit.Step) {
	r.tally[steps]++
	if step.Err != nil {
		return
	}
	r.checkEmergenciesStay(step)
	r.observeRollbacks(step)
	r.observeFallBacks(step)
	if step.Result.Call != "" {
		r.announced[step.Result.Call] = false
	}
	for _, effect := range step.Result.Effects {
		r.observeRadio(step, effect)
		r.observeMedia(effect)
		if send, ok := effect.(iwf.Send); ok {
			r.observeGivingUp(send.Message, sip.CANCEL)
		} else if looped, ok := effect.(iwf.Looped); ok {
			r.observeGivingUp(looped.Message, sip.CANCEL)
		}
	}
	if failed, ok := step.Event.(iwf.SendFailed); ok {
		r.observeGivingUp(failed.Request, sip.INVITE)
	}
	if received, ok := step.Event.(iwf.Received); ok && r.crashed {
		r.observeOverlap(received.Message)
	}
	r.burnFuse(step)
}

// observeGivingUp notes a re-INVITE that has had no answer for 32 seconds. The
// call is kept and the re-INVITE is not repeated, so its two ends may differ.
func (r *run) observeGivingUp(m sip.Message, method sip.RequestMethod) {
	if request, ok := m.(*sip.Request); ok && request.Method == method {
		if read, _ := sipmsg.Read(m); read.To.Tag() != "" {
			r.excused = append(r.excused, read.CallID)
		}
	}
}

// observeOverlap notes a re-INVITE that was sent again after a restart, while the
// peer still had the first. It may be given up before the first is granted.
func (r *run) observeOverlap(m sip.Message) {
	if response, ok := m.(*sip.Response); ok && response.StatusCode == sip.StatusInternalServerError {
		if read, _ := sipmsg.Read(m); read.Method == sip.INVITE {
			r.excused = append(r.excused, read.CallID)
		}
	}
}

// observeFallBacks notes a radio call that falls from an emergency to the imminent
// peril of the temporary group that it is named for, and may have been split from.
func (r *run) observeFallBacks(step kit.Step) {
	d := tables(step.Result.State)
	for id, was := range tables(step.Before).Radio.Calls.Scan("") {
		if was.Group == "" || was.Group != r.joint || was.Priority != uint8(iwf.Emergency) {
			continue
		}
		if is, _ := d.Radio.Calls.Get(id); is.Priority == uint8(iwf.ImminentPeril) {
			leg, _ := d.Legs.Get(is.Leg)
			r.excused = append(r.excused, leg.CallID)
		}
	}
}

// observeRollbacks notes an implicit affiliation that is undone. If its request
// was given up and not refused, it can still reach the owner, who then keeps the user.
func (r *run) observeRollbacks(step kit.Step) {
	implicit := func(e store.AffiliationEntry) bool { return e.Implicit }
	for key, was := range tables(step.Before).Affiliation.Served.Scan("") {
		if slices.ContainsFunc(was.Entries, implicit) {
			if is, _ := tables(step.Result.State).Affiliation.Served.Get(key); len(is.Entries) == 0 {
				r.rolledBack[key] = true
			}
		}
	}
}

func (r *run) observeRadio(step kit.Step, effect iwf.Effect) {
	switch e := effect.(type) {
	case iwf.Incoming:
		if r.announced[e.Call] = false; e.Manual {
			r.radioRang(e)
		}
	case iwf.Established:
		if call, ok := step.Result.State.RadioCall(e.Call); ok && call.Placed {
			r.tally[establishedFor+string(call.Type)]++
		}
	case iwf.Released:
		r.callEnded(e.Call)
	case iwf.Failed:
		r.callEnded(e.Call)
	case iwf.RequestAnswered:
		if e.Accepted {
			r.radioGranted(step, e)
		}
	}
}

func (r *run) radioGranted(step kit.Step, e iwf.RequestAnswered) {
	if e.Request == iwf.EmergencyRequest || e.Request == iwf.AlertRequest {
		r.promise(promise{user: e.User, group: e.Group, alert: e.Request == iwf.AlertRequest})
	}
	switch call, _ := step.Before.RadioCall(e.Call); {
	case call.Phase != iwf.CallEstablished:
	case e.Request == iwf.EmergencyRequest, e.Request == iwf.ImminentPerilRequest:
		r.tally[upgrades]++
	case e.Request == iwf.EmergencyCancel, e.Request == iwf.ImminentPerilCancel:
		r.tally[cancellations]++
	}
}

func (r *run) callEnded(call iwf.CallID) {
	if ended, begun := r.announced[call]; ended || !begun {
		r.Fatalf("a call ended twice, or without beginning: %s", call)
	}
	r.announced[call] = true
}

func (r *run) observeMedia(effect iwf.Effect) {
	switch e := effect.(type) {
	case iwf.SwitchMode:
		switch e.Switch {
		case iwf.FinishNonControlling:
			r.tally[merges]++
		case iwf.ResumeControlling:
			r.tally[splits]++
		}
	case iwf.RestorePorts:
		r.tally[restoredLegs]++
	case iwf.AnnounceCall:
		r.tally[sessionCalls]++
	case iwf.Fault:
		if text := e.Err.Error(); !r.mediaFailed || !strings.Contains(text, "no media ports") && !strings.Contains(text, "did not switch") {
			r.Fatalf("a fault that nothing provoked: %v", e.Err)
		}
		r.tally[mediaFaults]++
	}
}

// checkEmergenciesStay fails a step that ends an emergency which nobody has
// cancelled. A constituent group may lose one that it only had from its focus.
func (r *run) checkEmergenciesStay(step kit.Step) {
	before, after := tables(step.Before), tables(step.Result.State)
	const emergency = uint8(iwf.Emergency)
	for id, was := range before.Hosted.Groups.Scan("") {
		is, exists := after.Hosted.Groups.Get(id)
		endsWithCall := matterOf(id) == "" && !exists || was.Borrowed && is.Call != was.Call
		if was.Priority == emergency && is.Priority != emergency && !endsWithCall && !r.cancelledSince(id, r.Now()) {
			r.Fatalf("a group's emergency ended by itself: %s", id)
		}
	}
	for id, was := range before.Radio.Calls.Scan("") {
		if is, exists := after.Radio.Calls.Get(id); exists && was.Phase == string(iwf.CallEstablished) &&
			was.Priority == emergency && is.Priority != emergency && !r.cancelledSince(was.Group, r.Now()) {
			r.Fatalf("a call's emergency ended by itself: that of %s", was.User)
		}
	}
}

// promisesStand checks each acknowledged emergency and alert at its group's host.
func (r *run) promisesStand() error {
	for _, p := range r.promises {
		if r.cancelledSince(p.group, p.at) {
			continue
		}
		stands := func(group iwf.GroupID) bool {
			if matterOf(group) != matterOf(p.group) {
				return false
			}
			status := r.status(group)
			return p.alert && slices.Contains(status.Alerts, p.user) || !p.alert && status.Priority == iwf.Emergency
		}
		if !slices.ContainsFunc(groups, stands) && !stands(incident) {
			return errors.New("an acknowledged emergency or alert is gone: that of " + string(p.user) + " in " + string(p.group))
		}
		r.tally[promisesKept]++
	}
	return nil
}

// sessionsExpire is the default session interval, and a margin.
const sessionsExpire = 35 * time.Minute

// checkQuiet checks that everyone agrees. Where a crash or loss has swallowed a
// whole transaction, it may take a session timer to end a dialog.
func (r *run) checkQuiet() {
	err := r.legsAgree(r.excused...)
	if errors.Is(err, errOneEnd) && (r.crashed || r.lossy) {
		r.tally[expiryNeeded]++
		r.Note("waiting for session timers")
		r.Advance(sessionsExpire)
		err = r.legsAgree(r.excused...)
	}
	if err := errors.Join(err, r.promisesStand(), r.requestsSettled(), r.affiliationsAgree(r.rolledBack), r.regroupsAgree()); err != nil {
		r.Fatalf("%v", err)
	}
	if r.legsAgree() != nil {
		r.tally[priorityExcused]++
	}
	if r.affiliationsAgree(nil) != nil {
		r.tally[affiliationExcused]++
	}
	ids, _, _ := r.ends()
	r.tally[legsCompared] += len(ids)
}

func (r *run) checkEnd() {
	for call, ended := range r.announced {
		if !ended {
			r.Fatalf("a call never ended: %s", call)
		}
	}
	if err := r.nothingLeft(); err != nil {
		r.Fatalf("%v", err)
	}
}
