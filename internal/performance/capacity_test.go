package performance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// limit is what these tests set a limit on the state to.
const limit = 20

func radio(i int) iwf.UserID { return iwf.UserID(fmt.Sprintf("sip:radio-%d@lmr.example.org", i)) }

// callRadio returns a maker of INVITEs, each to another radio user.
func callRadio(s *server, priority iwf.Priority) func(int) sipmsg.Message {
	clean := s.read(string(cleanInvite(s)))
	return func(i int) sipmsg.Message {
		m, info := clean, strings.Replace(string(clean.Parts[1].Body), string(iwftest.Radio1), string(radio(i)), 1)
		if priority == iwf.Normal {
			m.Header, info = m.Header.Without(sipmsg.ResourcePriority), strings.Replace(info, ">true<", ">false<", 1)
		}
		m.CallID, m.Parts = fmt.Sprint(priority, "-", i), []sipmsg.Part{clean.Parts[0], {Type: mcpttinfo.InfoType, Body: []byte(info)}}
		return m
	}
}

// requireAccepted gives the server requests from first up to, but not including, end.
func (s *server) requireAccepted(requests func(int) sipmsg.Message, first, end int) {
	for i := first; i < end; i++ {
		out := s.receive(s.write(requests(i)))
		require.Len(s, starting("SIP/2.0 200 ", out), 1, "request %d: %s", i, out)
	}
}

// requireFull shows that further requests get 500 with Retry-After, and leave nothing behind.
func (s *server) requireFull(requests func(int) sipmsg.Message, first int) {
	const flood = 500
	counts, heap := s.state.Counts(), liveHeap()
	for i := range flood {
		out := s.receive(s.write(requests(first + i)))
		require.Len(s, out, 1)
		response := s.read(out[0])
		require.Equal(s, sip.StatusInternalServerError, response.Status)
		require.Equal(s, "5", response.Header.Get(sipmsg.RetryAfter))
	}
	assert.Less(s, (liveHeap()-heap)/flood, 100.0, "bytes kept for each refusal")
	assert.Equal(s, counts, s.state.Counts())
}

func TestCallLimitLeavesRoomForEmergencies(t *testing.T) {
	s := newServer(t, radios{})
	s.env.Config.Limits.Calls = limit
	routine, urgent := callRadio(s, iwf.Normal), callRadio(s, iwf.Emergency)
	s.requireAccepted(routine, 0, limit)
	s.requireFull(routine, limit)
	s.requireAccepted(urgent, limit, 2*limit)
	s.requireFull(urgent, 2*limit)
}

// remoteGroups is radios, with every group hosted elsewhere.
type remoteGroups struct{ radios }

func (remoteGroups) Group(id iwf.GroupID) (*iwf.Group, error) {
	return &iwf.Group{ID: id, Type: mcpttinfo.Prearranged, Controlling: iwftest.ControllingFunction}, nil
}

func TestRequestLimitRefusesRoutineCalls(t *testing.T) {
	s := newServer(t, remoteGroups{})
	s.env.Config.Limits.Requests = limit
	routine := callRadio(s, iwf.Normal)
	for i := range limit {
		s.requireAccepted(routine, i, i+1)
		// Nobody answers its PUBLISH.
		result, err := router.Step(s.env, s.state, iwf.Affiliate{User: radio(i), Groups: []iwf.GroupID{iwftest.FireNorth}})
		require.NoError(t, err)
		s.state = result.State
	}
	require.Equal(t, limit, s.state.Counts().Requests)
	s.requireFull(routine, limit)
	s.requireAccepted(callRadio(s, iwf.Emergency), limit, limit+1)
}

func TestSubscriptionLimit(t *testing.T) {
	s := withMembers(t, limit)
	s.env.Config.Limits.Subscriptions = limit
	new(script).converse(s, groupInvite(iwf.Normal))
	subscribe := func(i int) sipmsg.Message {
		m := request(sip.SUBSCRIBE, "group", fmt.Sprint("watch", i), infoPart(toGroup(member(i%(limit+1)))))
		m.Header = m.Header.With(sipmsg.Event, "conference")
		return m
	}
	s.requireAccepted(subscribe, 0, limit)
	s.requireFull(subscribe, limit)
}
