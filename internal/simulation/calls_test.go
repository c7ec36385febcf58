package simulation

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// calls run from set-up to release. Every layout has the radio users on s.IWF.
var calls = []struct {
	name string
	play func(script)
}{
	{"prearranged", prearrangedCall},
	{"broadcast", broadcastCall},
	{"chat", chatCall},
	{"emergency", emergencyCall},
	{"emergency upgrade", emergencyUpgrade},
	{"imminent peril", imminentPerilCall},
	{"imminent peril upgrade", imminentPerilUpgrade},
	{"alert", alert},
	{"private", privateCall},
	{"private emergency", privateEmergency},
	{"first to answer", firstToAnswerCall},
	{"ambient listening", ambientListening},
	{"adhoc", adhocCall},
	{"pre-established", preEstablishedCall},
}

func TestCalls(t *testing.T) {
	for _, call := range calls {
		for name, l := range map[string]layout{"three states": threeServers(), "one state": {}} {
			t.Run(call.name+"/"+name, func(t *testing.T) {
				t.Parallel()
				s := newScript(t, l)
				call.play(s)
				s.expectNothingLeft()
			})
		}
	}
}

// scene is a place that a location report can give exactly.
var scene = mcpttinfo.Coordinate{Latitude: 45, Longitude: 22.5}

func prearrangedCall(s script) {
	s.gather(fire, ana, ben, dee)
	call := s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Talk: true})
	s.expectCall(iwf.Normal, ana, ben, dee)
	require.Equal(s.t, ana, s.incoming(ben).From)
	require.Equal(s.t, ana, s.line(dee).offered.Info.CallingUser)
	require.Equal(s.t, fire, s.line(dee).group)

	s.affiliate(eli, fire) // Late entry.
	s.expectCall(iwf.Normal, ana, ben, dee, eli)
	s.hangUp(dee)
	s.IWF.Do(iwf.WatchCall{Call: call})
	var listed []iwf.UserID
	for _, p := range kit.Next[iwf.Participants](s.IWF).Users {
		listed = append(listed, p.User)
	}
	require.Equal(s.t, []iwf.UserID{ana, ben, eli}, listed)
	s.phones[dee].callGroup(fire).final.ExpectWarning(sipmsg.WarnSessionExists)

	s.hangUp(ana)
	s.hangUp(ben)
	s.expectCall(iwf.Normal, dee, eli)
	s.hangUp(eli) // Dee is not left alone.
}

func broadcastCall(s script) {
	s.gather(fire, ana, ben, dee)
	s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Broadcast: true, Talk: true})
	s.expectCall(iwf.Normal, ana, ben, dee)
	require.True(s.t, s.incoming(ben).Broadcast)
	require.Equal(s.t, mcpttinfo.True, s.line(dee).offered.Info.Broadcast)
	require.True(s.t, s.host(fire).Media.Call(s.status(fire).Call).Broadcast)
	s.hangUp(ana) // It ends with its initiator.
}

func chatCall(s script) {
	s.gather(lobby, ben)
	s.IWF.Do(iwf.PlaceCall{User: ana, Group: lobby})
	s.expectCall(iwf.Normal, ana) // Nobody is invited.
	s.phones[dee].callGroup(lobby)
	s.expectCall(iwf.Normal, ana, dee)
	require.Equal(s.t, []iwf.UserID{ana, ben, dee}, s.host(lobby).State().AffiliatedUsers(lobby))
	require.Equal(s.t, iwf.Affiliated, s.home(dee).State().Affiliations(dee)[lobby])

	s.line(dee).change(kit.Emergency)
	s.expectCall(iwf.Emergency, ana, ben, dee) // An emergency brings in the affiliated.
	s.line(dee).change(kit.CancelEmergency)
	s.expectCall(iwf.Normal, ana, ben, dee)
	s.hangUp(ben)
	s.hangUp(dee)
}

