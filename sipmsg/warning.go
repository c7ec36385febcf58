package sipmsg

import "strings"

// Warning is one value of a Warning header field (TS 24.379 4.4).
type Warning struct {
	// Code is 0 for a plain text.
	Code WarningCode `json:"code,omitzero"`
	// Agent is the host that warns.
	Agent string `json:"agent,omitzero"`
	// Text follows the code. When it is empty, the code's own text is sent.
	Text string `json:"text,omitzero"`
}

// String returns the header value: 399 agent "NNN text". Any text is safe to
// pass. An agent that is missing or is no host is written as "-".
func (w Warning) String() string {
	agent, text := w.Agent, w.Text
	if _, _, ok := splitHostPort(agent); !ok {
		agent = "-"
	}
	if text == "" {
		text = w.Code.Text()
	}
	if w.Code != 0 {
		text = trim(decimalOf(uint16(w.Code)) + " " + text)
	}
	return "399 " + agent + " " + quote(text)
}

// Warnings returns every Warning value that has a quoted text, in order.
func (h Header) Warnings() []Warning {
	var warnings []Warning
	for value := range h.values(WarningField) {
		if w, ok := parseWarning(value); ok {
			warnings = append(warnings, w)
		}
	}
	return warnings
}

// HasWarning reports whether any Warning value has the code.
func (h Header) HasWarning(code WarningCode) bool {
	for value := range h.values(WarningField) {
		if w, ok := parseWarning(value); ok && w.Code == code {
			return true
		}
	}
	return false
}

func parseWarning(value string) (Warning, bool) {
	open := strings.IndexByte(value, '"')
	if open < 0 || !isQuoted(value[open:]) {
		return Warning{}, false
	}
	sipCode, agent := cutSpace(value[:open])
	w := Warning{Agent: agent, Text: unquote(value[open:])}
	digits, text := cutSpace(w.Text)
	if code, _ := number[uint16](digits); sipCode == "399" && len(digits) == 3 && code >= 100 {
		w.Code, w.Text = WarningCode(code), text
	}
	return w, true
}
