package core

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func hasSpeech(d sipmsg.SDP) bool { return len(d.Speech.Codecs) > 0 }

// Codecs returns the codecs that we allow, best first, each with a payload type.
func (s *Step) Codecs() []sipmsg.Codec {
	if len(s.Config.Codecs) == 0 {
		return []sipmsg.Codec{{Payload: 97, Name: "AMR-WB", Rate: 16000, Format: "mode-change-capability=2;max-red=0"}}
	}
	codecs := slices.Clone(s.Config.Codecs)
	next := uint8(97)
	for i := range codecs {
		for codecs[i].Payload == 0 && !strings.EqualFold(codecs[i].Name, "PCMU") {
			if !slices.ContainsFunc(codecs, func(c sipmsg.Codec) bool { return c.Payload == next }) {
				codecs[i].Payload = next
			}
			next++
		}
	}
	return codecs
}

// Offer returns our own offer (TS 24.379 6.2.1): every allowed codec, the
// preferred one first, and floor control with queueing.
func (s *Step) Offer(preferred string) sipmsg.SDP {
	codecs := s.Codecs()
	if i := slices.IndexFunc(codecs, func(c sipmsg.Codec) bool { return strings.EqualFold(c.Name, preferred) }); i > 0 {
		first := codecs[i]
		codecs = slices.Insert(slices.Delete(codecs, i, i+1), 0, first)
	}
	return sipmsg.SDP{Speech: sipmsg.Speech{Codecs: codecs}, Floor: sipmsg.Floor{Enabled: true, Queueing: true}}
}

// Answer returns the plain answer to an offer (TS 24.379 6.2.2): the first of
// its codecs that is allowed, and its floor control terms, with no implicit
// request taken up. allowed nil means [Step.Codecs]. It reports false if no
// codec fits.
func (s *Step) Answer(offer sipmsg.SDP, allowed []sipmsg.Codec) (sipmsg.SDP, bool) {
	if allowed == nil {
		allowed = s.Codecs()
	}
	codec, ok := firstOf(offer.Speech.Codecs, allowed)
	if !ok {
		return sipmsg.SDP{}, false
	}
	speech, floor := offer.Speech, offer.Floor
	return sipmsg.SDP{
		Speech: sipmsg.Speech{
			Protocol: speech.Protocol, Codecs: []sipmsg.Codec{codec}, Direction: speech.Direction.Reverse(),
			PacketTime: speech.PacketTime, MaxPacketTime: speech.MaxPacketTime,
		},
		Floor: sipmsg.Floor{Enabled: floor.Enabled, Queueing: floor.Queueing, Priority: floor.Priority, NoFloorControl: floor.NoFloorControl},
	}, true
}

func firstOf(codecs, allowed []sipmsg.Codec) (sipmsg.Codec, bool) {
	for _, c := range codecs {
		if slices.ContainsFunc(allowed, c.Same) {
			return c, true
		}
	}
	return sipmsg.Codec{}, false
}

// Reanswer is [Step.Answer] for a later offer on a leg. It keeps the codec in
// use, since nothing is transcoded, and raises no member's floor priority. For
// a re-INVITE with no offer it returns our offer.
func (s *Step) Reanswer(id store.LegID, offer sipmsg.SDP) (sipmsg.SDP, bool) {
	leg, ok := s.Legs.Get(id)
	if !ok {
		return sipmsg.SDP{}, false
	}
	return s.reanswer(&leg, offer)
}

func (s *Step) reanswer(leg *store.Leg, offer sipmsg.SDP) (sipmsg.SDP, bool) {
	current, seat := leg.Media.Local, leg.Media.Seat
	if !hasSpeech(offer) {
		return currentMedia(leg), hasSpeech(current)
	}
	answer, ok := s.Answer(offer, current.Speech.Codecs)
	toFocus := seat.Party == string(iwf.ToFocus)
	if !ok && toFocus && seat.Radio != "" { // The radio side is the only other party.
		answer, ok = s.Answer(offer, nil)
	}
	if hasSpeech(current) && !toFocus {
		answer.Floor.Priority = min(answer.Floor.Priority, current.Floor.Priority)
	}
	return answer, ok
}

// CurrentMedia returns our side of the media in use, ready to be offered again.
// It is zero until a leg's first offer has been answered.
func (s *Step) CurrentMedia(id store.LegID) sipmsg.SDP {
	leg, _ := s.Legs.Get(id)
	return currentMedia(&leg)
}

func currentMedia(leg *store.Leg) sipmsg.SDP {
	media := leg.Media.Local
	media.Floor.ImplicitRequest, media.Floor.Granted, media.Floor.SSRC = false, false, 0
	if leg.Media.OnHold {
		media.Speech.Direction = "" // The hold is the peer's to keep (RFC 6337 5.3).
	}
	return media
}