func emergencyCall(s script) {
	s.gather(fire, ben, dee)
	call := s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Priority: iwf.Emergency, Alert: true, Location: &scene})
	s.expectCall(iwf.Emergency, ana, ben, dee)
	incoming := s.incoming(ben)
	require.True(s.t, incoming.Alert)
	require.Equal(s.t, &scene, incoming.Location)
	invite := s.line(dee).offered
	invite.ExpectHeader(sipmsg.ResourcePriority, string(kit.EmergencyPriority))
	require.Equal(s.t, mcpttinfo.True, invite.Info.Alert)
	require.Equal(s.t, &scene, invite.Location().Coordinate)
	require.Equal(s.t, []iwf.UserID{ana}, s.status(fire).Alerts)
	require.True(s.t, s.IWF.State().InEmergency(ana))

	s.IWF.Do(iwf.CancelEmergency{Call: call, Alert: true})
	s.expectCall(iwf.Normal, ana, ben, dee)
	require.Empty(s.t, s.status(fire).Alerts)
	require.False(s.t, s.IWF.State().InEmergency(ana))
	s.hangUp(ana)
	s.hangUp(ben)
}

// upgradeAndCancel has each kind of user raise a priority and the other kind cancel it.
func upgradeAndCancel(s script, priority iwf.Priority, raise, cancel kit.Edit, radioCancel func(iwf.CallID) iwf.Command) {
	s.gather(fire, ana, ben, dee)
	s.phones[dee].callGroup(fire)
	s.expectCall(iwf.Normal, ana, ben, dee)

	s.IWF.Do(iwf.Upgrade{Call: s.call(ana).ID, Priority: priority})
	require.True(s.t, kit.Next[iwf.RequestAnswered](s.IWF).Accepted)
	s.expectCall(priority, ana, ben, dee)
	s.line(dee).change(cancel)
	s.expectCall(iwf.Normal, ana, ben, dee)

	s.line(dee).change(raise)
	s.expectCall(priority, ana, ben, dee)
	require.Equal(s.t, priority, s.status(fire).Priority)
	s.IWF.Do(radioCancel(s.call(ben).ID))
	s.expectCall(iwf.Normal, ana, ben, dee)
	require.Equal(s.t, iwf.Normal, s.status(fire).Priority)
	s.hangUp(dee)
	s.hangUp(ben)
}

func emergencyUpgrade(s script) {
	upgradeAndCancel(s, iwf.Emergency, kit.Emergency, kit.CancelEmergency,
		func(call iwf.CallID) iwf.Command { return iwf.CancelEmergency{Call: call} })
}

func imminentPerilUpgrade(s script) {
	upgradeAndCancel(s, iwf.ImminentPeril, kit.ImminentPeril, kit.CancelImminentPeril,
		func(call iwf.CallID) iwf.Command { return iwf.CancelImminentPeril{Call: call} })
}

func imminentPerilCall(s script) {
	s.gather(fire, ana, eli)
	s.phones[dee].callGroup(fire, kit.ImminentPeril)
	s.expectCall(iwf.ImminentPeril, ana, dee, eli)
	s.line(eli).offered.ExpectHeader(sipmsg.ResourcePriority, string(kit.ImminentPerilPriority))

	call := s.call(ana).ID
	s.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.Emergency})
	s.expectCall(iwf.Emergency, ana, dee, eli)
	s.IWF.Do(iwf.CancelEmergency{Call: call})
	s.expectCall(iwf.Normal, ana, dee, eli) // The emergency ended the imminent peril.
	s.hangUp(ana)
	s.hangUp(dee)
}

func alert(s script) {
	s.gather(fire, ben, dee)
	s.IWF.Do(iwf.RaiseAlert{User: ana, Group: fire, Location: &scene})
	s.IWF.Expect(iwf.AlertAcknowledged{User: ana, Group: fire})
	s.IWF.Expect(iwf.AlertReceived{User: ben, From: ana, Group: fire, Location: &scene})
	p := s.phones[dee]
	require.Len(s.t, p.messages, 1)
	require.Equal(s.t, mcpttinfo.True, p.messages[0].Info.Alert)
	require.Equal(s.t, ana, p.messages[0].Info.CallingUser)

	p.Alert(fire).Expect(200)
	s.IWF.Expect(iwf.AlertReceived{User: ana, From: dee, Group: fire})
	require.Equal(s.t, iwf.GroupStatus{Alerts: []iwf.UserID{ana, dee}}, s.status(fire))

	p.Alert(fire, kit.CancelAlert).Expect(200)
	s.IWF.Expect(iwf.AlertCancelled{User: ben, AlertOf: dee, By: dee, Group: fire})
	s.IWF.Do(iwf.CancelAlert{User: ana, Group: fire})
	require.Equal(s.t, mcpttinfo.False, p.messages[len(p.messages)-1].Info.Alert)
	require.Zero(s.t, s.status(fire))
	require.False(s.t, s.IWF.State().InEmergency(ana))
}

