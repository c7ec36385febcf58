package core

import (
	"cmp"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// dialogFrom opens the dialog that a peer's request asks for (RFC 3261 12.1.1).
// Its strings are copies, so that it keeps no message alive.
func (s *Step) dialogFrom(m *wire.Message, contact string) store.Dialog {
	d := store.Dialog{
		CallID: strings.Clone(m.CallID), LocalTag: s.NewID(), LocalURI: clone(m.To.URI), RemoteURI: clone(m.From.URI),
		Contact: contact, RemoteSeq: m.CSeq, Path: m.Path,
	}
	establish(&d, m)
	s.secure(&d, m.URI)
	return d
}

// secure gives our Contact the sips scheme if the dialog's first request, or its
// next hop, has it (RFC 3261 12.1). Without TLS nobody could reach that Contact.
func (s *Step) secure(d *store.Dialog, requested sipmsg.URI) {
	if s.protocol() != iwf.TLS {
		return
	}
	next := d.Target
	if len(d.Routes) > 0 {
		first, _ := sipmsg.ParseAddress(d.Routes[0])
		next = first.URI
	}
	if rest, plain := strings.CutPrefix(d.Contact, "<sip:"); plain && (requested.Scheme() == "sips" || next.Scheme() == "sips") {
		d.Contact = "<sips:" + strings.Replace(rest, ";transport=tls", "", 1)
	}
}

// establish takes the peer's half of a dialog from its request or response.
func establish(d *store.Dialog, m *wire.Message) {
	d.RemoteTag = strings.Clone(m.From.Tag())
	d.Routes = cloneAll(m.Header.Values(sipmsg.RecordRoute))
	if m.Status != 0 {
		d.RemoteTag = strings.Clone(m.To.Tag())
		slices.Reverse(d.Routes) // RFC 3261 12.1.2
	}
	retarget(d, m)
}

// retarget follows a target refresh (RFC 3261 12.2).
func retarget(d *store.Dialog, m *wire.Message) {
	d.Target = cmp.Or(newTarget(d, m), d.Target)
}

// newTarget returns a copy of the target that a message names, unless it is the
// dialog's already.
func newTarget(d *store.Dialog, m *wire.Message) sipmsg.URI {
	contact, _ := m.Contact()
	if target, ok := requestURI(contact.URI); ok && target != d.Target {
		return clone(target)
	}
	return ""
}

// requestURI strips a SIP URI of what a Request-URI may not have: headers and
// the method parameter (RFC 3261 19.1.1).
func requestURI(uri sipmsg.URI) (sipmsg.URI, bool) {
	if !uri.IsSIP() {
		return "", false
	}
	uri, _, err := uri.SplitHeaders()
	if _, has := uri.Param("method"); has {
		host := strings.IndexByte(string(uri), '@') + 1
		kept := slices.DeleteFunc(strings.Split(string(uri[host:]), ";"), func(param string) bool {
			return strings.HasPrefix(strings.ToLower(param), "method=")
		})
		uri = uri[:host] + sipmsg.URI(strings.Join(kept, ";"))
	}
	return uri, err == nil
}

func clone[T ~string](s T) T { return T(strings.Clone(string(s))) }

func cloneAll(values []string) (copies []string) {
	for _, v := range values {
		copies = append(copies, strings.Clone(v))
	}
	return copies
}

// nextRequest builds a request with the dialog's next sequence number.
func (s *Step) nextRequest(d *store.Dialog, method sip.RequestMethod, content wire.Content) *wire.Message {
	d.LocalSeq++
	return s.request(d, method, d.LocalSeq, content)
}

// request builds a request of a dialog, or the one that starts it (RFC 3261 12.2.1.1).
func (s *Step) request(d *store.Dialog, method sip.RequestMethod, seq uint32, content wire.Content) *wire.Message {
	target, routes, strict := route(d)
	header := make(sipmsg.Header, 0, 2+len(routes)+len(content.Header))
	header = append(header, sipmsg.Field{Name: sipmsg.MaxForwards, Value: "70"})
	for _, r := range routes {
		header = append(header, sipmsg.Field{Name: sipmsg.Route, Value: r})
	}
	if method == sip.INVITE || method == sip.UPDATE || method == sip.SUBSCRIBE || method == sip.NOTIFY {
		header = append(header, sipmsg.Field{Name: sipmsg.Contact, Value: d.Contact})
	}
	if method != sip.ACK && !content.Header.Contains(sipmsg.Supported, "timer") { // RFC 4028 7.1
		header = append(header, sipmsg.Field{Name: sipmsg.Supported, Value: "timer"})
	}
	content.Header = append(header, content.Header...)
	via := "SIP/2.0/" + strings.ToUpper(string(s.protocol())) + " " + s.address() + ";branch=" + branch(d, method, seq) + ";rport"
	return &wire.Message{
		Envelope: wire.Envelope{
			Method: method, URI: target, Via: []string{via}, CallID: d.CallID, CSeq: seq, Path: d.Path,
			From: tagged(d.LocalURI, d.LocalTag), To: tagged(d.RemoteURI, d.RemoteTag),
		},
		Content: content, StrictRoute: strict,
	}
}

// branch is made of what sets a transaction apart, so none has to be stored:
// a CANCEL gets its INVITE's, and a repeated ACK is the same message.
func branch(d *store.Dialog, method sip.RequestMethod, seq uint32) string {
	b := "z9hG4bK" + d.LocalTag + "." + number(seq)
	if d.RemoteTag != "" {
		b += "." + digest(d.RemoteTag)
	}
	if method == sip.ACK {
		b += ".ack"
	}
	return b
}

// route returns the Request-URI and the Route values. A strict router takes
// the place of the target, which goes last.
func route(d *store.Dialog) (target sipmsg.URI, routes []string, strict bool) {
	if len(d.Routes) == 0 {
		return d.Target, nil, false
	}
	first, _ := sipmsg.ParseAddress(d.Routes[0])
	if _, loose := first.URI.Param("lr"); !loose {
		target, strict = requestURI(first.URI)
	}
	if !strict {
		return d.Target, d.Routes, false
	}
	return target, append(slices.Clone(d.Routes[1:]), Bracket(d.Target)), true
}

func tagged(uri sipmsg.URI, tag string) sipmsg.Address {
	if tag == "" {
		return sipmsg.Address{URI: uri}
	}
	return sipmsg.Address{URI: uri, Params: sipmsg.Params{{Name: "tag", Value: tag}}}
}

// dialogHeader starts a response that makes or refreshes a dialog.
func dialogHeader(d *store.Dialog, first bool, room int) sipmsg.Header {
	header := make(sipmsg.Header, 0, 1+len(d.Routes)+room)
	if first {
		for _, r := range d.Routes {
			header = append(header, sipmsg.Field{Name: sipmsg.RecordRoute, Value: r})
		}
	}
	return append(header, sipmsg.Field{Name: sipmsg.Contact, Value: d.Contact})
}

// belongs reports whether a message can be part of a dialog. One from the
// network never belongs to a dialog between our own roles.
func belongs(d *store.Dialog, m *wire.Message) bool { return d.CallID == m.CallID && d.Path == m.Path }

// inOrder refuses a request that an earlier one has overtaken (RFC 3261 12.2.2).
func (s *Step) inOrder(d *store.Dialog, m *wire.Message) bool {
	if d.RemoteSeq != 0 && m.CSeq <= d.RemoteSeq {
		s.because(rfcSIP, "12.2.2")
		s.Respond(m.Envelope, sip.StatusInternalServerError, s.Explain("CSeq out of order"))
		return false
	}
	return true
}

func (s *Step) noSuchDialog(m *wire.Message) {
	s.because(rfcSIP, "12.2.2")
	s.Respond(m.Envelope, sip.StatusCallTransactionDoesNotExists, wire.Content{})
}
