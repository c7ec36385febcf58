package sipmsg

import (
	"math"
	"reflect"

	"github.com/emiago/sipgo/sip"
)

// Message is a SIP request or response as a plain value, in either direction.
type Message struct {
	// Method is the request's method, or the one in a response's CSeq.
	Method sip.RequestMethod `json:"method,omitzero"`
	// URI is the Request-URI.
	URI URI `json:"uri,omitzero"`
	// Status is 0 in a request.
	Status int    `json:"status,omitzero"`
	Reason string `json:"reason,omitzero"`
	// Via has one value an element, the top one first.
	Via    []string `json:"via,omitzero"`
	From   Address  `json:"from,omitzero"`
	To     Address  `json:"to,omitzero"`
	CallID string   `json:"callid,omitzero"`
	CSeq   uint32   `json:"cseq,omitzero"`
	// Header has all other fields but Content-Type and Content-Length. [Read]
	// gives each Contact, Route and Record-Route value a field of its own.
	Header Header `json:"header,omitzero"`
	Parts  []Part `json:"parts,omitzero"`
}

// IsRequest reports whether the message is a request.
func (m Message) IsRequest() bool { return m.Status == 0 }

// Part returns the first body of a media type.
func (m Message) Part(mediaType string) (Part, bool) {
	for _, p := range m.Parts {
		if p.Type == mediaType {
			return p, true
		}
	}
	return Part{}, false
}

// Read validates a message from any sipgo parser, or one built by hand, and
// returns it as a value that shares no mutable memory with it.
//
// With an error, which names the first fault, it still returns all that was
// readable, so that a 400 can be addressed. A response whose status is out of
// range then has Status -1.
func Read(msg sip.Message) (Message, error) {
	var r reader
	data := r.startLine(msg)
	if data == nil {
		return Message{}, malformed("no message")
	}
	if !sameFold(data.SipVersion, "SIP/2.0") {
		r.fail(malformed("version %.64q", data.SipVersion))
	}
	r.fields(data.Headers())
	r.checkComplete()
	r.body(data.Body())
	if len(r.Header) == 0 {
		r.Header = nil
	}
	return r.Message, r.err
}

// reader gathers a Message and its first fault.
type reader struct {
	Message
	err      error
	size     int
	contacts int
	// viaLost is set by an unreadable Via, so that no lower one takes its place.
	viaLost bool
	// once has the values of singleFields, by index.
	once [len(singleFields)]string
	seen [len(singleFields)]bool
}

// singleFields may not repeat. Those before Content-Type are mandatory.
var singleFields = [...]string{From, To, CallID, CSeq, ContentType, ContentLength}

const fromIndex, toIndex, seqIndex, typeIndex, lengthIndex = 0, 1, 3, 4, 5

var callIDChars = newCharset(alphanumeric + "!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~")

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *reader) startLine(msg sip.Message) *sip.MessageData {
	if req, ok := msg.(*sip.Request); ok && req != nil {
		if r.Method = req.Method; !tokenChars.spells(string(req.Method)) {
			r.Method = ""
			r.fail(malformed("method %.64q", req.Method))
		}
		var err error
		r.URI, err = ParseURI(uriText(&req.Recipient))
		r.fail(within("Request-URI", err))
		r.size = len(r.URI)
		return &req.MessageData
	}
	if res, ok := msg.(*sip.Response); ok && res != nil {
		r.Status, r.Reason = res.StatusCode, validUTF8(trim(res.Reason))
		r.fail(checkStatusLine(r.Status, r.Reason))
		if !validStatus(r.Status) {
			r.Status = -1
		}
		if hasControl(r.Reason) {
			r.Reason = ""
		}
		return &res.MessageData
	}
	return nil
}

func validStatus(status int) bool { return 100 <= status && status <= 699 }

func checkStatusLine(status int, reason string) error {
	if !validStatus(status) {
		return malformed("status %d", status)
	}
	_, err := newField("reason-phrase", reason)
	return err
}

func (r *reader) fields(headers []sip.Header) {
	if len(headers) > MaxFields {
		r.fail(tooLarge("header fields", MaxFields))
		headers = headers[:MaxFields]
	}
	r.Header = make(Header, 0, max(len(headers)-len(singleFields), 0))
	for _, h := range headers {
		if v := reflect.ValueOf(h); h == nil || v.Kind() == reflect.Pointer && v.IsNil() {
			r.fail(malformed("nil header field"))
			continue
		}
		if r.plainField(h) {
			continue
		}
		f, err := newField(h.Name(), textOf(h))
		if err == nil {
			r.size += len(f.Name) + len(f.Value)
			err = r.field(f)
		}
		if err != nil && canonicalName(h.Name()) == Via {
			r.viaLost = true
		}
		r.fail(err)
	}
}

