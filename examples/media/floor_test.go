package media_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/media"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// fireCall has ana at the host, and bo and cy at another site.
func fireCall(t *testing.T) (host *site, ana, bo, cy *user) {
	host, away := newSite(t, media.Config{}), newSite(t, media.Config{})
	host.open("fire", iwf.FloorServer)
	bo, _, _ = away.visit(host, "fire", "bo")
	cy, _, _ = away.visit(host, "fire", "cy")
	return host, host.member("fire", "ana"), bo, cy
}

func TestTurnsLoseNoFrameToTheRelease(t *testing.T) {
	host, ana, bo, cy := fireCall(t)
	for n := 0; n < 500; n += 20 {
		for _, turn := range [][3]*user{{ana, bo, cy}, {bo, ana, cy}} {
			talker, listeners := turn[0], turn[1:]
			talker.press().expect(granted)
			cy.say(0, 1) // Without the floor.
			talker.say(n, n+20).release().say(0, 1).expect(idle)
			for _, u := range listeners {
				u.expect(takenBy(talker), idle)
				require.Len(t, u.frames, 20, "the whole burst comes before Idle")
				u.hear(talker, n, n+20)
			}
		}
	}
	assert.Equal(t, iwf.TalkerChanged{Call: "fire", User: "ana"}, await[iwf.TalkerChanged](host))
	heardNoMore(ana, bo, cy)
}

func TestQueueing(t *testing.T) {
	_, ana, bo, cy := fireCall(t)
	bo.press().expect(granted)
	cy.expect(takenBy(bo)).press().expect(media.FloorEvent{Change: media.Queued, Position: 1})
	ana.expect(takenBy(bo)).press().expect(media.FloorEvent{Change: media.Queued, Position: 2})
	bo.say(0, 20).release()
	cy.expect(granted).say(0, 20).release()
	ana.expect(takenBy(cy), media.FloorEvent{Change: media.Queued, Position: 1}, granted).say(0, 20)

	ana.hear(bo, 0, 20).hear(cy, 0, 20)
	bo.hear(cy, 0, 20).hear(ana, 0, 20)
	cy.hear(bo, 0, 20).hear(ana, 0, 20)
	heardNoMore(ana, bo, cy)
}

func TestEmergencyPreempts(t *testing.T) {
	host, ana, bo, cy := fireCall(t)
	bo.press().expect(granted).say(0, 20)
	upgrade := radioTerms("fire", "ana", iwf.ToMember)
	upgrade.Priority, upgrade.Floor = iwf.Emergency, iwf.FloorTerms{Enabled: true, Requested: true, Accepted: true}
	host.Do(iwf.OpenCall{Call: "fire", Priority: iwf.Emergency})
	host.Do(upgrade)

	bo.expect(media.FloorEvent{Change: media.Revoked, Reason: "pre-empted", Priority: iwf.Emergency}).say(20, 30)
	bo.expect(media.FloorEvent{Change: media.Taken, Talker: "ana", Priority: iwf.Emergency})
	ana.expect(takenBy(bo), media.FloorEvent{Change: media.Granted, Priority: iwf.Emergency}).say(0, 20)
	cy.hear(bo, 0, 20).hear(ana, 0, 20)
	bo.hear(ana, 0, 20)
	ana.hear(bo, 0, 20)
	heardNoMore(ana, bo, cy)
}

func TestMergeAndSplitMidBurst(t *testing.T) {
	fire, ana, bo, cy := fireCall(t)
	all := newSite(t, media.Config{})
	all.open("all", iwf.FloorServer)
	dee := all.member("all", "dee")
	up, down := terms("fire", "up", iwf.ToFocus), terms("all", "down", iwf.ToConstituent)
	pair(fire, &up, all, &down)

	bo.press().expect(granted).say(0, 10)
	talkers := fire.switchMode("fire", iwf.BeginNonControlling)
	require.Len(t, talkers, 1)
	bo.say(10, 20)
	fire.Do(up)
	down.Floor.Taken = true
	all.Do(down)
	ana.hear(bo, 0, 20)
	fire.switchMode("fire", iwf.FinishNonControlling)
	all.Do(iwf.RequestFloor{Call: "all", Leg: "down", Request: talkers[0]})
	dee.expect(takenBy(bo))
	bo.say(20, 40)
	dee.hear(bo, 20, 40)

	fire.Do(iwf.Disconnect{Call: "fire", Leg: "up"})
	bo.say(40, 50)
	fire.switchMode("fire", iwf.ResumeControlling)
	all.Do(iwf.Disconnect{Call: "all", Leg: "down"})
	dee.expect(idle)
	bo.say(50, 60).release().expect(idle) // The only news that bo has had.

	ana.expect(takenBy(bo), idle).hear(bo, 20, 60)
	cy.expect(takenBy(bo), idle).hear(bo, 0, 60)
	heardNoMore(ana, bo, cy, dee)
}

func TestGrantThatComesBeforeConnect(t *testing.T) {
	host, away := newSite(t, media.Config{}), newSite(t, media.Config{})
	own, hosts := radioTerms("bo", "bo", iwf.ToFocus), terms("fire", "bo", iwf.ToMember)
	own.Floor.Requested, own.Floor.Accepted = true, true
	hosts.Floor = own.Floor
	pair(away, &own, host, &hosts)
	host.open("fire", iwf.FloorServer)
	host.Do(hosts)
	host.sync()
	away.open("bo", iwf.FloorParticipant)
	away.Do(own)
	away.user("bo").expect(granted)
}

func TestPrivateCallWithoutFloorControl(t *testing.T) {
	host, away := newSite(t, media.Config{}), newSite(t, media.Config{})
	own, hosts := radioTerms("bo", "bo", iwf.ToFocus), terms("private", "bo", iwf.ToMember)
	own.Floor, hosts.Floor = iwf.FloorTerms{}, iwf.FloorTerms{}
	pair(away, &own, host, &hosts)
	host.Do(iwf.OpenCall{Call: "private", Mode: iwf.FloorServer, Type: mcpttinfo.Private})
	host.Do(hosts)
	host.Do(iwf.Connect{Call: "private", Leg: "ana", Party: iwf.ToMember, User: "ana", Radio: "ana"})
	away.Do(iwf.OpenCall{Call: "bo", Mode: iwf.FloorParticipant, Type: mcpttinfo.Private})
	away.Do(own)
	host.sync()
	away.sync()

	ana, bo := host.user("ana").say(0, 20), away.user("bo").say(0, 20)
	ana.hear(bo, 0, 20)
	bo.hear(ana, 0, 20)
}

func TestTimersDriveTheFloor(t *testing.T) {
	timers := noTimers
	timers.Silence, timers.HangTime = time.Millisecond, time.Millisecond
	host := newSite(t, media.Config{Timers: timers})
	host.open("fire", iwf.FloorServer)
	host.member("fire", "bo")
	host.member("fire", "ana").press().expect(granted, idle)
	assert.Equal(t, iwf.CallInactive{Call: "fire"}, await[iwf.CallInactive](host))
}

func TestRadioUserWithNoCall(t *testing.T) {
	s := newSite(t, media.Config{})
	s.user("ana").release().say(0, 1).press().expect(media.FloorEvent{Change: media.Denied, Reason: "not in a call"})
	assert.Equal(t, media.Stats{Refused: 1}, s.Stats())
}
