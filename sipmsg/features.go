package sipmsg

const (
	// ICSI identifies the MCPTT service, as in P-Asserted-Service.
	ICSI = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	// AcceptMCPTT is the Accept-Contact value that demands the MCPTT feature tag.
	AcceptMCPTT = "*;" + mcpttTag + ";require;explicit"
	// AcceptICSI is the Accept-Contact value that demands the MCPTT ICSI.
	AcceptICSI = "*;" + icsiParam + ";require;explicit"
)

const (
	mcpttTag    = "+g.3gpp.mcptt"
	icsiTag     = "+g.3gpp.icsi-ref"
	focusTag    = "isfocus"
	escapedICSI = "urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
	icsiParam   = icsiTag + `="` + escapedICSI + `"`
)

// Features are the media feature tags (RFC 3840) that MCPTT looks for.
type Features struct {
	// MCPTT is g.3gpp.mcptt.
	MCPTT bool `json:"mcptt,omitzero"`
	// ICSI is g.3gpp.icsi-ref with [ICSI] among its values.
	ICSI bool `json:"icsi,omitzero"`
	// Focus is isfocus.
	Focus bool `json:"focus,omitzero"`
}

// String returns the tags as they follow a Contact's URI, each after a
// semicolon.
func (f Features) String() string {
	const both = ";" + mcpttTag + ";" + icsiParam
	switch f { // What every Contact of ours has needs no allocation.
	case Features{MCPTT: true, ICSI: true}:
		return both
	case Features{MCPTT: true, ICSI: true, Focus: true}:
		return both + ";" + focusTag
	}
	var space [128]byte
	out := space[:0]
	if f.MCPTT {
		out = append(out, ";"+mcpttTag...)
	}
	if f.ICSI {
		out = append(out, ";"+icsiParam...)
	}
	if f.Focus {
		out = append(out, ";"+focusTag...)
	}
	return string(out)
}

// Features returns the tags of a Contact. It also finds isfocus in the URI,
// where TR 24.883 110.1.1.3.2 step 2 looks for it.
func (a Address) Features() Features {
	var f Features
	if value, ok := a.URI.Param(focusTag); ok {
		f.Focus = isTrue(value)
	}
	for _, p := range a.Params {
		f.note(p)
	}
	return f
}

// AcceptContact returns the tags found in any Accept-Contact value. A damaged
// tag counts as absent.
func (h Header) AcceptContact() Features {
	var f Features
	for value := range h.values(AcceptContact) {
		for item := range elements(value, ';') {
			if p, ok := parseParam(item); ok {
				f.note(p)
			}
		}
	}
	return f
}

func (f *Features) note(p Param) {
	switch {
	case sameFold(p.Name, mcpttTag):
		f.MCPTT = f.MCPTT || isTrue(p.Value)
	case sameFold(p.Name, focusTag):
		f.Focus = f.Focus || isTrue(p.Value)
	case sameFold(p.Name, icsiTag):
		f.ICSI = f.ICSI || listsICSI(unquote(p.Value))
	}
}

// isTrue reads a boolean tag, which RFC 3840 lets a sender deny with "FALSE".
func isTrue(value string) bool {
	return value == "" || sameFold(unquote(value), "TRUE")
}

func listsICSI(list string) bool {
	if list == escapedICSI {
		return true
	}
	var space [len(ICSI)]byte
	for urn := range elements(list, ',') {
		decoded := appendUnescaped(space[:0], urn)
		for i, c := range decoded {
			decoded[i] = lower(c)
		}
		if string(decoded) == ICSI {
			return true
		}
	}
	return false
}
