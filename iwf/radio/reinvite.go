package radio

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// reinvited is 111.1.1.2.1.3, and 10.1.1.2.1.6 for a group call.
func (c call) reinvited(m *wire.Message) {
	p := c.s.Follow(c.either(groupReinvite, privateReinvite), "")
	answer, ok := c.s.Reanswer(c.Leg, m.Media)
	if !ok {
		p.Step("4")
		c.s.Reject(c.Leg, sip.StatusNotAcceptableHere, c.s.Explain("no speech codec in common"))
		return
	}
	switch emergencyIn(m.Info) {
	case mcpttinfo.True:
		p.Step("1b")
	case mcpttinfo.False:
		if c.machines().endsOwnAlert(m.Info) {
			p.Step("2a i")
		}
		if c.machines().now().MEGC == statemachine.MEGCGranted {
			p.Step("2c")
		}
		p.Step("2b")
	default:
		p.Step("4")
	}
	c.announced(m)
	if m.Header.Has(sipmsg.ResourcePriority) {
		p.Step("3") // The leg keeps it, for its refreshes. Only indications move the machines.
	}
	p.Step("4")
	content := c.response()
	content.Media = answer
	c.s.Accept(c.Leg, content)
	c.machines().heardAnew(m.Info)
}

// announced applies what the controlling function says of a call that is up.
func (c call) announced(m *wire.Message) {
	info, scope := m.Info, c.machines()
	emergency, peril := emergencyIn(info), info.ImminentPeril
	scope.hear(info)

	priority := c.priority()
	if emergency == mcpttinfo.False && priority == iwf.Emergency {
		priority = c.belowEmergency()
	}
	if peril == mcpttinfo.False && priority == iwf.ImminentPeril {
		priority = iwf.Normal
	}
	raised := core.Indicated(info)
	priority = max(priority, raised)
	own := c.own()
	if own != priority {
		own = iwf.Normal
	}
	moved := c.setPriority(priority, own)
	if priority == iwf.Emergency && (raised != iwf.Normal || peril == mcpttinfo.False) {
		c.Beneath = uint8(iwf.Normal)
		if raised == iwf.ImminentPeril {
			c.Beneath = uint8(raised)
		}
	}
	if c.noteMark(m) || moved || raised == priority && raised != iwf.Normal {
		news := c.priorityNews(info.CallingUser)
		news.Alert, news.Location = raised == iwf.Emergency && info.Alert == mcpttinfo.True, locationIn(c.s, m)
		c.s.Emit(news)
	}
	switch {
	case c.asks(iwf.EmergencyCancel) && emergency != mcpttinfo.Absent:
		c.Request.Moot = emergency == mcpttinfo.False
	case c.asks(iwf.ImminentPerilCancel):
		c.Request.Moot = priority != iwf.ImminentPeril && c.marked() != iwf.ImminentPeril
	}
	if info.Alert == mcpttinfo.True && emergency == mcpttinfo.Absent {
		scope.reportAlert(info, locationIn(c.s, m))
	}
	c.reconcile()
	scope.reportAlertCancel(info)
}

// updated takes an UPDATE, by which a controlling function corrects the
// Resource-Priority of a call to a group in emergency (6.3.3.1.8).
func (c call) updated(m *wire.Message) {
	if c.noteMark(m) && c.is(iwf.CallEstablished) {
		c.s.Follow("RFC 3311", "").Step("5.2")
		c.s.Emit(c.priorityNews(""))
	}
}

// noteMark reads the Resource-Priority of the peer's request, which may be the
// only sign of a group's priority (106.3.2.1.3 NOTES 3 and 4). It reports
// whether the call's mark has changed.
func (c call) noteMark(m *wire.Message) bool {
	was := c.Marked
	marked, named := c.s.Marked(m.Header)
	if named || emergencyIn(m.Info) != mcpttinfo.Absent || m.Info.ImminentPeril != mcpttinfo.Absent {
		c.setMarked(marked)
	}
	return c.Marked != was
}

// hear moves the machines by the indications of an INVITE, re-INVITE or MESSAGE.
func (m machines) hear(info mcpttinfo.Info) {
	emergency := emergencyIn(info)
	if emergency == mcpttinfo.True {
		m.fire(statemachine.EmergencyAnnounced)
		return
	}
	if m.endsOwnAlert(info) {
		m.endAlert()
	}
	if emergency == mcpttinfo.False {
		m.fire(statemachine.EmergencyEnded)
	}
	switch info.ImminentPeril {
	case mcpttinfo.True:
		m.fire(statemachine.PerilAnnounced)
	case mcpttinfo.False:
		m.fire(statemachine.PerilEnded)
	}
}

// cancelsAlert reports whether a body cancels someone's alert. Beside a
// priority that begins, alert-ind false only says that no alert goes with it.
// In a private call originated-by is enough (111.1.1.2.1.3 step 2a).
func (m machines) cancelsAlert(info mcpttinfo.Info) bool {
	if m.group == "" && info.OriginatedBy != "" && emergencyIn(info) == mcpttinfo.False {
		return info.Alert != mcpttinfo.True
	}
	return info.Alert == mcpttinfo.False && core.Indicated(info) == iwf.Normal
}

func (m machines) endsOwnAlert(info mcpttinfo.Info) bool {
	return m.cancelsAlert(info) && info.OriginatedBy == m.user
}

func (m machines) reportAlert(info mcpttinfo.Info, at *mcpttinfo.Coordinate) {
	m.s.Emit(iwf.AlertReceived{User: m.user, From: info.CallingUser, Group: m.group, Organization: info.Organization, Location: at})
}

func (m machines) reportAlertCancel(info mcpttinfo.Info) {
	if !m.cancelsAlert(info) {
		return
	}
	news := iwf.AlertCancelled{User: m.user, AlertOf: cmp.Or(info.OriginatedBy, info.CallingUser), By: info.CallingUser, Group: m.group}
	if m.call != nil {
		news.Call = iwf.CallID(m.call.ID)
	}
	m.s.Emit(news)
}
