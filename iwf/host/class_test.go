package host

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

const burning, calm = "sip:burning@example.org", "sip:calm@example.org"

// classifier has a hosted group and a radio user in an emergency, both named burning.
// The user named calm knows of a priority in two groups that are hosted elsewhere.
func classifier() *Host {
	data := store.Begin(store.State{})
	data.Hosted.Groups.Put(burning, store.HostedGroup{Priority: uint8(iwf.Emergency)})
	data.Hosted.Groups.Put("sip:brûlé@example.org", store.HostedGroup{Priority: uint8(iwf.Emergency)})
	data.Radio.Users.Put(burning, store.RadioUser{Emergency: statemachine.UserSet})
	for group, machines := range map[string]statemachine.Group{
		"sip:emergency@far.org": {MEG: statemachine.MEGInProgress},
		"sip:peril@far.org":     {MIG: statemachine.MIGInProgress},
	} {
		data.Radio.Groups.Put(store.Key(calm, group), store.RadioGroup{Machines: machines})
	}
	h := &Host{options: Options{Config: testConfig()}}
	h.publish(iwf.State(data.Commit(store.State{})))
	return h
}

func build(t testing.TB, m sipmsg.Message) sip.Message {
	built, err := m.Build()
	require.NoError(t, err)
	return built
}

