package participating

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func hasIndications(info mcpttinfo.Info) bool {
	return cmp.Or(info.Emergency, info.AdhocEmergency, info.ImminentPeril, info.Alert) != mcpttinfo.Absent
}

// priorityAfter applies indications to a priority. Only its own cancel ends an
// emergency: imminent peril, raised or cancelled, leaves it alone.
func priorityAfter(now iwf.Priority, info mcpttinfo.Info) iwf.Priority {
	switch {
	case now == iwf.Emergency && (info.Emergency == mcpttinfo.False || info.AdhocEmergency == mcpttinfo.False),
		now == iwf.ImminentPeril && info.ImminentPeril == mcpttinfo.False:
		return core.Indicated(info)
	default:
		return max(now, core.Indicated(info))
	}
}

// outdated reports whether news would end a priority, or announce another.
func outdated(news mcpttinfo.Info, now iwf.Priority) bool {
	named := core.Indicated(news)
	return priorityAfter(now, news) != now || named != iwf.Normal && named != now
}

// applyPriority follows the indications of an accepted request from a leg.
func (r relay) applyPriority(from store.LegID, info mcpttinfo.Info) {
	priority, raised := priorityAfter(iwf.Priority(r.Priority), info), iwf.Priority(r.Raised)
	if from == r.Client {
		raised = priorityAfter(raised, info)
	}
	if news, waits := r.queued(r.Client, toTell); waits && outdated(news, priority) {
		r.s.Retract(r.Client, r.purpose(toTell)) // It would undo what the client has asked or heard since.
	}
	r.setPriority(priority, raised)
}

// applyMark follows the focus's Resource-Priority, which may be the only sign
// of a group's priority. It lowers none: that takes a cancel.
func (r relay) applyMark(header sipmsg.Header) {
	if marked, _ := r.s.Marked(header); marked > iwf.Priority(r.Priority) {
		r.setPriority(marked, iwf.Priority(r.Raised))
	}
}

// setPriority tells the media plane of a change. What the user raised lasts
// only while it is the call's priority.
func (r relay) setPriority(priority, raised iwf.Priority) {
	if raised != priority {
		raised = iwf.Normal
	}
	if priority < iwf.Priority(r.Priority) { // A correction that still waits is out of date.
		r.s.Retract(r.Client, r.purpose(toCorrect))
	}
	if r.Priority != uint8(priority) {
		r.Priority = uint8(priority)
		r.open()
	}
	if r.Raised != uint8(raised) {
		r.Raised = uint8(raised)
		if r.Established {
			r.connect()
		}
	}
}

// updated passes on the focus's correction of Resource-Priority (6.3.3.1.8),
// which goes to the client once its dialog can take it. Any other UPDATE
// concerns one leg only.
func (r relay) updated(n core.Updated) {
	client, values := r.leg(r.Client), n.Header.Values(sipmsg.ResourcePriority)
	if n.Leg != r.Focus || len(values) == 0 || slices.Equal(values, client.Priority) || slices.Equal(values, client.In.Priority) {
		return
	}
	r.s.Follow(clauseFocusReinvite, "UPDATE").Step("forward")
	r.applyMark(n.Header)
	change := store.Change{Purpose: r.purpose(toCorrect)}
	if client.Session.ByUpdate {
		change.Method = sip.UPDATE
	}
	change.Content.Copy(n.Header, sipmsg.ResourcePriority)
	r.s.Change(r.Client, change)
}

// confirmPriority tells a client what came of the priority that its REFER asked
// for, which the media plane cannot (modelled on 6.2.8.1.16). Whatever the
// focus's 2xx denies is passed on too, or the client would wait for ever.
func (r relay) confirmPriority(asked iwf.Priority, answer *wire.Message) {
	info := answer.Info
	switch priority := iwf.Priority(r.Priority); {
	case priority == iwf.Normal && asked == iwf.Normal:
		return
	case priority == iwf.Normal:
	case priority == iwf.ImminentPeril:
		info.ImminentPeril = mcpttinfo.True
	case r.Type == mcpttinfo.Adhoc:
		info.AdhocEmergency = mcpttinfo.True
	default:
		info.Emergency, info.Alert = mcpttinfo.True, r.Alert
	}
	r.tell(info, answer)
}

// tell sends the client the indications that the focus's 2xx has accepted.
// After warning 149 an alert's fate is still open, and an INFO will give it.
func (r relay) tell(accepted mcpttinfo.Info, answer *wire.Message) {
	content := wire.Content{Info: mcpttinfo.Info{
		SessionType: r.Type, CallingGroup: r.Group,
		Emergency: accepted.Emergency, AdhocEmergency: accepted.AdhocEmergency, ImminentPeril: accepted.ImminentPeril,
	}}
	if !answer.Header.HasWarning(sipmsg.WarnInfoPending) {
		content.Info.Alert = cmp.Or(answer.Info.Alert, accepted.Alert)
	}
	if content.Info.Alert == mcpttinfo.False && core.Indicated(accepted) == iwf.Normal {
		content.Info.OriginatedBy = accepted.OriginatedBy
	}
	if r.Raised == r.Priority {
		content.Info.CallingUser = r.User
	}
	content.Copy(answer.Header, sipmsg.PAssertedIdentity, sipmsg.WarningField)
	r.s.Mark(&content, iwf.Priority(r.Priority))
	r.s.Follow(clauseFocusReinvite, onSuccess).Step("tell")
	r.s.Change(r.Client, store.Change{Purpose: r.purpose(toTell), Content: content, Insists: store.OnTelling})
}
