package directory

import (
	"fmt"
	"slices"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// ParsePermission returns the permission of that name in TS 24.484, whether or
// not a procedure checks it. Any other name is an error that wraps
// [iwf.ErrConfig], so that a misspelling cannot deny a user an emergency call.
func ParsePermission(name string) (iwf.Permission, error) {
	if p := iwf.Permission(name); slices.Contains(permissions, p) {
		return p, nil
	}
	return "", fmt.Errorf("%w: %q is not a permission of TS 24.484", iwf.ErrConfig, name)
}

var permissions = []iwf.Permission{
	"allow-activate-adhoc-group-emergency-alert", "allow-activate-emergency-alert",
	"allow-adhoc-group-call", "allow-adhoc-group-call-participation",
	"allow-automatic-commencement", "allow-call-forward-manual-input",
	"allow-call-forwarding", "allow-call-transfer",
	"allow-call-transfer-to-any-user", "allow-cancel-adhoc-group-emergency-alert",
	"allow-cancel-emergency-alert", "allow-cancel-group-emergency",
	"allow-cancel-imminent-peril", "allow-cancel-private-call-call-back",
	"allow-cancel-private-emergency-call", "allow-create-delete-user-alias",
	"allow-create-group-broadcast-group", "allow-create-user-broadcast-group",
	"allow-emergency-adhoc-group-call", "allow-emergency-group-call",
	"allow-emergency-private-call", "allow-enable-disable-UE",
	"allow-enable-disable-user", "allow-failure-restriction",
	"allow-force-auto-answer", "allow-functional-alias-binding-with-group",
	"allow-imminent-peril-adhoc-group-call", "allow-imminent-peril-call",
	"allow-imminent-peril-change", "allow-listen-both-overriding-and-overridden",
	"allow-location-info-when-talking", "allow-manual-commencement",
	"allow-manual-off-network-switch", "allow-off-network-group-call-change-to-emergency",
	"allow-offnetwork", "allow-override-of-transmission",
	"allow-presence-status", "allow-private-call",
	"allow-private-call-floor-control-protection", "allow-private-call-media-protection",
	"allow-private-call-participation", "allow-private-call-to-any-user",
	"allow-query-availability-for-private-calls", "allow-query-functional-alias-other-user",
	"allow-recommend-to-affiliate-other-users", "allow-regroup",
	"allow-request-affiliated-groups", "allow-request-first-to-answer-call",
	"allow-request-locally-initiated-ambient-listening", "allow-request-presence",
	"allow-request-private-call-call-back", "allow-request-remote-init-group-call",
	"allow-request-remote-init-private-call", "allow-request-remote-initiated-ambient-listening",
	"allow-request-to-affiliate-other-users", "allow-revoke-transmit",
	"allow-takeover-functional-alias-other-user", "allow-to-modify-adhoc-group-call-participants-info",
	"allow-to-receive-non-acknowledged-users-information", "allow-to-receive-private-call-from-any-user",
	"allow-to-recv-adhoc-group-call-participants-info", "allow-to-recv-adhoc-group-emergency-alert-participants-info",
	"allow-to-setup-adhoc-group-call-using-emergency-alert-adhoc-group", "allow-transmit-during-override",
	"allow-trigger-remote-floor-request",
}
