package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

const inviteMeaning = `{
	"method": "INVITE", "uri": "sip:iwf-term@iwf.example.org", "isfocus": true,
	"contact": {"mcptt": true, "icsi": true}, "accept_contact": {"mcptt": true, "icsi": true},
	"asserted_identity": "sip:controlling@mcptt.example.org", "asserted_service": "urn:urn-7:3gpp-service.ims.icsi.mcptt",
	"referred_by": "sip:alice@ims.example.org", "resource_priority": ["mcpttp.15"], "session_expires": 1800,
	"session_type": "prearranged", "request_uri": "sip:radio-2041@lmr.example.org",
	"calling_user": "sip:alice@mcptt.example.org", "calling_group": "sip:fire-north@mcptt.example.org",
	"emergency": true, "alert": false,
	"speech": {"codec": "AMR-WB", "address": "127.0.0.1:41000"},
	"floor": {"address": "127.0.0.1:41002", "queueing": true, "priority": 6}
}`

// inspect gives content to the program on its standard input.
func inspect(content string, flags ...string) (status int, stdout, stderr string) {
	var out, log strings.Builder
	status = run(append(flags, "-"), strings.NewReader(content), &out, &log)
	return status, out.String(), log.String()
}

func output(t *testing.T, content string, flags ...string) string {
	t.Helper()
	status, stdout, stderr := inspect(content, flags...)
	require.Zero(t, status, stderr)
	return stdout
}