func withBody(m sipmsg.Message, params string) sipmsg.Message {
	m.Parts = []sipmsg.Part{{Type: mcpttinfo.InfoType, Body: []byte(
		`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0" xmlns:m="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + params + `</mcptt-Params></mcpttinfo>`)}}
	return m
}

func inUTF16(t *testing.T, m sipmsg.Message, order unicode.Endianness, bom unicode.BOMPolicy) sipmsg.Message {
	part := &m.Parts[len(m.Parts)-1]
	var err error
	part.Body, err = unicode.UTF16(order, bom).NewEncoder().Bytes(part.Body)
	require.NoError(t, err)
	return m
}

func TestClassOfMessage(t *testing.T) {
	invite, message := request(sip.INVITE, "1"), request(sip.MESSAGE, "1")
	with := func(name, value string) sipmsg.Message {
		m := invite
		m.Header = m.Header.With(name, value)
		return m
	}
	latin := withInfo(invite, "mcptt-request-uri", "sip:br\xfbl\xe9@example.org")
	latin.Parts[1].Charset = "iso-8859-1"
	response, rejoin := inDialog(invite), invite
	response.Status, response.URI, rejoin.URI = 200, "", "sip:session-1f@iwf.example.org"
	h := classifier()
	for want, messages := range map[class][]sipmsg.Message{
		routineCall: {
			invite, with(sipmsg.ResourcePriority, "mcpttp.0"), with(sipmsg.ResourcePriority, "mcpttp.1"),
			withInfo(invite, "emergency-ind", "false"), withInfo(invite, "emergency-ind", "0"), withInfo(invite, "broadcast-ind", "true"),
			withBody(invite, "<m:alert-ind>FALSE</m:alert-ind>"), withInfo(invite, "mcptt-request-uri", calm),
			inUTF16(t, withInfo(invite, "emergency-ind", "false"), unicode.BigEndian, unicode.UseBOM),
		},
		routine: {message, request(sip.PUBLISH, "1"), withInfo(request(sip.SUBSCRIBE, "1"), "mcptt-request-uri", burning)},
		ongoing: {inDialog(invite), request(sip.CANCEL, "1"), request(sip.ACK, "1"), response, rejoin, with(sipmsg.TargetDialog, "x")},
		urgent: {
			with(sipmsg.ResourcePriority, "wps.1, MCPTTP.15"), with("resource-priority", "mcpttp.14"), request(sip.REFER, "1"),
			withInfo(invite, "emergency-ind", "true"), withInfo(invite, "emergency-ind", "<mcpttBoolean>1</mcpttBoolean>"),
			withInfo(invite, "imminentperil-ind", "TRUE"), withInfo(invite, "adhoc-emergency-ind", "true"),
			withInfo(invite, "emergency-ind", "garbled"), withInfo(inDialog(invite), "emergency-ind", "true"),
			withInfo(invite, "emergency-ind", "&#116;rue"), withInfo(invite, "emergency-ind", "<![CDATA[true]]>"),
			withInfo(invite, "emergency-ind", "<!--false-->true"), withInfo(invite, "emergency-ind", "<unclosed>"),
			withBody(invite, "<m:emergency-ind>true</m:emergency-ind>"),
			withBody(invite, "<emergency-ind>false</emergency-ind><emergency-ind>true</emergency-ind>"),
			withBody(invite, `<emergency-ind type="Encrypted">false</emergency-ind>`),
			withBody(invite, `<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"/>`),
			inUTF16(t, withInfo(invite, "emergency-ind", "true"), unicode.BigEndian, unicode.UseBOM),
			inUTF16(t, withInfo(invite, "alert-ind", "true"), unicode.LittleEndian, unicode.IgnoreBOM),
			withInfo(message, "alert-ind", "true"), withInfo(message, "alert-ind", "false"), withInfo(message, "alert-ind", "0"),
			withInfo(invite, "mcptt-request-uri", burning), withInfo(invite, "mcptt-request-uri", "<mcpttURI>sip:burning@EXAMPLE.org</mcpttURI>"),
			withInfo(invite, "mcptt-request-uri", "sip:&#98;urning@example.org"), latin,
			withBody(invite, "<!--<mcptt-request-uri>"+calm+"</mcptt-request-uri>--><mcptt-request-uri>"+burning+"</mcptt-request-uri>"),
		},
	} {
		for _, m := range messages {
			built := build(t, m)
			assert.Equal(t, want, h.classOfMessage(built, trusted), "%s", built)
			assert.Equal(t, want, h.classOfMessage(built, iwf.Peer{Names: []string{"Core.example.org"}}), "%s", built)
			if m.IsRequest() {
				assert.Equal(t, stranger, h.classOfMessage(built, untrusted), "%s", built)
			}
		}
	}
	assert.Equal(t, routine, h.classOfMessage(build(t, response), untrusted))
}

// Each sample is an emergency call, whichever parser reads it, and with or
// without its Resource-Priority.
func TestFieldSamplesAreUrgent(t *testing.T) {
	paths, err := filepath.Glob("../../sipmsg/testdata/*/*.sip")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	h := classifier()
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		for _, parser := range []*sip.Parser{sipmsg.NewParser(), sip.NewParser()} {
			msg, err := parser.ParseSIP([]byte(strings.ReplaceAll(string(text), "mcpttp.15", "mcpttp.0")))
			require.NoError(t, err, path)
			assert.Equal(t, urgent, h.classOfMessage(msg, trusted), path)
			assert.True(t, isNew(msg.(*sip.Request)), path)
			assert.Equal(t, "5b2e90d4c6f1@mcptt.example.org", callIDOf(dataOf(msg)), path)
			assert.Equal(t, "c7a19e", readEnvelope(msg.(*sip.Request)).From.Tag(), path)
		}
	}
}

func TestEverySpellingOfResourcePriorityIsUrgent(t *testing.T) {
	h, text := classifier(), build(t, request(sip.INVITE, "1")).String()
	for _, field := range []string{
		"Resource-Priority \t: mcpttp.15", "RESOURCE-PRIORITY:mcpttp.15\t", "Resource-Priority:\r\n\tmcpttp.15",
		"Resource-Priority: wps.1 ,\r\n mcpttp.15", "Resource-Priority: wps.1\r\nResource-Priority: mcpttp.15",
	} {
		for _, parser := range []*sip.Parser{sipmsg.NewParser(), sip.NewParser()} {
			msg, err := parser.ParseSIP([]byte(strings.Replace(text, "\r\n", "\r\n"+field+"\r\n", 1)))
			require.NoError(t, err, field)
			assert.Equal(t, urgent, h.classOfMessage(msg, trusted), field)
		}
	}
}

