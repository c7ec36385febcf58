package sipmsg

import (
	"math"
	"slices"

	"github.com/emiago/sipgo/sip"
)

// Build returns a new *sip.Request or *sip.Response that shares no mutable
// memory with m. It refuses a control character anywhere outside a body.
//
// Via, From, To, Call-ID and CSeq are typed headers. URIs and Via values are
// sent as they are, but for spelling that sipgo must understand: a scheme, tag
// and branch in lower case, and no padding. A request without Max-Forwards gets
// 70, and a response without a reason gets the usual one. A failure response may
// lack the fields that its request lacked.
//
// One part is sent bare, with its Content- fields as the message's. Several are
// sent as multipart/mixed, SDP first (TS 24.379 6.5).
func (m Message) Build() (sip.Message, error) {
	b := builder{optional: m.Status >= 400}
	msg, err := b.startLine(m)
	if err != nil {
		return nil, err
	}
	content, body, err := joinBody(m.Parts)
	if err != nil {
		return nil, err
	}
	b.vias(m.Via)
	if m.IsRequest() && !m.Header.Has(MaxForwards) {
		b.field(Field{Name: MaxForwards, Value: "70"})
	}
	b.dialogFields(m)
	b.otherFields(m.Header, content)
	length := sip.ContentLengthHeader(len(body))
	b.add(&length, len(ContentLength+"1048576"), nil)
	switch {
	case b.err != nil:
		return nil, b.err
	case b.count > MaxFields:
		return nil, tooLarge("header fields", MaxFields)
	case b.size+len(body) > MaxMessageSize:
		return nil, tooLarge("bytes in a message", MaxMessageSize)
	}
	b.data.SetBody(body)
	return msg, nil
}

// builder fills a sipgo message and keeps the first fault.
type builder struct {
	data *sip.MessageData
	// optional lets the mandatory fields be absent.
	optional    bool
	count, size int
	err         error
}

func (b *builder) startLine(m Message) (sip.Message, error) {
	b.size = len(m.Method) + len(m.URI) + len(m.Reason) + len("SIP/2.0 500 Server Internal Error\r\n\r\n")
	if m.IsRequest() {
		uri, err := checkedURI(m.URI)
		if err != nil {
			return nil, within("Request-URI", err)
		}
		req := sip.NewRequest(m.Method, uri)
		b.data = &req.MessageData
		return req, nil
	}
	if err := checkStatusLine(m.Status, m.Reason); err != nil {
		return nil, err
	}
	if m.Reason == "" {
		m.Reason = reasonPhrase(m.Status)
	}
	res := sip.NewResponse(m.Status, m.Reason)
	b.data = &res.MessageData
	return res, nil
}

func (b *builder) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

// add appends a header of about size bytes, unless making it failed.
func (b *builder) add(h sip.Header, size int, err error) {
	if size > maxFieldSize {
		b.fail(tooLarge("bytes in a header field", maxFieldSize))
	}
	if b.fail(err); b.err == nil {
		b.data.AppendHeader(h)
		b.count++
		b.size += size + len(": \r\n")
	}
}

// wanted reports whether a mandatory field is there to be written.
func (b *builder) wanted(name string, present bool) bool {
	if !present && !b.optional {
		b.fail(malformed("no %s", name))
	}
	return present
}

func (b *builder) vias(values []string) {
	b.wanted(Via, len(values) > 0)
	for _, value := range values {
		h, err := typedVia(value)
		b.add(h, len(Via)+len(value), err)
	}
}

func (b *builder) dialogFields(m Message) {
	if b.wanted(From, m.From.URI != "") {
		h, err := typedAddress(m.From)
		b.add(h, len(From)+m.From.size(), within(From, err))
	}
	if b.wanted(To, m.To.URI != "") {
		h, err := typedAddress(m.To)
		b.add((*sip.ToHeader)(h), len(To)+m.To.size(), within(To, err))
	}
	if b.wanted(CallID, m.CallID != "") {
		id := sip.CallIDHeader(m.CallID)
		b.add(&id, len(CallID)+len(id), within(CallID, checkCallID(m.CallID)))
	}
	if b.wanted("method", m.Method != "") {
		if m.CSeq > math.MaxInt32 || !tokenChars.spells(string(m.Method)) {
			b.fail(malformed("CSeq %d %.64q", m.CSeq, m.Method))
		}
		b.add(&sip.CSeqHeader{SeqNo: m.CSeq, MethodName: m.Method}, len(CSeq+"2147483647 ")+len(m.Method), nil)
	}
}

// size is the length of the address as written, not counting escapes.
func (a Address) size() int {
	n := len(a.Name) + len(a.URI) + len(`"" <>`)
	for _, p := range a.Params {
		n += len(p.Name) + len(p.Value) + len(";=")
	}
	return n
}

// otherFields writes h and then content, the body's fields, which take
// precedence.
func (b *builder) otherFields(h, content Header) {
	for _, f := range h {
		switch name := canonicalName(f.Name); {
		case name == Via || slices.Contains(singleFields[:], name):
			b.fail(malformed("%s does not belong in Message.Header", name))
		case name == Route: // sipgo ignores a Route field that holds a list.
			for value := range elements(f.Value, ',') {
				b.field(Field{Name: Route, Value: value})
			}
		case !content.Has(name):
			b.field(f)
		}
	}
	for _, f := range content {
		b.field(f)
	}
}

func (b *builder) field(f Field) {
	f, err := newField(f.Name, f.Value)
	b.add(sip.NewHeader(f.Name, f.Value), len(f.Name)+len(f.Value), err)
}
