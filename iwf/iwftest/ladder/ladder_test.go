package ladder_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func flow() ladder.Ladder {
	return ladder.Ladder{
		{From: "controlling", To: "iwf", Label: "INVITE fire-1", Packet: &ladder.Packet{}},
		{At: 40 * time.Millisecond, From: "iwf", To: "media", Label: "SwitchMode", Cause: "110.1.1.5.2.3/INVITE 8"},
		{At: 2 * time.Second, From: "iwf", Label: "crashed"},
	}
}

func ExampleLadder_Mermaid() {
	fmt.Print(flow().Mermaid())
	// Output:
	// sequenceDiagram
	//     participant p0 as controlling
	//     participant p1 as iwf
	//     participant p2 as media
	//     p0->>p1: INVITE fire-1
	//     p1-->>p2: SwitchMode<br/>110.1.1.5.2.3/INVITE 8
	//     Note over p1: crashed
}

func TestTextIsAligned(t *testing.T) {
	assert.Equal(t, ""+
		"   0ms  controlling -> iwf    INVITE fire-1\n"+
		"  40ms  iwf         -> media  SwitchMode     110.1.1.5.2.3/INVITE 8\n"+
		"2000ms  iwf                   crashed\n", flow().String())
}

func TestAPeersTextStaysText(t *testing.T) {
	l := ladder.Ladder{{From: "a\nb", To: "c;", Label: "<b>#1;\x1b%%"}}
	assert.Equal(t, "0ms  a\ufffdb -> c;  <b>#1;\ufffd%%\n", l.String())
	assert.Equal(t, "sequenceDiagram\n    participant p0 as a\ufffdb\n    participant p1 as c#59;\n"+
		"    p0-->>p1: #60;b#62;#35;1#59;\ufffd#37;#37;\n", l.Mermaid())
}

func TestLabel(t *testing.T) {
	info := func(params string) []sipmsg.Part {
		return []sipmsg.Part{{Type: mcpttinfo.InfoType, Body: []byte("<mcpttinfo><mcptt-Params>" + params + "</mcptt-Params></mcpttinfo>")}}
	}
	var none sipmsg.Header
	for want, m := range map[string]sipmsg.Message{
		"INVITE fire-1 emergency=true alert=false mcpttp.15": {
			Method: sip.INVITE, Header: none.With(sipmsg.ResourcePriority, "mcpttp.15"),
			Parts: info("<mcptt-request-uri>sip:fire-1@x</mcptt-request-uri><emergency-ind>true</emergency-ind><alert-ind>false</alert-ind>"),
		},
		"re-INVITE emergency=unreadable": {
			Method: sip.INVITE, To: sipmsg.Address{Params: sipmsg.Params{{Name: "tag", Value: "1"}}},
			Parts: info("<emergency-ind>perhaps</emergency-ind>"),
		},
		"183 (INVITE) reliable": {Status: 183, Method: sip.INVITE, Header: none.With(sipmsg.RSeq, "1")},
		"403 (INVITE) warning=104": {
			Status: 403, Method: sip.INVITE, Header: none.With(sipmsg.WarningField, `399 x "104 why", 399 x "plain"`),
		},
		"NOTIFY conference terminated": {
			Method: sip.NOTIFY, Header: none.With(sipmsg.Event, "conference").With(sipmsg.SubscriptionState, "terminated;reason=noresource"),
		},
		"PUBLISH expires=0": {Method: sip.PUBLISH, Header: none.With(sipmsg.Expires, "0")},
	} {
		assert.Equal(t, want, ladder.Label(m))
	}
}
