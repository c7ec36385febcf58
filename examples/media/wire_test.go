package media_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/media"
	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
)

func marshal(t *testing.T, v interface{ Marshal() ([]byte, error) }) []byte {
	data, err := v.Marshal()
	require.NoError(t, err)
	return data
}

func speech(t *testing.T, payloadType uint8, payload string) []byte {
	header := rtp.Header{Version: 2, PayloadType: payloadType, SequenceNumber: 5, Timestamp: 6, SSRC: 7}
	return marshal(t, rtp.Packet{Header: header, Payload: []byte(payload)})
}

func TestBadPacketsAreDroppedAndCounted(t *testing.T) {
	host := newSite(t, media.Config{})
	host.open("fire", iwf.FloorServer)
	ana := host.member("fire", "ana")
	client, stranger := host.peer(terms("fire", "cy", iwf.ToMember)), listen(t, 0)
	request, release := marshal(t, packet.Message{Kind: packet.Request}), marshal(t, packet.Message{Kind: packet.Release})

	client.speech.send(client.to.Speech, speech(t, 99, "too soon"))
	host.awaitStats(media.Stats{Calls: 1, Ports: 2, Refused: 1})
	client.floor.send(client.to.Floor, request)
	ana.expect(media.FloorEvent{Change: media.Taken, Talker: "cy"})

	stranger.send(client.to.Floor, release)
	stranger.send(client.to.Speech, speech(t, 99, "stranger"))
	client.speech.send(client.to.Floor, release) // The right host, but the wrong port.
	client.floor.send(client.to.Floor, release[:len(release)-1])
	client.floor.send(client.to.Floor, append([]byte{0x8f}, release[1:]...))
	client.speech.send(client.to.Speech, []byte("short"))
	client.speech.send(client.to.Speech, release)
	client.speech.send(client.to.Speech, speech(t, 99, string(make([]byte, 3000))))
	host.awaitStats(media.Stats{Calls: 1, Ports: 2, Refused: 1, Strangers: 3, Unreadable: 5})

	client.speech.send(client.to.Speech, speech(t, 99, "hello"))
	assert.Equal(t, media.Frame{Payload: []byte("hello"), Sequence: 5, Timestamp: 6, SSRC: 7}, take(t, ana.frames))
	assert.Empty(t, ana.floor)
}

func TestEarlyPacketsOfAStrangerAreDropped(t *testing.T) {
	host, stranger := newSite(t, media.Config{}), listen(t, 0)
	host.open("fire", iwf.FloorServer)
	ana, ports := host.member("fire", "ana"), host.reserve("cy")
	for range 10 {
		stranger.send(ports.Floor, marshal(t, packet.Message{Kind: packet.Request}))
	}
	host.awaitStats(media.Stats{Calls: 1, Ports: 2, Strangers: 2})
	host.peer(terms("fire", "cy", iwf.ToMember))
	host.awaitStats(media.Stats{Calls: 1, Ports: 2, Strangers: 10})
	assert.Empty(t, ana.floor)
}

func TestRelayChangesOnlyThePayloadType(t *testing.T) {
	relay := newSite(t, media.Config{})
	relay.open("served", iwf.Relay)
	toFocus := terms("served", "up", iwf.ToFocus)
	toFocus.Codec.Payload = 110
	client, focus := relay.peer(terms("served", "down", iwf.ToMember)), relay.peer(toFocus)

	client.speech.send(client.to.Speech, speech(t, 99, "up"))
	assert.Equal(t, speech(t, 110, "up"), focus.speech.receive())
	focus.speech.send(focus.to.Speech, speech(t, 110, "down"))
	assert.Equal(t, speech(t, 99, "down"), client.speech.receive())

	unknown := []byte("\x8f\xcc\x00\x02ssrcMCPT")
	client.floor.send(client.to.Floor, unknown)
	assert.Equal(t, unknown, focus.floor.receive())
	focus.floor.send(focus.to.Floor, unknown)
	assert.Equal(t, unknown, client.floor.receive())
}

func TestRelayKeepsAGrantUntilTheClientIsConnected(t *testing.T) {
	relay := newSite(t, media.Config{})
	relay.open("served", iwf.Relay)
	focus := relay.peer(terms("served", "up", iwf.ToFocus))
	grant := marshal(t, packet.Message{Kind: packet.Granted})
	for range 9 { // The first is pushed out, which shows that all have arrived.
		focus.floor.send(focus.to.Floor, grant)
	}
	relay.awaitStats(media.Stats{Calls: 1, Ports: 2, Strangers: 1})
	assert.Equal(t, grant, relay.peer(terms("served", "down", iwf.ToMember)).floor.receive())
}

func TestCallThroughARelay(t *testing.T) {
	host, relay, away := newSite(t, media.Config{}), newSite(t, media.Config{}), newSite(t, media.Config{})
	own, down := radioTerms("bo", "bo", iwf.ToFocus), terms("served", "down", iwf.ToMember)
	up, hosts := terms("served", "up", iwf.ToFocus), terms("fire", "bo", iwf.ToMember)
	pair(away, &own, relay, &down)
	pair(relay, &up, host, &hosts)
	away.open("bo", iwf.FloorParticipant)
	away.Do(own)
	relay.open("served", iwf.Relay)
	relay.Do(down)
	relay.Do(up)
	host.open("fire", iwf.FloorServer)
	host.Do(hosts)

	ana, bo := host.member("fire", "ana"), away.user("bo").expect(idle)
	bo.press().expect(granted).say(0, 30).release().expect(idle)
	ana.expect(takenBy(bo), idle).hear(bo, 0, 30).press().expect(granted).say(0, 30)
	bo.hear(ana, 0, 30)
}

func TestRadioSpeechIsNumberedRTP(t *testing.T) {
	away := newSite(t, media.Config{})
	away.open("bo", iwf.FloorParticipant)
	own := radioTerms("bo", "bo", iwf.ToFocus)
	own.Floor = iwf.FloorTerms{Enabled: true, Requested: true, Accepted: true, Granted: true, SSRC: 77}
	focus := away.peer(own)
	away.Speak("bo", media.Frame{Payload: []byte("one"), Duration: time.Minute})
	away.Speak("bo", media.Frame{Payload: []byte("two")})

	var first, second rtp.Packet
	require.NoError(t, first.Unmarshal(focus.speech.receive()))
	require.NoError(t, second.Unmarshal(focus.speech.receive()))
	assert.True(t, first.Marker)
	assert.False(t, second.Marker)
	assert.Equal(t, uint32(77), second.SSRC)
	assert.Equal(t, uint8(99), second.PayloadType)
	assert.Equal(t, first.SequenceNumber+1, second.SequenceNumber)
	assert.Equal(t, first.Timestamp+60*16000, second.Timestamp)
}

func TestNothingIsSentToALegWithNoAddress(t *testing.T) {
	host := newSite(t, media.Config{})
	host.open("fire", iwf.FloorServer)
	c := terms("fire", "cy", iwf.ToMember)
	c.Local, c.Remote.Floor = host.reserve("cy"), netip.AddrPort{}
	host.Do(c)
	host.awaitStats(media.Stats{Calls: 1, Ports: 2, Unsent: 1})
}
