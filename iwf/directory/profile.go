package directory

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// ParseUserProfile reads a user profile (modelled on TS 24.484 8.3): the MCPTT
// ID, permissions, N2, N6, private call lists and organization. A profile does
// not say who serves the user, so the caller sets Kind and what goes with it.
// Implicit affiliations are not read, and a disabled profile is refused.
//
// The error wraps [iwf.ErrConfig], and gives name and the element at fault.
func ParseUserProfile(name string, data []byte) (iwf.User, error) {
	root := openDocument(name, data, "mcptt-user-profile", "urn:3gpp:mcptt:user-profile:1.0", commonPolicySpace)
	if status := root.one("Status"); status.denied() {
		status.fail("the profile is disabled")
	}
	u := iwf.User{
		MaxAffiliations: root.one("OnNetwork/MaxAffiliationsN2").limit(0),
		MaxGroupCalls:   root.one("Common/MCPTT-group-call/MaxSimultaneousCallsN6").limit(1),
		Organization:    root.one("Common/MissionCriticalOrganization").Value(),
		PrivateCallList: callList(root.all("Common/PrivateCall/PrivateCallList/PrivateCallURI")),
	}
	if id := root.one("Common/MCPTTUserID"); id.present() {
		u.ID = uriOf[iwf.UserID](id.one("uri-entry"))
	} else {
		u.ID = uriAttr[iwf.UserID](root, "XUI-URI")
	}

	// A permission that any rule grants is granted (RFC 4745 10.2).
	var refused []iwf.Permission
	for _, actions := range root.all("ruleset/rule/actions") {
		for _, action := range actions.children() {
			switch p := iwf.Permission(action.Name); {
			case !slices.Contains(permissions, p) || u.May(p):
			case action.boolean():
				u.Allow = append(u.Allow, p)
			default:
				refused = append(refused, p)
			}
		}
	}
	barred := func(p iwf.Permission) bool { return slices.Contains(refused, p) && !u.May(p) }
	if barred("allow-private-call-participation") {
		u.BarredIncoming = append(u.BarredIncoming, mcpttinfo.Private, mcpttinfo.FirstToAnswer)
	}
	if barred("allow-adhoc-group-call-participation") {
		u.BarredIncoming = append(u.BarredIncoming, mcpttinfo.Adhoc)
	}
	if !u.May("allow-to-receive-private-call-from-any-user") {
		u.IncomingPrivateCallList = callList(root.all("OnNetwork/IncomingPrivateCallList/PrivateCallURI"))
	}
	return outcome(root, u)
}

// callList insists on each entry's URI, because an empty list allows anyone.
func callList(entries []node) []iwf.UserID {
	for i, entry := range entries {
		entries[i] = entry.one("uri-entry")
	}
	return urisOf[iwf.UserID](entries)
}
