package mcpttinfo

import (
	"strings"
	"time"
)

// ParseUserPresence reads an affiliation body in the per-user layout.
//
// An empty list ends every affiliation, so a body that would only seem empty is
// [ErrUnreadable]: one in the other layout, one whose affiliations are outside
// a tuple or in a foreign namespace, and one that is about functional aliases.
func ParseUserPresence(data []byte) (UserPresence, error) {
	return parseBody(presenceBody, data, func(r *reader, root *element) UserPresence {
		p := UserPresence{User: UserID(r.uriAttr(root, "entity")), PublishID: readPublishID(r, root)}
		for tuple := range root.All(presenceSpace, "tuple") {
			c := ClientGroups{Client: ClientID(r.uriAttr(tuple, "id"))}
			for _, a := range appendAffiliations(nil, r, tuple, "group") {
				c.Groups = append(c.Groups, GroupAffiliation{Group: GroupID(a.id), Status: a.status, Expires: a.expires})
			}
			p.Clients = append(p.Clients, c)
		}
		checkAboutAffiliation(r, root)
		return p
	})
}

// ParseGroupPresence reads an affiliation body in the per-group layout. It
// refuses the same bodies as [ParseUserPresence].
func ParseGroupPresence(data []byte) (GroupPresence, error) {
	return parseBody(presenceBody, data, func(r *reader, root *element) GroupPresence {
		p := GroupPresence{Group: GroupID(r.uriAttr(root, "entity")), PublishID: readPublishID(r, root)}
		for tuple := range root.All(presenceSpace, "tuple") {
			u := UserClients{User: UserID(r.uriAttr(tuple, "id"))}
			for _, a := range appendAffiliations(nil, r, tuple, "client") {
				u.Clients = append(u.Clients, ClientAffiliation{Client: ClientID(a.id), Expires: a.expires})
			}
			p.Users = append(p.Users, u)
		}
		checkAboutAffiliation(r, root)
		return p
	})
}

// isPresenceExtension also takes an MCPTT element whose sender forgot the prefix.
func isPresenceExtension(e *element, name string) bool {
	return e.Is(affiliationSpace, name) || e.Is(presenceSpace, name)
}

// appendAffiliations reads those at any depth below e. key names the attribute
// that the layout demands.
func appendAffiliations(list []affiliation, r *reader, e *element, key string) []affiliation {
	for i := range e.Children {
		child := &e.Children[i]
		if !isPresenceExtension(child, "affiliation") {
			list = appendAffiliations(list, r, child, key)
		} else if a := readAffiliation(r, child, key); a.status != Deaffiliated {
			list = append(list, a)
		}
	}
	return list
}

func readAffiliation(outer *reader, e *element, key string) affiliation {
	r := reader{space: affiliationSpace}
	a := affiliation{id: r.uriAttr(e, key)}
	// The procedures write "de-affiliating" where the schema has no hyphen.
	status := strings.Replace(r.attr(e, "status", plainText), "de-", "de", 1)
	if a.status = AffiliationStatus(status); status != "" && a.status != Deaffiliated && !sentStatus.accepts(status) {
		r.fail(badAttr(e.Name, "status"))
	}
	if text, found := e.Attr(affiliationSpace, "expires"); found {
		var ok bool
		if a.expires, ok = parseDateTime(text); !ok {
			r.fail(badAttr(e.Name, "expires"))
		}
	}
	outer.fail(r.err)
	return a
}

// parseDateTime reads an xs:dateTime. One without a zone is taken as UTC.
func parseDateTime(s string) (time.Time, bool) {
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.ParseInLocation(layout, s, time.UTC); err == nil {
			return t.UTC().Truncate(time.Second), hasFourDigitYear(t)
		}
	}
	return time.Time{}, false
}

// readPublishID finds <p-id> wherever its sender put it.
func readPublishID(r *reader, root *element) string {
	var found element
	walk(root, func(e *element) {
		if isPresenceExtension(e, "p-id") {
			found.Children = append(found.Children, element{Name: e.Name, Text: e.Text})
		}
	})
	return r.optional(&found, "p-id", plainText)
}

func checkAboutAffiliation(r *reader, root *element) {
	var aliases, affiliations bool
	for i := range root.Children {
		top := &root.Children[i]
		walk(top, func(e *element) {
			aliases = aliases || e.Name == "functionalAlias" || e.Name == "p-id-fa"
			affiliations = affiliations || e.Name == "affiliation" || isPresenceExtension(e, "p-id")
			if e.Name == "affiliation" && (!top.Is(presenceSpace, "tuple") || !isPresenceExtension(e, e.Name)) {
				r.fail(unreadable(e.Name, "is outside a tuple or in a foreign namespace"))
			}
		})
	}
	if aliases && !affiliations {
		r.fail(unreadable(root.Name, "is about functional aliases, not affiliation"))
	}
}
