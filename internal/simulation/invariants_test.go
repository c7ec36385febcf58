package simulation

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// What a tally counts, besides the established calls of each kind.
const (
	steps          = "steps"
	lossy          = "scenarios with loss"
	crashes        = "crashes"
	restoredLegs   = "legs restored"
	mediaFaults    = "media failures"
	merges         = "live calls merged"
	splits         = "calls split"
	regroupsMade   = "regroups made"
	upgrades       = "upgrades granted"
	cancellations  = "cancels granted"
	sessionCalls   = "pre-established calls"
	promisesKept   = "emergencies and alerts seen to stand"
	legsCompared   = "dialogs compared"
	expiryNeeded   = "scenarios that needed a session timer"
	urgentPassed   = "emergencies and alerts in congestion"
	outages        = "directory outages"
	partitions     = "partitions"
	repeats        = "re-INVITEs repeated"
	establishedFor = "established: "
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
func (r *run) observe(step kit.Observation) {
	r.tally[steps]++
	if r.checkUrgentPasses(step); step.Err != nil {
		return
	}
	if err := tables(step.Result.State).Check(); err != nil {
		r.Fatalf("a state would not load: %v", err)
	}
	r.checkEmergenciesStay(step)
	r.countRepeats(step)
	if step.Result.Call != "" {
		r.announced[step.Result.Call] = false
	}
	for _, effect := range step.Result.Effects {
		r.observeRadio(step, effect)
		r.observeMedia(effect)
	}
	r.burnFuse(step)
}

func (r *run) observeRadio(step kit.Observation, effect iwf.Effect) {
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

func (r *run) radioGranted(step kit.Observation, e iwf.RequestAnswered) {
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
		switch text := e.Err.Error(); {
		case r.mediaFailed && (strings.Contains(text, "no media ports") || strings.Contains(text, "did not switch")):
			r.tally[mediaFaults]++
		case !r.directoryFailed || !errors.Is(e.Err, iwf.ErrUnavailable):
			r.Fatalf("a fault that nothing provoked: %v", e.Err)
		}
	}
}

// checkEmergenciesStay fails a step that ends an emergency which nobody has
// cancelled. A constituent group may lose one that it only had from its focus.
func (r *run) checkEmergenciesStay(step kit.Observation) {
	before, after := tables(step.Before), tables(step.Result.State)
	const emergency = uint8(iwf.Emergency)
	for id, was := range before.Hosted.Groups.Scan("") {
		is, exists := after.Hosted.Groups.Get(id)
		endsWithCall := matterOf(id) == "" && !exists || len(was.Lenders) > 0 && is.Call != was.Call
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
	err := r.legsAgree()
	if errors.Is(err, errOneEnd) && (r.crashed || r.lossy) {
		r.tally[expiryNeeded]++
		r.Note("waiting for session timers")
		r.Advance(sessionsExpire)
		err = r.legsAgree()
	}
	if err := errors.Join(err, r.promisesStand(), r.requestsSettled(), r.affiliationsAgree(), r.regroupsAgree()); err != nil {
		r.Fatalf("%v", err)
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
