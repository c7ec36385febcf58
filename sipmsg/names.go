package sipmsg

import "strings"

// Header field names, in the spelling that [Read] gives them. A name ends in
// Field where a type has the plain one.
const (
	// RFC 3261.
	Accept             = "Accept"
	AcceptEncoding     = "Accept-Encoding"
	AcceptLanguage     = "Accept-Language"
	AlertInfo          = "Alert-Info"
	Allow              = "Allow"
	AuthenticationInfo = "Authentication-Info"
	Authorization      = "Authorization"
	CallID             = "Call-ID"
	CallInfo           = "Call-Info"
	Contact            = "Contact"
	ContentDisposition = "Content-Disposition"
	ContentEncoding    = "Content-Encoding"
	ContentLanguage    = "Content-Language"
	ContentLength      = "Content-Length"
	ContentType        = "Content-Type"
	CSeq               = "CSeq"
	Date               = "Date"
	ErrorInfo          = "Error-Info"
	Expires            = "Expires"
	From               = "From"
	InReplyTo          = "In-Reply-To"
	MaxForwards        = "Max-Forwards"
	MIMEVersion        = "MIME-Version"
	MinExpires         = "Min-Expires"
	Organization       = "Organization"
	PriorityField      = "Priority"
	ProxyAuthenticate  = "Proxy-Authenticate"
	ProxyAuthorization = "Proxy-Authorization"
	ProxyRequire       = "Proxy-Require"
	RecordRoute        = "Record-Route"
	ReplyTo            = "Reply-To"
	Require            = "Require"
	RetryAfter         = "Retry-After"
	Route              = "Route"
	Server             = "Server"
	Subject            = "Subject"
	Supported          = "Supported"
	Timestamp          = "Timestamp"
	To                 = "To"
	Unsupported        = "Unsupported"
	UserAgent          = "User-Agent"
	Via                = "Via"
	WarningField       = "Warning"
	WWWAuthenticate    = "WWW-Authenticate"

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
	AcceptContact      = "Accept-Contact"
	RejectContact      = "Reject-Contact"
	RequestDisposition = "Request-Disposition"

	// RFC 3891.
	Replaces = "Replaces"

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

// knownNames maps each lower-case or compact name to its canonical spelling.
var knownNames = func() map[string]string {
	names := map[string]string{
		"a": AcceptContact, "b": ReferredBy, "c": ContentType, "d": RequestDisposition,
		"e": ContentEncoding, "f": From, "i": CallID, "j": RejectContact, "k": Supported,
		"l": ContentLength, "m": Contact, "o": Event, "r": ReferTo, "s": Subject,
		"t": To, "u": AllowEvents, "v": Via, "x": SessionExpiresField,
	}
	for _, name := range []string{
		Accept, AcceptEncoding, AcceptLanguage, AlertInfo, Allow, AuthenticationInfo,
		Authorization, CallID, CallInfo, Contact, ContentDisposition, ContentEncoding,
		ContentLanguage, ContentLength, ContentType, CSeq, Date, ErrorInfo, Expires,
		From, InReplyTo, MaxForwards, MIMEVersion, MinExpires, Organization,
		PriorityField, ProxyAuthenticate, ProxyAuthorization, ProxyRequire, RecordRoute,
		ReplyTo, Require, RetryAfter, Route, Server, Subject, Supported, Timestamp, To,
		Unsupported, UserAgent, Via, WarningField, WWWAuthenticate, ContentID,
		ContentTransferEncoding, RAck, RSeq, Privacy, PAssertedIdentity,
		PPreferredIdentity, Reason, ReferTo, AcceptContact, RejectContact,
		RequestDisposition, Replaces, ReferredBy, SIPETag, SIPIfMatch, MinSE,
		SessionExpiresField, AcceptResourcePriority, ResourcePriority, ReferSub,
		TargetDialog, PAnswerState, PRefusedURIList, AnswerMode, PrivAnswerMode,
		PAssertedService, PPreferredService, InfoPackage, RecvInfo, AllowEvents, Event,
		SubscriptionState, FeatureCaps,
	} {
		names[strings.ToLower(name)] = name
	}
	return names
}()

// canonicalName returns the long spelling of a known name, and others unchanged.
func canonicalName(name string) string {
	var key [32]byte
	if len(name) > len(key) {
		return name
	}
	for i := range len(name) {
		key[i] = lower(name[i])
	}
	if known, ok := knownNames[string(key[:len(name)])]; ok {
		return known
	}
	return name
}
