package ladder

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Label sums up a message in one line, such as "INVITE fire-north
// emergency=true mcpttp.15" or "403 (INVITE) warning=104". It leaves out tags,
// addresses, locations and keys, so it is the same for every seed.
func Label(m sipmsg.Message) string {
	info := infoOf(m)
	words := []string{string(m.Method), Short(string(info.RequestURI))}
	switch {
	case !m.IsRequest():
		words = []string{strconv.Itoa(m.Status), "(" + string(m.Method) + ")"}
	case m.Method == sip.INVITE && m.To.Tag() != "":
		words[0] = "re-INVITE"
	}
	for _, f := range []struct {
		name  string
		value mcpttinfo.Flag
	}{
		{"emergency", cmp.Or(info.Emergency, info.AdhocEmergency)}, {"alert", info.Alert},
		{"imminent-peril", info.ImminentPeril}, {"broadcast", info.Broadcast}, {"alert-acknowledged", info.AlertAcknowledged},
	} {
		if f.value != mcpttinfo.Absent {
			words = append(words, f.name+"="+f.value.String())
		}
	}
	words = append(words, string(info.FloorState))
	words = append(words, m.Header.Values(sipmsg.ResourcePriority)...)
	for _, name := range []string{sipmsg.Event, sipmsg.SubscriptionState, sipmsg.InfoPackage} {
		token, _ := m.Header.Token(name)
		words = append(words, token)
	}
	if m.Header.Has(sipmsg.RSeq) {
		words = append(words, "reliable")
	}
	if m.Header.Get(sipmsg.Expires) == "0" {
		words = append(words, "expires=0")
	}
	for _, w := range m.Header.Warnings() {
		if w.Code != 0 {
			words = append(words, "warning="+strconv.Itoa(int(w.Code)))
		}
	}
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

// Short returns the user part of a SIP URI, and any other text as it is.
func Short(identity string) string { return cmp.Or(sipmsg.URI(identity).User(), identity) }

// infoOf returns what can be read: a flag that cannot is shown as unreadable.
func infoOf(m sipmsg.Message) (info mcpttinfo.Info) {
	for _, part := range m.Parts {
		if part.Type == mcpttinfo.InfoType {
			info, _ = mcpttinfo.ParseInfo(part.Body)
			break
		}
	}
	return info
}
