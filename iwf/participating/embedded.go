package participating

import (
	"errors"
	"slices"
	"strings"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// referredEntries returns the URI list that a REFER's cid URL points at. There
// are no entries if it points at none.
func referredEntries(m *wire.Message, cid sipmsg.URI) ([]mcpttinfo.Entry, error) {
	id, isCID := sipmsg.ContentIDOf(cid)
	i := slices.IndexFunc(m.Parts, func(p sipmsg.Part) bool { return p.Type == mcpttinfo.ResourceListsType && p.ID == id })
	if !isCID || i < 0 {
		return nil, nil
	}
	list, err := mcpttinfo.ParseResourceLists(m.Parts[i].Body)
	return list.Entries, err
}

// splitEntries returns the entries without their URI headers, and those
// headers. There is one INVITE, so entries that have headers must agree.
func splitEntries(entries []mcpttinfo.Entry) (targets []mcpttinfo.Entry, header sipmsg.Header, err error) {
	for _, entry := range entries {
		uri, own, err := sipmsg.URI(entry.URI).SplitHeaders()
		switch {
		case err != nil:
			return nil, nil, err
		case len(header) == 0:
			header = own
		case len(own) > 0 && !slices.Equal(own, header):
			return nil, nil, errors.New("the entries have different URI headers")
		}
		entry.URI = mcpttinfo.Target(uri)
		targets = append(targets, entry)
	}
	return targets, header, nil
}

// embeddedInvite returns the INVITE that URI headers describe (RFC 3261
// 19.1.5). The REFER's own fields and bodies supply what they leave out.
func embeddedInvite(refer *wire.Message, uriHeader sipmsg.Header) (wire.Content, error) {
	if len(uriHeader.Only("body")) > 1 {
		return wire.Content{}, errors.New("more than one body URI header")
	}
	body := uriHeader.Get("body")
	parts, err := sipmsg.SplitBody(bodyType(uriHeader, body), []byte(body))
	if err != nil {
		return wire.Content{}, err
	}
	invite := wire.Message{Content: wire.Content{Header: uriHeader, Parts: parts}}
	if err := invite.ReadBodies(); err != nil {
		return wire.Content{}, err
	}
	asked := invite.Content
	asked.Header = slices.DeleteFunc(slices.Clone(uriHeader), func(f sipmsg.Field) bool { return !mayCopy(f.Name) })
	for _, f := range refer.Header.Only(sipmsg.AcceptContact, sipmsg.RejectContact) {
		if !slices.Contains(asked.Header, f) {
			asked.Add(f.Name, f.Value)
		}
	}
	for _, name := range [...]string{sipmsg.ResourcePriority, sipmsg.AnswerMode, sipmsg.PrivAnswerMode} {
		if !asked.Header.Has(name) {
			asked.Copy(refer.Header, name)
		}
	}
	if _, embedded := asked.Part(mcpttinfo.LocationType); !embedded {
		if location, ok := refer.Part(mcpttinfo.LocationType); ok {
			asked.Attach(location)
		}
	}
	if !asked.HasInfo() {
		asked.Info = refer.Info
	} else if core.Indicated(refer.Info) > core.Indicated(asked.Info) ||
		refer.Info.Alert == mcpttinfo.True && asked.Info.Alert != mcpttinfo.True {
		return asked, errors.New("the REFER indicates a priority or alert that its URI does not")
	}
	_, err = asked.Header.ResourcePriority()
	return asked, err
}

// bodyType returns the media type of a body URI header. Not every client gives one.
func bodyType(uriHeader sipmsg.Header, body string) string {
	if given := uriHeader.Get(sipmsg.ContentType); given != "" {
		return given
	}
	first, _, _ := strings.Cut(strings.TrimSpace(body), "\n")
	if boundary, multipart := strings.CutPrefix(strings.TrimSpace(first), "--"); multipart {
		return `multipart/mixed;boundary="` + boundary + `"`
	}
	return mcpttinfo.InfoType
}

// mayCopy reports whether a client's URI header may become a field of our INVITE.
func mayCopy(name string) bool {
	name = strings.ToLower(name)
	for _, prefix := range [...]string{"content-", "p-asserted-", "p-preferred-", "p-charging-"} {
		if strings.HasPrefix(name, prefix) {
			return false
		}
	}
	switch name {
	case "from", "call-id", "cseq", "via", "record-route", "route", // Dangerous (RFC 3261 19.1.5).
		"accept", "accept-encoding", "accept-language", "allow", "contact", "organization", "supported", "user-agent":
		return false
	case "body", "method", "mime-version", "date", "timestamp": // These describe the request itself.
		return false
	case "to", "max-forwards", "session-expires", "min-se", "rseq", "rack": // The leg writes its own.
		return false
	case "referred-by", "remote-party-id", "p-served-user", "identity", "y", "history-info", "diversion", "feature-caps",
		"authorization", "proxy-authorization", "replaces", "join", "target-dialog": // These speak for somebody.
		return false
	default:
		return true
	}
}
