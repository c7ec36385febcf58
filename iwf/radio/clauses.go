package radio

import "github.com/mcptt-iwf/mcptt/mcpttinfo"

// The clauses of TR 24.883 that this role implements.
const (
	sendingInvite   = "106.3.2.1.3"
	prearrangedCall = "110.1.1.2.1.1"
	chatCall        = "110.1.2.2.1.1"
	terminating     = "110.1.1.3.2"
	groupUpgrade    = "110.1.2.2.1.4"
	emergencyCancel = "110.1.1.2.1.4"
	perilCancel     = "110.1.1.2.1.5"
	privateReinvite = "111.1.1.2.1.3"
)

// The clauses of TS 24.379 on which the rest is modelled.
const (
	commencement   = "6.2.3"
	leaving        = "6.2.4"
	released       = "6.2.6"
	promisedInfo   = "6.2.8.1.13"
	groupReinvite  = "10.1.1.2.1.6"
	conferenceInfo = "10.1.3.2"
	privateCall    = "11.1.1.2.1.1"
	privateCancel  = "11.1.1.2.1.4"
	privateUpgrade = "11.1.1.2.1.5"
	alertRaise     = "12.1.1.1"
	alertCancel    = "12.1.1.2"
	alertReceive   = "12.1.1.3"
	userState      = "G.1"
	groupState     = "G.3"
)

// rfcSIP governs where no clause has a step.
const rfcSIP = "RFC 3261"

// The triggers of a clause's step lists.
const (
	onCommand = "command"
	onInvite  = "INVITE"
	onSuccess = "2xx"
	onFailure = "4xx-6xx"
	onInfo    = "INFO"
)

// setupClause is the clause under which the call was placed.
func (c call) setupClause() string {
	switch {
	case c.isPrivate():
		return privateCall
	case c.Type == mcpttinfo.Chat:
		return chatCall
	default:
		return prearrangedCall
	}
}

// either picks the clause for a group call or the one for a private call.
func (c call) either(group, private string) string {
	if c.isPrivate() {
		return private
	}
	return group
}
