package mcpttinfo

import (
	"regexp"
	"strings"
)

// Filter narrows a subscription to affiliation status to one tuple (RFC 4661,
// modelled on TS 24.379 9.3.2).
type Filter struct {
	Tuple TupleID // "" selects every tuple
}

// TupleID names a client in the per-user layout of the affiliation body, and a
// user in the per-group layout.
type TupleID string

// Client returns the ID as it is meant in the per-user layout.
func (t TupleID) Client() ClientID { return ClientID(t) }

// User returns the ID as it is meant in the per-group layout.
func (t TupleID) User() UserID { return UserID(t) }

// The XPath expressions that are understood, with any prefixes or none.
const presencePath = `^/{0,2}(?:(?:[\w.-]+:)?presence/{1,2})?(?:[\w.-]+:)?`

var (
	tuplePath     = regexp.MustCompile(presencePath + `tuple\s*\[\s*@id\s*=\s*(?:"([^"]*)"|'([^']*)')\s*\]$`)
	publishIDPath = regexp.MustCompile(presencePath + `p-id$`)
)

// ParseFilter reads a filter. It passes over filters that are disabled or being
// removed. One that selects anything but one tuple is [ErrUnreadable].
func ParseFilter(data []byte) (Filter, error) {
	return parseBody(filterBody, data, func(r *reader, root *element) Filter {
		var f Filter
		for filter := range root.All(filterSpace, "filter") {
			if r.flagAttr(filter, "enabled") == False || r.flagAttr(filter, "remove") == True {
				continue
			}
			what := r.one(filter, "what")
			if what.Child(filterSpace, "exclude") != nil {
				r.fail(unreadable("exclude", "is not supported"))
			}
			for include := range what.All(filterSpace, "include") {
				f.include(r, include.Value())
			}
		}
		return f
	})
}

func (f *Filter) include(r *reader, path string) {
	if publishIDPath.MatchString(path) {
		return // it is sent whatever the filter
	}
	match := tuplePath.FindStringSubmatch(path)
	if match == nil || !isURI(match[1]+match[2]) {
		r.fail(unreadable("include", "does not select a tuple by its id"))
		return
	}
	id := TupleID(strings.Clone(match[1] + match[2]))
	if f.Tuple != "" && f.Tuple != id {
		r.fail(unreadable("include", conflict))
	}
	f.Tuple = id
}

// Marshal returns the body in its schema's form. The filter's own id is always
// the same, so that it replaces an earlier one.
func (f Filter) Marshal() ([]byte, error) {
	w := filterBody.begin()
	w.raw(`><ns-bindings><ns-binding prefix="pidf" urn="`, presenceSpace, `"/>`,
		`<ns-binding prefix="mcpttPI10" urn="`, affiliationSpace, `"/></ns-bindings><filter id="f1">`)
	if f.Tuple != "" {
		if !isURI(string(f.Tuple)) { // a URI has no quote that could end the literal
			w.fail(unreadable("include", invalidValue))
		}
		w.raw(`<what><include>//pidf:presence/pidf:tuple[@id="`)
		w.text("include", string(f.Tuple))
		w.raw(`"]</include></what>`)
	}
	w.close("filter")
	return filterBody.end(&w)
}