func TestUntypedToTag(t *testing.T) {
	req := sip.NewRequest(sip.BYE, sip.Uri{})
	req.AppendHeader(sip.NewHeader("t", "<sip:a@example.org> ; TAG=x"))
	assert.False(t, isNew(req))
}

// Whatever a glance calls plain, the reader reads the same way or refuses.
func TestGlanceAgreesWithTheReader(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { // It favours the first, which is the usual one.
		return choices[random.IntN(len(choices))*random.IntN(2)]
	}
	plainOnes := 0
	for range 10_000 {
		var params string
		for range 1 + random.IntN(2) {
			name := pick("", "m:") + pick("emergency-ind", "alert-ind", "imminentperil-ind", "adhoc-emergency-ind", "mcptt-request-uri")
			value, wrapper := pick("false", "true", "1", " false ", "false<!---->", "", "fals&#101;", "<![CDATA[true]]>"), "mcpttBoolean"
			if strings.HasSuffix(name, "uri") {
				value, wrapper = pick(calm, burning, " "+burning, "sip:a&amp;b@example.org"), "mcpttURI"
			}
			value = fmt.Sprintf(pick("%s%.0s", "<%[2]s>%[1]s</%[2]s>", "\n<%[2]s>%[1]s</%[2]s> "), value, wrapper)
			element := "<" + name + pick("", ` type="Normal"`, " ", ` type='Encrypted'`, ` a=">false"`) + ">" + value + "</" + name + ">"
			params += fmt.Sprintf(pick("%s", "<anyExt>%s</anyExt>", "<other>%s</other>", "<!--%s-->"), element)
		}
		req := build(t, withBody(request(sip.INVITE, "1"), params)).(*sip.Request)
		quick, plain := glance(req.Body())
		info, err := mcpttinfo.ParseInfo(req.Body())
		if !plain || err != nil {
			continue
		}
		plainOnes++
		exact := study(req)
		require.False(t, exact.raises, params)
		require.True(t, quick.cancels || !exact.cancels, params)
		require.Contains(t, []mcpttinfo.Target{quick.target, ""}, info.RequestURI, params)
	}
	assert.Greater(t, plainOnes, 1000)
}

func TestClassOfCommand(t *testing.T) {
	state := classifier().State()
	for want, commands := range map[class][]iwf.Command{
		placedCall:  {iwf.PlaceCall{User: calm, Group: calm}},
		affiliation: {iwf.Affiliate{}},
		ongoing:     {iwf.Hangup{}, iwf.CancelEmergency{}, iwf.PlaceCall{Session: "sip:1@example.org"}},
		urgent: {
			iwf.PlaceCall{Priority: iwf.ImminentPeril}, iwf.PlaceCall{Alert: true}, iwf.RaiseAlert{}, iwf.Upgrade{},
			iwf.PlaceCall{User: "sip:burning@EXAMPLE.org"}, iwf.PlaceCall{User: calm, Group: burning},
			iwf.PlaceCall{User: calm, Group: "sip:emergency@FAR.org"}, iwf.PlaceCall{User: calm, Group: "sip:peril@far.org"},
		},
	} {
		for _, command := range commands {
			assert.Equal(t, want, classOfCommand(command, state), "%#v", command)
		}
	}
}

// BenchmarkGist sets a glance at a routine INVITE beside reading it.
func BenchmarkGist(b *testing.B) {
	text, err := os.ReadFile("../../sipmsg/testdata/field/clean.sip")
	require.NoError(b, err)
	msg, err := sipmsg.NewParser().ParseSIP([]byte(strings.NewReplacer(">true<", ">false<", "1096", "1097").Replace(string(text))))
	require.NoError(b, err)
	for name, read := range map[string]func(*sip.Request) gist{"glance": gistOf, "study": study} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if read(msg.(*sip.Request)).raises {
					b.Fatal("the INVITE is routine")
				}
			}
		})
	}
}
