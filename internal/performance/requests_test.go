package performance

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	speech = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" +
		"m=audio 41000 RTP/AVP 97\r\ni=speech\r\na=rtpmap:97 AMR-WB/16000\r\n" +
		"m=application 41002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_priority=6\r\n"
	peerContact = `<sip:peer@127.0.0.1:5070;transport=tcp>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	emergency   = `<emergency-ind><mcpttBoolean>true</mcpttBoolean></emergency-ind><alert-ind><mcpttBoolean>false</mcpttBoolean></alert-ind>`
)

func member(i int) iwf.UserID {
	return iwf.UserID(fmt.Sprintf("sip:member-%05d@mcptt.example.org", i))
}

// withMembers returns a server that hosts Tac1, to which a caller, member 0,
// and that many other remote users are affiliated.
func withMembers(tb testing.TB, others int) *server {
	users := []iwf.User{{ID: iwftest.Dana, Kind: iwf.ClientUser, PublicID: iwftest.DanaPublic, Allow: []iwf.Permission{iwf.AllowAdhocCall}}}
	group := iwf.Group{ID: iwftest.Tac1, Type: mcpttinfo.Prearranged, Members: map[iwf.UserID]iwf.Member{}}
	for i := range others + 1 {
		users = append(users, iwf.User{ID: member(i), Kind: iwf.RemoteUser, Participating: iwftest.ParticipatingA})
		group.Members[member(i)] = iwf.Member{}
	}
	static, err := directory.New(users, []iwf.Group{group})
	require.NoError(tb, err)
	s := newServer(tb, static)
	s.env.Config.Controlling.ReleaseWithInitiator = true
	for i := range others + 1 {
		s.receive(s.write(publish(member(i))))
	}
	require.Len(tb, s.state.AffiliatedUsers(iwftest.Tac1), others+1)
	return s
}

// request starts a request to one of the server's services, such as "group". A
// client calls "orig", and a participating function the others.
func request(method sip.RequestMethod, service, id string, parts ...sipmsg.Part) sipmsg.Message {
	uri, from := sipmsg.URI("sip:iwf-"+service+"@iwf.example.org"), iwftest.ParticipatingA
	if service == "orig" {
		from = iwftest.DanaPublic
	}
	return sipmsg.Message{
		Method: method, URI: uri, Via: []string{"SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bK-" + id},
		From: sipmsg.Address{URI: from, Params: sipmsg.Params{{Name: "tag", Value: "peer"}}},
		To:   sipmsg.Address{URI: uri}, CallID: id, CSeq: 1, Parts: parts,
		Header: sipmsg.Header{
			{Name: "Contact", Value: peerContact},
			{Name: "Accept-Contact", Value: "*;+g.3gpp.mcptt;require;explicit"},
			{Name: "Accept-Contact", Value: `*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit`},
			{Name: "P-Asserted-Identity", Value: "<" + string(from) + ">"},
			{Name: "P-Asserted-Service", Value: "urn:urn-7:3gpp-service.ims.icsi.mcptt"},
			{Name: "Supported", Value: "timer"},
		},
	}
}

func sdpPart() sipmsg.Part { return sipmsg.Part{Type: sipmsg.SDPType, Body: []byte(speech)} }

func infoPart(params string) sipmsg.Part {
	return sipmsg.Part{Type: mcpttinfo.InfoType, Body: []byte(
		`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + params + `</mcptt-Params></mcpttinfo>`)}
}

func toGroup(from iwf.UserID) string {
	return fmt.Sprintf(`<mcptt-request-uri><mcpttURI>%s</mcpttURI></mcptt-request-uri>`+
		`<mcptt-calling-user-id><mcpttURI>%s</mcpttURI></mcptt-calling-user-id>`, iwftest.Tac1, from)
}

func publish(user iwf.UserID) sipmsg.Message {
	m := request(sip.PUBLISH, "group", "publish", infoPart(toGroup(user)), sipmsg.Part{
		Type: mcpttinfo.PresenceType,
		Body: fmt.Appendf(nil, `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="%s">`+
			`<tuple id="%s"><status><m:affiliation client="urn:example:client"/></status></tuple></presence>`, iwftest.Tac1, user),
	})
	m.Header = m.Header.With(sipmsg.Event, "presence").With(sipmsg.Expires, "4294967295")
	return m
}

// groupInvite is member 0's call to Tac1.
func groupInvite(priority iwf.Priority) sipmsg.Message {
	params := "<session-type>prearranged</session-type>" + toGroup(member(0))
	if priority == iwf.Normal {
		return request(sip.INVITE, "group", "call", sdpPart(), infoPart(params))
	}
	m := request(sip.INVITE, "group", "call", sdpPart(), infoPart(params+emergency))
	m.Header = m.Header.With(sipmsg.ResourcePriority, string(iwftest.EmergencyPriority))
	return m
}

// starting returns the messages that start with prefix.
func starting(prefix string, messages []string) (found []string) {
	for _, text := range messages {
		if strings.HasPrefix(text, prefix) {
			found = append(found, text)
		}
	}
	return found
}

// allocated returns how many bytes the process allocates while run runs.
func allocated(run func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}
