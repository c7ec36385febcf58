package sipmsg

// Header field names, in the spelling that [Read] gives them. A name ends in
// Field where a type has the plain one.
const (
	// RFC 3261.
	Accept             = "Accept"
	AcceptEncoding     = "Accept-Encoding"
	AlertInfo          = "Alert-Info"
	Allow              = "Allow"
	CallID             = "Call-ID"
	Contact            = "Contact"
	ContentDisposition = "Content-Disposition"
	ContentEncoding    = "Content-Encoding"
	ContentLength      = "Content-Length"
	ContentType        = "Content-Type"
	CSeq               = "CSeq"
	Date               = "Date"
	Expires            = "Expires"
	From               = "From"
	MaxForwards        = "Max-Forwards"
	MinExpires         = "Min-Expires"
	Organization       = "Organization"
	RecordRoute        = "Record-Route"
	Require            = "Require"
	RetryAfter         = "Retry-After"
	Route              = "Route"
	Server             = "Server"
	Subject            = "Subject"
	Supported          = "Supported"
	Timestamp          = "Timestamp"
	To                 = "To"
	Unsupported        = "Unsupported"
	Via                = "Via"
	WarningField       = "Warning"

	// RFC 2045.
	ContentID               = "Content-ID"
	ContentTransferEncoding = "Content-Transfer-Encoding"

	// RFC 3262.
	RAck = "RAck"
	RSeq = "RSeq"

	// RFC 3323.
	Privacy = "Privacy"

	// RFC 3325.
	PAssertedIdentity  = "P-Asserted-Identity"
	PPreferredIdentity = "P-Preferred-Identity"

	// RFC 3326.
	Reason = "Reason"

	// RFC 3515.
	ReferTo = "Refer-To"

	// RFC 3841.
	AcceptContact = "Accept-Contact"
	RejectContact = "Reject-Contact"

	// RFC 3892.
	ReferredBy = "Referred-By"

	// RFC 3903.
	SIPETag    = "SIP-ETag"
	SIPIfMatch = "SIP-If-Match"

	// RFC 4028.
	MinSE               = "Min-SE"
	SessionExpiresField = "Session-Expires"

	// RFC 4412.
	AcceptResourcePriority = "Accept-Resource-Priority"
	ResourcePriority       = "Resource-Priority"

	// RFC 4488.
	ReferSub = "Refer-Sub"

	// RFC 4538.
	TargetDialog = "Target-Dialog"

	// RFC 4964.
	PAnswerState = "P-Answer-State"

	// RFC 5318.
	PRefusedURIList = "P-Refused-URI-List"

	// RFC 5373.
	AnswerMode     = "Answer-Mode"
	PrivAnswerMode = "Priv-Answer-Mode"

	// RFC 6050.
	PAssertedService  = "P-Asserted-Service"
	PPreferredService = "P-Preferred-Service"

	// RFC 6086.
	InfoPackage = "Info-Package"
	RecvInfo    = "Recv-Info"

	// RFC 6665.
	AllowEvents       = "Allow-Events"
	Event             = "Event"
	SubscriptionState = "Subscription-State"

	// RFC 6809.
	FeatureCaps = "Feature-Caps"
)

// compactNames are the long names of the one-letter ones.
var compactNames = [...]string{
	'a': AcceptContact, 'b': ReferredBy, 'c': ContentType, 'd': "Request-Disposition",
	'e': ContentEncoding, 'f': From, 'i': CallID, 'j': RejectContact, 'k': Supported,
	'l': ContentLength, 'm': Contact, 'o': Event, 'r': ReferTo, 's': Subject,
	't': To, 'u': AllowEvents, 'v': Via, 'x': SessionExpiresField,
}

// knownNames lists the canonical names by length and first letter, which
// leaves few to compare.
var knownNames = func() (table [32][32][]string) {
	for _, name := range []string{
		Accept, AcceptEncoding, AlertInfo, Allow, CallID, Contact, ContentDisposition,
		ContentEncoding, ContentLength, ContentType, CSeq, Date, Expires, From, MaxForwards,
		MinExpires, Organization, RecordRoute, Require, RetryAfter, Route, Server, Subject,
		Supported, Timestamp, To, Unsupported, Via, WarningField, ContentID,
		ContentTransferEncoding, RAck, RSeq, Privacy, PAssertedIdentity, PPreferredIdentity,
		Reason, ReferTo, AcceptContact, RejectContact, ReferredBy, SIPETag, SIPIfMatch,
		MinSE, SessionExpiresField, AcceptResourcePriority, ResourcePriority, ReferSub,
		TargetDialog, PAnswerState, PRefusedURIList, AnswerMode, PrivAnswerMode,
		PAssertedService, PPreferredService, InfoPackage, RecvInfo, AllowEvents, Event,
		SubscriptionState, FeatureCaps,
		"Accept-Language", "Authentication-Info", "Authorization", "Call-Info",
		"Content-Language", "Error-Info", "In-Reply-To", "MIME-Version", "Priority",
		"Proxy-Authenticate", "Proxy-Authorization", "Proxy-Require", "Reply-To",
		"Request-Disposition", "User-Agent", "WWW-Authenticate", "Replaces",
	} {
		list := &table[len(name)][name[0]%32]
		*list = append(*list, name)
	}
	return table
}()

// knownName returns the long spelling of a known name, and others unchanged.
func knownName(name string) (canonical string, known bool) {
	switch {
	case name == "" || len(name) >= len(knownNames):
	case len(name) == 1:
		if c := int(lower(name[0])); c < len(compactNames) && compactNames[c] != "" {
			return compactNames[c], true
		}
	default:
		for _, candidate := range knownNames[len(name)][name[0]%32] {
			if sameFold(name, candidate) {
				return candidate, true
			}
		}
	}
	return name, false
}

func canonicalName(name string) string {
	name, _ = knownName(name)
	return name
}