// plainField takes a typed Via, From, To or CSeq that is sure to be valid, and
// reports whether it was one.
func (r *reader) plainField(h sip.Header) bool {
	switch h := h.(type) {
	case *sip.FromHeader:
		return r.plainAddress(fromIndex, &r.From, h)
	case *sip.ToHeader:
		return r.plainAddress(toIndex, &r.To, (*sip.FromHeader)(h))
	case *sip.ViaHeader:
		if !isPlainVia(h) || r.viaLost || len(r.Via)+len(r.Header) >= MaxFields {
			return false
		}
		text := viaText(h)
		if len(Via)+len(text) > maxFieldSize {
			return false
		}
		r.Via, r.size = append(r.Via, text), r.size+len(text)
		return true
	case *sip.CSeqHeader:
		if r.seen[seqIndex] || h.SeqNo > math.MaxInt32 || h.MethodName != r.Method || r.Method == "" || len(r.Method) > maxFieldSize/2 {
			return false
		}
		r.CSeq, r.seen[seqIndex] = h.SeqNo, true
		return true
	default:
		return false
	}
}

func (r *reader) plainAddress(index int, dst *Address, h *sip.FromHeader) bool {
	a, ok := plainAddress(h)
	if !ok || r.seen[index] {
		return false
	}
	*dst, r.seen[index] = a, true
	r.size += a.size()
	return true
}

func (r *reader) field(f Field) error {
	switch f.Name {
	case Via, Contact, Route, RecordRoute:
		for value := range elements(f.Value, ',') {
			if err := r.listValue(f.Name, value); err != nil {
				return err
			}
		}
		return nil
	case MaxForwards:
		if _, ok := number[uint32](f.Value); !ok {
			return malformed("%s %.64q is no number", f.Name, f.Value)
		}
	}
	for i, name := range singleFields {
		if f.Name != name {
			continue
		}
		if r.seen[i] {
			return malformed("more than one %s", name)
		}
		r.seen[i], r.once[i] = true, f.Value
		return within(name, r.dialogField(f))
	}
	r.Header = append(r.Header, f)
	return nil
}

func (r *reader) listValue(name, value string) error {
	if len(r.Via)+len(r.Header) >= MaxFields {
		return tooLarge("header values", MaxFields)
	}
	if name == Via {
		err := checkVia(value)
		if err == nil && !r.viaLost {
			r.Via = append(r.Via, value)
		}
		return err
	}
	if name == Contact {
		r.contacts++
	}
	if name != Contact || value != "*" || r.Method != sip.REGISTER {
		if err := checkAddress(value); err != nil {
			return within(name, err)
		}
	}
	r.Header = append(r.Header, Field{Name: name, Value: value})
	return nil
}

func (r *reader) dialogField(f Field) (err error) {
	switch f.Name {
	case From:
		r.From, err = ParseAddress(f.Value)
	case To:
		r.To, err = ParseAddress(f.Value)
	case CallID:
		if err = checkCallID(f.Value); err == nil {
			r.CallID = f.Value
		}
	case CSeq:
		var method sip.RequestMethod
		r.CSeq, method, err = parseCSeq(f.Value)
		if !r.IsRequest() {
			r.Method = method
		} else if err == nil && method != r.Method {
			err = malformed("method %.64q is not the request's", method)
		}
	}
	return err
}

func checkCallID(id string) error {
	if !callIDChars.spells(id) {
		return malformed("%.64q is not one word", id)
	}
	return nil
}

// parseCSeq keeps to the range of RFC 3261 8.1.1.5.
func parseCSeq(value string) (uint32, sip.RequestMethod, error) {
	digits, method := cutSpace(value)
	n, ok := number[uint32](digits)
	if !ok || n > math.MaxInt32 || !tokenChars.spells(method) {
		return 0, "", malformed("%.64q is not a number below 2^31 and a method", value)
	}
	return n, sip.RequestMethod(method), nil
}

func (r *reader) checkComplete() {
	if len(r.Via) == 0 {
		r.fail(malformed("no Via"))
	}
	for i, name := range singleFields[:typeIndex] {
		if !r.seen[i] {
			r.fail(malformed("no %s", name))
		}
	}
	// A dialog has one remote target (RFC 3261 8.1.1.8). A redirection has many.
	if r.contacts > 1 && r.Status < 300 {
		switch r.Method {
		case sip.INVITE, sip.UPDATE, sip.SUBSCRIBE, sip.NOTIFY, sip.REFER:
			r.fail(malformed("more than one Contact"))
		}
	}
}

func (r *reader) body(body []byte) {
	if r.size+len(body) > MaxMessageSize {
		r.fail(tooLarge("bytes in a message", MaxMessageSize))
		return
	}
	if n, ok := number[uint64](r.once[lengthIndex]); r.seen[lengthIndex] && (!ok || n != uint64(len(body))) {
		r.fail(malformed("%s %.64q, but a body of %d bytes", ContentLength, r.once[lengthIndex], len(body)))
		return
	}
	parts, err := SplitBody(r.once[typeIndex], body)
	r.fail(err)
	r.Parts = parts
	if len(parts) == 1 && !isMultipart(r.once[typeIndex]) {
		r.describeBarePart()
	}
}

// describeBarePart moves the fields that describe a bare body to its part.
func (r *reader) describeBarePart() {
	rest := r.Header[:0]
	for _, f := range r.Header {
		switch f.Name {
		case ContentID, ContentDisposition, ContentTransferEncoding:
			r.fail(r.Parts[0].describe(f))
		default:
			rest = append(rest, f)
		}
	}
	r.Header = rest
}