func read(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func invite(t testing.TB) string { return read(t, "testdata/invite.sip") }

func wide(t *testing.T, text string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	encoded, err := unicode.UTF16(order, mark).NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

func TestEverySpellingPrintsTheSame(t *testing.T) {
	want := output(t, invite(t), "-json")
	assert.JSONEq(t, inviteMeaning, want)
	files, err := filepath.Glob("../../sipmsg/testdata/field/*.sip")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		text := read(t, file)
		unix := strings.ReplaceAll(text, "\r\n", "\n")
		for i, saved := range []string{
			strings.ReplaceAll(text, "\r\n", "  \r\n"),
			text, unix, "\ufeff" + text, "\n\n" + unix + "\n\n", strings.TrimSpace(text), strings.ReplaceAll(unix, "\n", "\r\n"),
			wide(t, text, unicode.LittleEndian, unicode.UseBOM), wide(t, unix, unicode.BigEndian, unicode.IgnoreBOM),
			wide(t, text, unicode.LittleEndian, unicode.IgnoreBOM), strings.Replace(text, "Content-Length:", "X-Length:", 1),
		} {
			assert.Equal(t, want, output(t, saved, "-json"), "%s, form %d", file, i)
		}
	}
}

func TestDeparturesAreShownToAPerson(t *testing.T) {
	clean := output(t, invite(t))
	assert.Regexp(t, `(?m)^emergency +true$`, clean)
	assert.Contains(t, clean, "No departures found.")
	assert.Contains(t, output(t, strings.Replace(invite(t), ";isfocus", "", 1)), "110.1.1.3.2/INVITE 2: Contact lacks isfocus")
	assert.Contains(t, output(t, invite(t), "-role", "non-controlling"), "110.1.1.4.1.2 5: no Recv-Info")
}

func TestAResponse(t *testing.T) {
	text := "SIP/2.0 403 Forbidden\nv: SIP/2.0/TCP 127.0.0.1;branch=z9hG4bK1\nf: <sip:a@b>;tag=1\nt: <sip:c@d>;tag=2\ni: x\nCSeq: 1 INVITE\n" +
		"Expires: 0\nWarning: 399 d \"104 no\u009b focus\"\nl: 0\n"
	assert.JSONEq(t, `{"method":"INVITE","status":403,"expires":0,"warnings":[{"code":104,"text":"no\u009b focus"}]}`, output(t, text, "-json"))
	assert.NotContains(t, output(t, text), "\u009b")
}

func TestEachXMLBody(t *testing.T) {
	const user, group = "sip:u@x", "sip:g@x"
	groups := []mcpttinfo.GroupID{group}
	for want, body := range map[string]interface{ Marshal() ([]byte, error) }{
		`{"imminent_peril":false,"organization":"Brücke"}`: mcpttinfo.Info{ImminentPeril: mcpttinfo.False, Organization: "Brücke"},
		`{"location":{"emergency":true}}`:                  mcpttinfo.Location{Emergency: true},
		`{"recipients":["sip:u@x"]}`:                       mcpttinfo.ResourceLists{Entries: []mcpttinfo.Entry{{URI: user}}},
		`{"filter":"sip:u@x"}`:                             mcpttinfo.Filter{Tuple: user},
		`{"deaffiliate":["sip:g@x"]}`:                      mcpttinfo.Command{Deaffiliate: groups},
		`{"regroup":{"action":"remove","uri":"sip:g@x"}}`:  mcpttinfo.Regroup{Action: mcpttinfo.RemoveRegroup, URI: group},

		`{"conference":{"entity":"sip:g@x","partial":false,"version":2}}`: mcpttinfo.Conference{Entity: group, Version: 2},
		`{"floor_requests":[{"ssrc":0,"priority":0,"user":"sip:u@x","track":{"references":[1]},"indicator":0}]}`: mcpttinfo.FloorRequest{
			User: user, Track: mcpttinfo.TrackInfo{References: []uint32{1}},
		},
		`{"presence":{"entity":"sip:u@x","affiliations":[{"client":"urn:c:1","group":"sip:g@x"}]}}`: mcpttinfo.UserPresence{
			User: user, Clients: []mcpttinfo.ClientGroups{{Client: "urn:c:1", Groups: []mcpttinfo.GroupAffiliation{{Group: group}}}},
		},
		`{"presence":{"entity":"sip:g@x","affiliations":[{"user":"sip:u@x","client":"urn:c:1"}]}}`: mcpttinfo.GroupPresence{
			Group: group, Users: []mcpttinfo.UserClients{{User: user, Clients: []mcpttinfo.ClientAffiliation{{Client: "urn:c:1"}}}},
		},
	} {
		data, err := body.Marshal()
		require.NoError(t, err)
		assert.JSONEq(t, want, output(t, string(data), "-json"))
		assert.JSONEq(t, want, output(t, wide(t, string(data), unicode.LittleEndian, unicode.UseBOM), "-json"))
		assert.Contains(t, output(t, string(data)), "No departures found.")
	}
}

func TestUnreadableFilesExitWithTheCause(t *testing.T) {
	text := invite(t)
	for want, content := range map[string]string{
		"the file is empty":      " \n",
		"not SIP, XML":           "hello\x1b",
		"too large":              strings.Repeat("x", 9<<20),
		"Content-Length is 1096": text[:len(text)-200],
		"the body has 3051":      text + text,
		"Call-ID":                strings.Replace(text, "Call-ID", "Hall-ID", 1),
		"emergency-ind":          strings.Replace(text, ">true<", ">trie<", 1),
		"Resource-Priority":      strings.Replace(text, "mcpttp.15", "urgent", 1),
		"more than one":          strings.NewReplacer("application/sdp", mcpttinfo.InfoType, "Content-Length", "X").Replace(text),
		"XML syntax error":       "<mcpttinfo>",
		`"html" is not`:          "<html/>",
		"DOCTYPE":                "<!DOCTYPE x><mcpttinfo/>",
	} {
		status, stdout, stderr := inspect(content, "-json")
		assert.Equal(t, 1, status, want)
		assert.Empty(t, stdout)
		assert.Contains(t, stderr, want)
	}
	status, stdout, _ := inspect(strings.Replace(text, ">true<", ">trie<", 1))
	assert.Equal(t, 1, status)
	assert.Regexp(t, `(?m)^emergency +unreadable$`, stdout)
}

func TestArguments(t *testing.T) {
	for want, args := range map[int][][]string{
		0: {{"testdata/invite.sip"}, {"-h"}},
		1: {{"testdata/none.sip"}, {"testdata"}},
		2: {{}, {"a", "b"}, {"-role", "boss", "a"}},
	} {
		for _, args := range args {
			var out strings.Builder
			assert.Equal(t, want, run(args, nil, &out, &out), args)
			assert.NotEmpty(t, out.String())
		}
	}
}
