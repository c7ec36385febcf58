package iwftest

import (
	"slices"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Received is a message that came to a scripted peer. A method that returns a
// body fails the scenario if that body is missing or unreadable.
type Received struct {
	Message
	// Bytes is the message as it was on the wire, and At is when it came.
	Bytes []byte
	At    time.Time

	world *World
}

func (w *World) received(p *packet) Received {
	w.t.Helper()
	r := Received{Message: Message{Message: p.Message}, Bytes: p.data, At: w.Now(), world: w}
	if _, ok := r.Part(mcpttinfo.InfoType); ok {
		r.Info = body(r, mcpttinfo.InfoType, mcpttinfo.ParseInfo)
	}
	if _, ok := r.Part(sipmsg.SDPType); ok {
		sdp := body(r, sipmsg.SDPType, sipmsg.ParseSDP)
		r.SDP = &sdp
	}
	return r
}

// String returns the message's label in the ladder.
func (r Received) String() string { return ladder.Label(r.Message.Message) }

func (r Received) fail(format string, args ...any) {
	r.world.t.Helper()
	r.world.Fatalf("%v: "+format+"\n\n%s", slices.Concat([]any{r}, args, []any{r.Bytes})...)
}

// ExpectHeader fails unless the fields of that name have exactly these values,
// in order. With no values, it expects no such field.
func (r Received) ExpectHeader(name string, values ...string) {
	r.world.t.Helper()
	if got := r.Header.Values(name); !slices.Equal(got, values) {
		r.fail("%s is %q, wanted %q", name, got, values)
	}
}

// ExpectWarning fails unless the warnings have exactly these codes, in order.
func (r Received) ExpectWarning(codes ...sipmsg.WarningCode) {
	r.world.t.Helper()
	var got []sipmsg.WarningCode
	for _, w := range r.Header.Warnings() {
		if w.Code != 0 {
			got = append(got, w.Code)
		}
	}
	if !slices.Equal(got, codes) {
		r.fail("the warnings are %d, wanted %d", got, codes)
	}
}

// ExpectInfo fails unless every field of the MCPTT information is as in want.
func (r Received) ExpectInfo(want mcpttinfo.Info) {
	r.world.t.Helper()
	if spell(r.Info) != spell(want) {
		r.fail("the MCPTT information differs\n  wanted %s\n  found  %s", spell(want), spell(r.Info))
	}
}

// Location returns the location report.
func (r Received) Location() mcpttinfo.Location {
	r.world.t.Helper()
	return body(r, mcpttinfo.LocationType, mcpttinfo.ParseLocation)
}

// UserPresence returns the presence body, in its per-user layout.
func (r Received) UserPresence() mcpttinfo.UserPresence {
	r.world.t.Helper()
	return body(r, mcpttinfo.PresenceType, mcpttinfo.ParseUserPresence)
}

// GroupPresence returns the presence body, in its per-group layout.
func (r Received) GroupPresence() mcpttinfo.GroupPresence {
	r.world.t.Helper()
	return body(r, mcpttinfo.PresenceType, mcpttinfo.ParseGroupPresence)
}

// Filter returns the subscription's filter.
func (r Received) Filter() mcpttinfo.Filter {
	r.world.t.Helper()
	return body(r, mcpttinfo.FilterType, mcpttinfo.ParseFilter)
}

// Command returns the affiliation command.
func (r Received) Command() mcpttinfo.Command {
	r.world.t.Helper()
	return body(r, mcpttinfo.CommandType, mcpttinfo.ParseCommand)
}

// ResourceLists returns the resource lists.
func (r Received) ResourceLists() mcpttinfo.ResourceLists {
	r.world.t.Helper()
	return body(r, mcpttinfo.ResourceListsType, mcpttinfo.ParseResourceLists)
}

// Conference returns the conference state.
func (r Received) Conference() mcpttinfo.Conference {
	r.world.t.Helper()
	return body(r, mcpttinfo.ConferenceType, mcpttinfo.ParseConference)
}

// Regroup returns the regroup body.
func (r Received) Regroup() mcpttinfo.Regroup {
	r.world.t.Helper()
	return body(r, mcpttinfo.RegroupType, mcpttinfo.ParseRegroup)
}

// FloorRequest returns the first floor request.
func (r Received) FloorRequest() mcpttinfo.FloorRequest {
	r.world.t.Helper()
	return body(r, mcpttinfo.FloorRequestType, mcpttinfo.ParseFloorRequest)
}

func body[B any](r Received, mediaType string, parse func([]byte) (B, error)) B {
	r.world.t.Helper()
	part, ok := r.Part(mediaType)
	if !ok {
		r.fail("there is no %s body", mediaType)
	}
	parsed, err := parse(part.Body)
	if err != nil {
		r.fail("its %s body: %v", mediaType, err)
	}
	return parsed
}
