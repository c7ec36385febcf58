package sipgotransport

import (
	"encoding/hex"
	"errors"
	"strconv"
	"strings"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// answer is a response that the transport makes by itself.
type answer struct {
	status string
	// header is a complete further line, if any.
	header string
}

var (
	trying   = answer{status: "100 Trying"}
	timedOut = answer{status: "408 Request Timeout"}
	tooBusy  = answer{status: "503 Service Unavailable", header: "Retry-After: 5\r\n"}
)

// refusal is the answer to a request that could not be read.
func (t *Transport) refusal(cause error) answer {
	status := "400 Bad Request"
	switch {
	case errors.Is(cause, errTooLarge):
		status = "513 Message Too Large"
	case errors.Is(cause, sipmsg.ErrTooLarge):
		status = "413 Request Entity Too Large"
	}
	return answer{status: status, header: "Warning: 399 " + t.address.String() + ` "` + warningText(cause) + "\"\r\n"}
}

// warningText makes an error, which may quote the peer, fit a quoted string.
func warningText(cause error) string {
	const maxLength = 200
	text := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == '"' || r == '\\' {
			return '\''
		}
		return r
	}, cause.Error())
	return "unreadable message: " + text[:min(len(text), maxLength)]
}

// to builds the answer to a request, from that request or from an earlier
// response to it (RFC 3261 8.2.6).
func (a answer) to(h *head) string {
	var b strings.Builder
	b.Grow(512)
	b.WriteString("SIP/2.0 ")
	b.WriteString(a.status)
	b.WriteString("\r\n")
	for f := range fields(h.text) {
		switch f.kind {
		case toHeader:
			if a != trying && !h.hasToTag() {
				tag := h.serverKey("") // The same for each copy of a request (8.2.7).
				f.value += ";tag=" + hex.EncodeToString(tag[:8])
			}
			writeField(&b, f.name, f.value)
		case viaHeader, fromHeader, callIDHeader, cseqHeader, timestampHeader:
			writeField(&b, f.name, f.value)
		}
	}
	b.WriteString(a.header)
	b.WriteString(noBody)
	return b.String()
}

const noBody = "Content-Length: 0\r\n\r\n"

// acknowledgement builds the ACK of a failure response (RFC 3261 17.1.1.3).
func acknowledgement(request, response *head) string {
	var b strings.Builder
	b.WriteString("ACK " + request.uri + " SIP/2.0\r\n")
	writeField(&b, "Via", request.text[request.via.start:request.via.end])
	for f := range fields(request.text) {
		if f.kind == routeHeader {
			writeField(&b, "Route", f.value)
		}
	}
	writeField(&b, "Max-Forwards", "70")
	writeField(&b, "From", request.from)
	writeField(&b, "To", response.to)
	writeField(&b, "Call-ID", request.callID)
	writeField(&b, "CSeq", strconv.FormatUint(uint64(request.sequence), 10)+" ACK")
	b.WriteString(noBody)
	return b.String()
}

// writeField keeps a peer's value on one line.
func writeField(b *strings.Builder, name, value string) {
	b.WriteString(name)
	b.WriteString(": ")
	for {
		i := strings.IndexAny(value, "\r\n\x00")
		if i < 0 {
			break
		}
		b.WriteString(value[:i])
		b.WriteByte(' ')
		value = value[i+1:]
	}
	b.WriteString(value)
	b.WriteString("\r\n")
}

// withLength adds Content-Length to a message whose body has that size.
func withLength(text string, size int) string {
	blankLine := len(text) - size - len("\r\n")
	return text[:blankLine] + "Content-Length: " + strconv.Itoa(size) + "\r\n" + text[blankLine:]
}