// describeMedia completes a description that we are about to send. Its version
// rises only if it differs from the last (RFC 3264 section 8).
func (s *Step) describeMedia(leg *store.Leg, media sipmsg.SDP, layout []sipmsg.Section) sipmsg.SDP {
	last := lastSent(leg)
	media.Speech.Address, media.Floor.Address, media.Layout = leg.Media.Speech, leg.Media.Floor, layout
	if !media.Floor.Enabled {
		media.Floor = sipmsg.Floor{}
	}
	media.SessionID, media.Version = last.SessionID, last.Version
	if last.Version == 0 {
		media.SessionID = uint64(1 + s.random(1<<31))
	}
	if last.Version == 0 || !sameMedia(media, last) {
		media.Version++
	}
	return media
}

// offerMedia completes our offer, and keeps it for its answer.
func (s *Step) offerMedia(leg *store.Leg, offer sipmsg.SDP) sipmsg.SDP {
	offer = s.describeMedia(leg, offer, leg.Media.Local.Layout)
	leg.Media.Sent = store.Boxed(offer)
	return offer
}

func lastSent(leg *store.Leg) sipmsg.SDP {
	if leg.Media.Sent.IsZero() {
		return leg.Media.Local
	}
	return leg.Media.Sent.Get()
}

func sameMedia(a, b sipmsg.SDP) bool {
	x, y := a.Speech, b.Speech
	return a.Floor == b.Floor && a.KeyManagement == b.KeyManagement && len(a.Layout) == len(b.Layout) &&
		x.Address == y.Address && x.Protocol == y.Protocol && x.Direction == y.Direction &&
		x.PacketTime == y.PacketTime && x.MaxPacketTime == y.MaxPacketTime && slices.Equal(x.Codecs, y.Codecs)
}

// giveAnswer completes our answer to an offer, and agrees the two.
func (s *Step) giveAnswer(leg *store.Leg, offer, answer sipmsg.SDP) sipmsg.SDP {
	answer.Floor.Enabled = answer.Floor.Enabled && offer.Floor.Enabled
	answer = s.describeMedia(leg, answer, offer.Layout)
	leg.Media.Sent = store.Box[sipmsg.SDP]{}
	s.agree(leg, answer, offer, false)
	return answer
}

// takeAnswer agrees the peer's answer to our last offer, if it is usable.
func (s *Step) takeAnswer(leg *store.Leg, answer sipmsg.SDP) bool {
	local := lastSent(leg)
	theirs, ok := firstOf(answer.Speech.Codecs, local.Speech.Codecs)
	if !ok {
		return false
	}
	// One codec may be offered twice, with other parameters.
	i := slices.IndexFunc(local.Speech.Codecs, func(c sipmsg.Codec) bool { return c.Payload == theirs.Payload && c.Same(theirs) })
	if i < 0 {
		i = slices.IndexFunc(local.Speech.Codecs, theirs.Same)
	}
	local.Speech.Codecs = local.Speech.Codecs[i : i+1]
	if local.Floor.Enabled && !answer.Floor.Enabled {
		local.Floor, local.Layout = sipmsg.Floor{}, answer.Layout // The line keeps its place.
	}
	if sameMedia(local, lastSent(leg)) {
		leg.Media.Sent = store.Box[sipmsg.SDP]{}
	}
	s.agree(leg, local, answer, true)
	return true
}

func (s *Step) agree(leg *store.Leg, local, remote sipmsg.SDP, offerer bool) {
	m := &leg.Media
	remote.KeyManagement = cmp.Or(remote.KeyManagement, m.Remote.KeyManagement)
	remote.Layout = nil
	// A direction that the call began with, as in ambient listening, is no hold.
	if !offerer && hasSpeech(m.Local) {
		m.OnHold = remote.Speech.Direction != "" && (m.OnHold || m.Local.Speech.Direction == "")
	}
	m.Local, m.Remote, m.Offerer, m.Fresh = local, remote, offerer, true
	s.connect(leg)
}

// Onward returns a description as one leg passes it to another: the codecs of
// it that we allow and its terms, without the sender's addresses and lines
// (TS 24.379 6.3.2.1.1.1, 6.3.2.1.2.1). It reports false if no codec is left.
func (s *Step) Onward(content *wire.Content) (sipmsg.SDP, bool) {
	media, allowed := content.Media, s.Codecs()
	media.Speech.Codecs = slices.DeleteFunc(slices.Clone(media.Speech.Codecs), func(c sipmsg.Codec) bool {
		return !slices.ContainsFunc(allowed, c.Same)
	})
	var none sipmsg.SDP
	media.SessionID, media.Version, media.Layout = 0, 0, nil
	media.Speech.Address, media.Floor.Address = none.Speech.Address, none.Floor.Address
	return media, hasSpeech(media)
}
