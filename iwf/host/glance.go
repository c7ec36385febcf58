package host

import (
	"bytes"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// This file reads the little of a message that its place in the queue depends
// on. It goes by Headers alone, because sipgo's typed accessors write a cache.

// dataOf returns nil for a message that is not there.
func dataOf(msg sip.Message) *sip.MessageData {
	if req, ok := msg.(*sip.Request); ok && req != nil {
		return &req.MessageData
	}
	if res, ok := msg.(*sip.Response); ok && res != nil {
		return &res.MessageData
	}
	return nil
}

func isNamed(field sip.Header, names ...string) bool {
	name := field.Name()
	return slices.ContainsFunc(names, func(n string) bool { return len(n) == len(name) && strings.EqualFold(n, name) })
}

func callIDOf(data *sip.MessageData) string {
	for _, field := range data.Headers() {
		if isNamed(field, sipmsg.CallID, "i") {
			return strings.TrimSpace(field.Value())
		}
	}
	return ""
}

// isNew reports a request that refers to no dialog or transaction.
func isNew(req *sip.Request) bool {
	if req == nil || req.Method == sip.CANCEL || req.Method == sip.ACK {
		return false
	}
	return !slices.ContainsFunc(req.Headers(), func(field sip.Header) bool {
		return isNamed(field, sipmsg.TargetDialog) || isNamed(field, sipmsg.To, "t") && hasTag(field)
	})
}

func hasTag(field sip.Header) bool {
	if to, typed := field.(*sip.ToHeader); typed {
		return slices.ContainsFunc(to.Params, func(p sip.HeaderKV) bool { return strings.EqualFold(strings.TrimSpace(p.K), "tag") })
	}
	to, _ := sipmsg.ParseAddress(field.Value())
	return to.Tag() != ""
}

// hasResourcePriority reports whether a request names one of the values.
func hasResourcePriority(req *sip.Request, values ...sipmsg.Priority) bool {
	return slices.ContainsFunc(req.Headers(), func(field sip.Header) bool {
		if !isNamed(field, sipmsg.ResourcePriority) {
			return false
		}
		named := sipmsg.Header{{Name: sipmsg.ResourcePriority, Value: field.Value()}}
		return slices.ContainsFunc(values, func(v sipmsg.Priority) bool { return named.Contains(sipmsg.ResourcePriority, string(v)) })
	})
}

// readEnvelope reads only what a response repeats, as far as that is readable.
func readEnvelope(req *sip.Request) sipmsg.Message {
	bare := sip.NewRequest(req.Method, req.Recipient)
	for _, field := range req.Headers() {
		if isNamed(field, sipmsg.Via, sipmsg.From, sipmsg.To, sipmsg.CallID, sipmsg.CSeq, "v", "f", "t", "i") {
			bare.AppendHeader(field)
		}
	}
	msg, _ := sipmsg.Read(bare)
	return msg
}

// gist is what a request's mcptt-info says about its urgency.
type gist struct {
	// raises says that an emergency, imminent peril or alert is true, or may be.
	// cancels says that one is false.
	raises, cancels bool
	target          mcpttinfo.Target
}

// gistOf reads the XML only if a glance at its text does not settle the matter.
func gistOf(req *sip.Request) gist {
	if g, plain := glance(req.Body()); plain {
		return g
	}
	return study(req)
}

// study reads a request as the procedures do. What cannot be read may be urgent.
func study(req *sip.Request) gist {
	msg, err := sipmsg.Read(req)
	g := gist{raises: err != nil}
	for _, part := range msg.Parts {
		if strings.TrimSuffix(part.Type, "+xml") != strings.TrimSuffix(mcpttinfo.InfoType, "+xml") {
			continue
		}
		body, undecoded := mcpttinfo.Decode(part.Body, part.Charset)
		info, unread := mcpttinfo.ParseInfo(body)
		flags := []mcpttinfo.Flag{info.Emergency, info.ImminentPeril, info.Alert, info.AdhocEmergency}
		g = gist{
			raises:  g.raises || undecoded != nil || unread != nil || slices.Contains(flags, mcpttinfo.True),
			cancels: g.cancels || slices.Contains(flags, mcpttinfo.False),
			target:  info.RequestURI,
		}
	}
	return g
}

// glance reports a body that plainly raises nothing, at a small part of the cost
// of reading it. XML has no escapes in names, and every encoding that we read
// but UTF-16 extends ASCII, so a body with no zero byte spells out each element
// that it has. Any mention of an indication, other than a false one in its usual
// form, is not plain.
func glance(body []byte) (g gist, plain bool) {
	if bytes.IndexByte(body, 0) >= 0 || bytes.Contains(body, []byte("ncrypted")) {
		return g, false
	}
	for _, name := range [...]string{"emergency-ind", "imminentperil-ind", "alert-ind"} {
		for _, rest, found := bytes.Cut(body, []byte(name)); found; _, rest, found = bytes.Cut(rest, []byte(name)) {
			var value []byte
			if value, rest = plainValue(rest, name, "mcpttBoolean"); string(value) != "false" {
				return g, false
			}
			g.cancels = true
		}
	}
	const target = "mcptt-request-uri"
	_, rest, found := bytes.Cut(body, []byte(target))
	value, rest := plainValue(rest, target, "mcpttURI")
	g.target = mcpttinfo.Target(value)
	return g, !found || len(value) > 0 && !bytes.Contains(rest, []byte(target))
}

// plainValue takes what follows the name in a start tag. It returns the value
// and what follows the end tag, or nothing for any but the usual spelling.
func plainValue(text []byte, name, wrapper string) (value, rest []byte) {
	skip := func(tokens ...string) bool {
		after := bytes.TrimLeft(text, " \t\r\n")
		for _, token := range tokens {
			var found bool
			if after, found = bytes.CutPrefix(after, []byte(token)); !found {
				return false
			}
		}
		text = after
		return true
	}
	if !skip(">") && !skip(`type="Normal">`) {
		return nil, nil
	}
	wrapped := skip("<", wrapper, ">")
	end := max(bytes.IndexAny(text, "<&"), 0)
	value, text = bytes.Trim(text[:end], " \t\r\n"), text[end:]
	if slices.ContainsFunc(value, func(b byte) bool { return b > '~' }) {
		return nil, nil // Its meaning depends on the encoding.
	}
	if wrapped && !skip("</", wrapper, ">") || !skip("</", name, ">") {
		return nil, nil
	}
	return value, text
}
