package mcpttinfo

const (
	associatedGroupName = "associated-group-id"
	multicastKeysName   = "MKFC-GKTPs"

	// firstInfoExtension is the index of the first of infoFields that is
	// written inside anyExt.
	firstInfoExtension = 19
)

type infoField struct {
	name string
	form form
}

// infoFields lists the children of mcptt-Params in schema order, then the
// children of anyExt for which Info has a field.
var infoFields = [...]infoField{
	{"mcptt-access-token", wrappedText},
	{"session-type", plainLine},
	{"mcptt-request-uri", wrappedURI},
	{"mcptt-calling-user-id", wrappedURI},
	{"mcptt-called-party-id", wrappedURI},
	{"mcptt-calling-group-id", wrappedURI},
	{"required", wrappedBoolean},
	{"emergency-ind", wrappedBoolean},
	{"alert-ind", wrappedBoolean},
	{"imminentperil-ind", wrappedBoolean},
	{"broadcast-ind", plainBoolean},
	{"mc-org", plainText},
	{"floor-state", oneOf(FloorIdle, FloorTaken)},
	{associatedGroupName, wrappedURI},
	{"originated-by", wrappedURI},
	{multicastKeysName, plainText},
	{"mcptt-client-id", wrappedLine},
	{"alert-ind-rcvd", wrappedBoolean},
	{"gw-mcptt-usage", plainBoolean},

	{"ambient-listening-type", oneOf(RemoteInit, LocalInit)},
	{"release-reason", oneOf(PrivateCallExpiry, AdministratorAction, NotSelectedForCall,
		CallForListenedToClient, CallByListenedToClient, KeyAuthenticationFailed)},
	{"end-to-end-security", plainBoolean},
	{"call-participants-criterias", plainText}, //nolint:misspell // the schema spells it so
	{"preconfigured-group-id", plainURI},
	{"adhoc-emergency-ind", plainBoolean},
}

// A slot is where an Info keeps one of infoFields. One pointer is set.
type slot struct {
	text    *string
	flag    *Flag
	carried *fragment
}

// slots follows the order of infoFields.
func (i *Info) slots() [len(infoFields)]slot {
	return [...]slot{
		{carried: &i.accessToken},
		{text: (*string)(&i.SessionType)},
		{text: (*string)(&i.RequestURI)},
		{text: (*string)(&i.CallingUser)},
		{text: (*string)(&i.CalledParty)},
		{text: (*string)(&i.CallingGroup)},
		{carried: &i.required},
		{flag: &i.Emergency},
		{flag: &i.Alert},
		{flag: &i.ImminentPeril},
		{flag: &i.Broadcast},
		{text: &i.Organization},
		{text: (*string)(&i.FloorState)},
		{text: (*string)(&i.AssociatedGroup)},
		{text: (*string)(&i.OriginatedBy)},
		{text: &i.MulticastKeys},
		{text: (*string)(&i.ClientID)},
		{flag: &i.AlertAcknowledged},
		{carried: &i.gatewayUsage},

		{text: (*string)(&i.AmbientListening)},
		{text: (*string)(&i.ReleaseReason)},
		{flag: &i.EndToEndSecurity},
		{text: &i.Criteria},
		{text: (*string)(&i.PreconfiguredGroup)},
		{flag: &i.AdhocEmergency},
	}
}

// infoFieldIndex returns the place of e in infoFields, or -1.
func infoFieldIndex(e *element) int {
	if e.In(infoSpace) {
		for n := range infoFields {
			if infoFields[n].name == e.Name {
				return n
			}
		}
	}
	return -1
}

// infoExtensionForm returns the form of a child of anyExt that the schema of
// V20.0.0 declares with a single value, and for which Info has no field.
func infoExtensionForm(name string) (form, bool) {
	switch name {
	case "affiliation-required", "notify-remote-user", "emergency-alert-area-ind", "group-geo-area-ind",
		"call-to-functional-alias-ind", "call-transfer-ind", "call-forwarding-ind", "binding-ind",
		"transfer-announced-ind", "forwarding-target-is-functional-alias", "adhoc-grp-emg-alert-grp-ind",
		"adhoc-alert-ind", "adhoc-emergency-ind-rcvd", "adhoc-alert-ind-rcvd":
		return plainBoolean, true
	case "binding-fa-uri", "unbinding-fa-uri", "forwarded-by-mcptt-id", "forwarded-by-functional-alias",
		"forwarding-target-id", "forwarding-target-orig-id":
		return plainURI, true
	case "request-type", "response-type", "urgency-ind", "time-of-request", "forwarding-reason",
		"selected-group-change-outcome", "remotely-initiated-call-outcome", "transfer-call-outcome",
		"forwarding-call-outcome", "user-requested-priority", "used-priority", "forwarding-sequence-number",
		"replaces-header-value", "ric-app-level-priority", "ric-commencement-mode", "adhoc-additional-information":
		return plainText, true
	case "functional-alias-URI", "called-functional-alias-URI", "connected-functional-alias-URI",
		"location-of-functional-alias-URI", "non-acknowledged-user", "partner-mcptt-id", "primary-mcptt-id":
		return wrappedURI, true
	case "emergency-ind-rcvd", "multiple-devices-ind", "remotely-initiated-call-request-ind", "migration-auth-result":
		return wrappedBoolean, true
	case "req-type", "resp-type":
		return wrappedText, true
	}
	return form{}, false
}
