package sipmsg

import (
	"strings"

	"github.com/emiago/sipgo/sip"
)

// NewParser returns a sipgo parser for MCPTT. It takes messages up to
// [MaxMessageSize], and is safe for concurrent use.
//
// The fields that sipgo's transactions need (Via, From, To, Call-ID, CSeq and
// Content-Length) are typed, without the default parser's losses. All others
// stay verbatim. So does a typed field that is malformed, Content-Length aside,
// so that [Read] can name the fault and the sender can be told.
func NewParser() *sip.Parser {
	stock := sip.DefaultHeadersParser() // shared, so only read
	table := map[string]sip.HeaderParser{
		"via":            viaParser(stock["contact"]),
		"from":           orVerbatim(parseFrom),
		"to":             orVerbatim(parseTo),
		"call-id":        orVerbatim(stock["call-id"]),
		"cseq":           orVerbatim(parseTypedCSeq),
		"content-length": stock["content-length"],
	}
	for _, compact := range []string{"v", "f", "t", "i", "l"} {
		table[compact] = table[strings.ToLower(canonicalName(compact))]
	}
	parser := sip.NewParser(sip.WithHeadersParsers(table))
	parser.MaxMessageLength = MaxMessageSize
	return parser
}

func orVerbatim(parse sip.HeaderParser) sip.HeaderParser {
	return func(name []byte, value string) (sip.Header, error) {
		if h, err := parse(name, value); err == nil {
			return h, nil
		}
		return sip.NewHeader(canonicalName(string(name)), value), nil
	}
}

func parseFrom(_ []byte, value string) (sip.Header, error) { return parseTypedAddress(value) }

func parseTo(_ []byte, value string) (sip.Header, error) {
	h, err := parseTypedAddress(value)
	return (*sip.ToHeader)(h), err
}

func parseTypedAddress(value string) (*sip.FromHeader, error) {
	a, err := ParseAddress(value)
	if err != nil {
		return nil, err
	}
	return typedAddress(a)
}

func parseTypedCSeq(_ []byte, value string) (sip.Header, error) {
	n, method, err := parseCSeq(value)
	return &sip.CSeqHeader{SeqNo: n, MethodName: method}, err
}

// viaParser reads the first value of a Via field. To be called again for the
// next, it must return sipgo's private "comma at this offset" error, which it
// gets by showing listParser a dummy value of the same length.
func viaParser(listParser sip.HeaderParser) sip.HeaderParser {
	return func(name []byte, value string) (sip.Header, error) {
		first, _, more := cutOutside(value, ',')
		h, err := typedVia(trim(first))
		if err != nil || len(value) > maxFieldSize {
			return sip.NewHeader(Via, value), nil
		}
		if more {
			_, err = listParser(name, "x:"+strings.Repeat("x", len(first)-2)+",")
		}
		return h, err
	}
}
