package sipgotransport

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

var errUnanswerable = errors.New("a response cannot repeat its Via, Call-ID and CSeq")

// checkAnswerable reports why no response of the procedures would end a
// request's transaction. They repeat only what sipmsg can read, which is less
// than a head takes.
func checkAnswerable(req *sip.Request, h *head) error {
	if isUsual(req, h) {
		return nil
	}
	m, fault := sipmsg.Read(req)
	response, err := sipmsg.Message{
		Method: m.Method, Status: sip.StatusBadRequest, Via: m.Via, From: m.From, To: m.To, CallID: m.CallID, CSeq: m.CSeq,
	}.Build()
	if err == nil {
		if sent := readHead(response.String()); sent.serverKey(sent.sequenceMethod) == h.serverKey(h.method) {
			return nil
		}
	}
	return cmp.Or(fault, err, errUnanswerable)
}

// isUsual spares most requests that trial: they are far from sipmsg's limits,
// and the parser has found their Via and CSeq well formed.
func isUsual(req *sip.Request, h *head) bool {
	const usualHead = 8 << 10
	return len(h.text) <= usualHead && len(req.Headers())+strings.Count(h.text, ",") <= sipmsg.MaxFields/2 &&
		isVisible(h.callID) && isVisible(h.via.branch) && !slices.ContainsFunc(req.Headers(), isUntyped)
}

func isVisible(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' })
}

// isUntyped reports a Via or CSeq that the parser has left verbatim.
func isUntyped(field sip.Header) bool {
	switch field.(type) {
	case *sip.ViaHeader, *sip.CSeqHeader:
		return false
	}
	kind := kindOf(field.Name())
	return kind == viaHeader || kind == cseqHeader
}
