package mcpttinfo

import (
	"fmt"
	"slices"
	"strings"
)

// ResourceLists names the recipients of a request (RFC 4826, RFC 5366).
type ResourceLists struct {
	Entries []Entry // of every list, nested ones too, in document order
}

// Entry is one recipient.
type Entry struct {
	URI         Target      // in a REFER it can end in header fields, percent-encoded
	CopyControl CopyControl // "" if not given
	Anonymize   bool        // other recipients must not be shown the URI
}

// CopyControl says in what capacity a recipient gets a request (RFC 5364).
type CopyControl string

// The capacities, as in e-mail.
const (
	CopyTo  CopyControl = "to"
	CopyCC  CopyControl = "cc"
	CopyBCC CopyControl = "bcc"
)

var copyControlForm = oneOf(CopyTo, CopyCC, CopyBCC)

// ParseResourceLists reads a URI list. A reference to a list that is kept
// elsewhere is [ErrUnreadable], since its recipients would be missed.
func ParseResourceLists(data []byte) (ResourceLists, error) {
	return parseBody(listsBody, data, func(r *reader, root *element) ResourceLists {
		r.space = copyControlSpace // from here on, only attributes are looked up
		return ResourceLists{Entries: appendEntries(nil, r, root)}
	})
}

func appendEntries(entries []Entry, r *reader, list *element) []Entry {
	for i := range list.Children {
		switch e := &list.Children[i]; {
		case e.Is(listsSpace, "list"):
			entries = appendEntries(entries, r, e)
		case e.Is(listsSpace, "entry"):
			uri, _ := e.Attr(listsSpace, "uri")
			if uri = escapeHeaders(uri); !isURI(uri) {
				r.fail(badAttr(e.Name, "uri"))
			}
			entries = append(entries, Entry{
				URI:         Target(uri),
				CopyControl: CopyControl(r.attr(e, "copyControl", copyControlForm)),
				Anonymize:   r.flagAttr(e, "anonymize") == True,
			})
		case e.Is(listsSpace, "external"), e.Is(listsSpace, "entry-ref"):
			r.fail(unreadable(e.Name, "refers to a list that is kept elsewhere"))
		}
	}
	return entries
}

// escapeHeaders percent-encodes what a sender left raw in the header fields of
// a URI. An xs:anyURI may do that, and a whole body can stand there.
func escapeHeaders(uri string) string {
	start := strings.IndexByte(uri, '?')
	if start < 0 {
		return uri
	}
	escaped := []byte(uri[:start])
	for _, c := range []byte(uri[start:]) {
		if c <= ' ' || c > '~' || strings.IndexByte(`"<>#`, c) >= 0 {
			escaped = fmt.Appendf(escaped, "%%%02X", c)
		} else {
			escaped = append(escaped, c)
		}
	}
	return string(escaped)
}

// Marshal returns the body in its schema's form, with one list.
func (l ResourceLists) Marshal() ([]byte, error) {
	w := listsBody.begin()
	if slices.ContainsFunc(l.Entries, func(e Entry) bool { return e.CopyControl != "" || e.Anonymize }) {
		w.raw(` xmlns:cp="`, copyControlSpace, `"`)
	}
	w.raw("><list>")
	for _, e := range l.Entries {
		w.raw("<entry")
		w.uriAttr("entry", "uri", string(e.URI))
		if e.CopyControl != "" {
			if !copyControlForm.accepts(string(e.CopyControl)) {
				w.fail(badAttr("entry", "copyControl"))
			}
			w.attr("entry", "cp:copyControl", string(e.CopyControl))
		}
		if e.Anonymize {
			w.raw(` cp:anonymize="true"`)
		}
		w.raw("/>")
	}
	w.close("list")
	return listsBody.end(&w)
}