func privateCall(s script) {
	s.IWF.Do(iwf.PlaceCall{User: ana, To: dee})
	s.expectCall(iwf.Normal, ana, dee)
	require.Equal(s.t, mcpttinfo.Private, s.line(dee).kind)
	s.hangUp(dee)
	s.expectCall(iwf.Normal)

	l := s.phones[dee].callUsers(mcpttinfo.Private, []iwf.UserID{cal})
	require.True(s.t, s.incoming(cal).Manual)
	require.Equal(s.t, calling, l.state)
	s.IWF.Do(iwf.Answer{Call: s.call(cal).ID})
	s.expectCall(iwf.Normal, cal, dee)
	s.hangUp(cal)
}

func privateEmergency(s script) {
	call := s.IWF.Do(iwf.PlaceCall{User: ana, To: dee, Priority: iwf.Emergency})
	s.expectCall(iwf.Emergency, ana, dee)
	s.line(dee).offered.ExpectHeader(sipmsg.ResourcePriority, string(kit.EmergencyPriority))
	s.IWF.Do(iwf.CancelEmergency{Call: call})
	s.expectCall(iwf.Normal, ana, dee)

	s.line(dee).change(kit.Emergency)
	s.expectCall(iwf.Emergency, ana, dee)
	s.line(dee).change(kit.CancelEmergency)
	s.expectCall(iwf.Normal, ana, dee)
	s.hangUp(ana)
}

func firstToAnswerCall(s script) {
	s.phones[eli].invited = (*line).ring
	l := s.phones[dee].callUsers(mcpttinfo.FirstToAnswer, []iwf.UserID{ana, ben, eli})
	require.Equal(s.t, ringing, s.line(eli).state)
	require.Equal(s.t, iwf.CallRinging, s.call(ana).Phase)
	s.IWF.Do(iwf.Answer{Call: s.call(ben).ID})
	s.expectCall(iwf.Normal, ben, dee)
	require.Equal(s.t, ben, l.final.Info.CalledParty.User())
	s.hangUp(dee)
}

func ambientListening(s script) {
	s.phones[dee].callUsers(mcpttinfo.AmbientListening, []iwf.UserID{ana})
	s.expectCall(iwf.Normal, ana, dee)
	incoming := s.incoming(ana)
	require.Equal(s.t, mcpttinfo.RemoteInit, incoming.Ambient)
	require.False(s.t, incoming.Manual)
	s.hangUp(dee)
}

func adhocCall(s script) {
	l := s.phones[dee].callUsers(mcpttinfo.Adhoc, []iwf.UserID{ana, ben, eli})
	s.expectCall(iwf.Normal, ana, ben, dee, eli)
	require.NotEmpty(s.t, s.line(eli).group)
	require.Equal(s.t, s.line(eli).group, s.call(ana).Group)

	s.hangUp(ben)
	l.change(kit.Emergency)
	s.expectCall(iwf.Emergency, ana, ben, dee, eli) // An emergency brings back those who left.
	s.IWF.Do(iwf.CancelEmergency{Call: s.call(ana).ID})
	s.expectCall(iwf.Normal, ana, ben, dee, eli)
	s.hangUp(dee)
	s.hangUp(ana)
	s.hangUp(eli)
}

func preEstablishedCall(s script) {
	s.gather(fire, ana, dee)
	session := s.phones[dee].preEstablish()
	connected := func() (legs []iwf.Connect) {
		for _, call := range s.home(dee).Media.Calls() {
			for _, leg := range call.Legs {
				if leg.PreEstablished {
					legs = append(legs, leg)
				}
			}
		}
		return legs
	}
	session.refer(fire, mcpttinfo.Prearranged).Expect(200)
	s.expectCall(iwf.Normal, ana, dee)
	require.Len(s.t, connected(), 1)
	s.phones[dee].Leave(session.dialog, connected()[0].Session).Expect(200)
	require.Empty(s.t, s.radioCalls(ana))
	require.Empty(s.t, connected())

	s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire}) // The session takes this call with no INVITE.
	s.expectCall(iwf.Normal, ana, dee)
	require.Len(s.t, connected(), 1)
	s.hangUp(ana)
	require.Empty(s.t, connected())
	s.hangUp(dee)
}
