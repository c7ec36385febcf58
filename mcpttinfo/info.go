package mcpttinfo

// Info is the MCPTT information body (TS 24.379 F.1). An empty string or an
// [Absent] flag stands for an element that is not there.
//
// Info is a plain, comparable value: changing a copy never affects the
// original. A parsed Info also carries every element that has no field here,
// and Marshal writes those again. To pass none of them on, start from Info{}.
type Info struct {
	SessionType  SessionType // <session-type>
	RequestURI   Target      // <mcptt-request-uri>
	CallingUser  UserID      // <mcptt-calling-user-id>
	CalledParty  Target      // <mcptt-called-party-id>
	CallingGroup GroupID     // <mcptt-calling-group-id>

	Emergency         Flag // <emergency-ind>
	Alert             Flag // <alert-ind>
	ImminentPeril     Flag // <imminentperil-ind>
	Broadcast         Flag // <broadcast-ind>
	AlertAcknowledged Flag // <alert-ind-rcvd>
	AdhocEmergency    Flag // <adhoc-emergency-ind>

	Organization    string     // <mc-org>
	FloorState      FloorState // <floor-state>
	AssociatedGroup GroupID    // <associated-group-id>
	// PlainAssociatedGroup selects the unwrapped form that AssociatedGroup has
	// up to Release 17. ParseInfo sets it on reading that form.
	PlainAssociatedGroup bool
	OriginatedBy         UserID   // <originated-by>
	ClientID             ClientID // <mcptt-client-id>
	// MulticastKeys is the whole <MKFC-GKTPs> element as self-contained XML.
	MulticastKeys string

	AmbientListening   AmbientType   // <ambient-listening-type>
	ReleaseReason      ReleaseReason // <release-reason>
	Criteria           string        // selects the participants of an adhoc call
	PreconfiguredGroup GroupID       // <preconfigured-group-id>
	EndToEndSecurity   Flag          // <end-to-end-security>

	accessToken, required, gatewayUsage fragment
	params, root                        extensions
}

// SessionType is the kind of call. The schema allows any text, so ParseInfo
// can return a value that is not listed here.
type SessionType string

// The kinds of call.
const (
	Prearranged      SessionType = "prearranged"
	Chat             SessionType = "chat"
	Private          SessionType = "private"
	FirstToAnswer    SessionType = "first-to-answer"
	AmbientListening SessionType = "ambient-listening"
	Adhoc            SessionType = "adhoc"
)

// FloorState says whether anyone is talking in a call that is being merged.
type FloorState string

// The states of the floor.
const (
	FloorIdle  FloorState = "floor-idle"
	FloorTaken FloorState = "floor-taken"
)

// AmbientType says which end started an ambient listening call.
type AmbientType string

// The kinds of ambient listening call.
const (
	RemoteInit AmbientType = "remote-init" // started by the listener
	LocalInit  AmbientType = "local-init"  // started by the user who is listened to
)

// ReleaseReason says why a server ended a call.
type ReleaseReason string

// The reasons that the schema allows.
const (
	PrivateCallExpiry       ReleaseReason = "private-call-expiry"
	AdministratorAction     ReleaseReason = "administrator-action"
	NotSelectedForCall      ReleaseReason = "not selected for call"
	CallForListenedToClient ReleaseReason = "call-request-for-listened-to-client"
	CallByListenedToClient  ReleaseReason = "call-request-initiated-by-listened-to-client"
	KeyAuthenticationFailed ReleaseReason = "authentication of the MIKEY-SAKE I_MESSAGE failed"
)

// Marshal returns the body in its schema's form. It refuses an [Unreadable]
// flag, and any other value that [ParseInfo] would not read.
func (i Info) Marshal() ([]byte, error) {
	w := infoBody.begin()
	w.raw("><mcptt-Params>")
	slots := i.slots()
	for n := range firstInfoExtension {
		i.writeField(&w, n, slots[n])
	}
	w.raw(string(i.params.foreign))

	before := len(w.buf)
	w.open("anyExt")
	empty := len(w.buf)
	for n := firstInfoExtension; n < len(slots); n++ {
		i.writeField(&w, n, slots[n])
	}
	w.raw(string(i.params.anyExt))
	if len(w.buf) == empty {
		w.buf = w.buf[:before]
	} else {
		w.close("anyExt")
	}

	w.close("mcptt-Params")
	w.extensions(i.root)
	return infoBody.end(&w)
}

func (i *Info) writeField(w *writer, n int, s slot) {
	field := &infoFields[n]
	switch {
	case s.carried != nil:
		w.raw(string(*s.carried))
	case s.flag != nil:
		if *s.flag != Absent {
			field.form.write(w, field.name, s.flag.String())
		}
	case *s.text == "":
	case field.name == multicastKeysName:
		writeMulticastKeys(w, *s.text)
	case field.name == associatedGroupName && i.PlainAssociatedGroup:
		plainURI.write(w, field.name, *s.text)
	default:
		field.form.write(w, field.name, *s.text)
	}
}

// writeMulticastKeys parses the caller's XML and writes it afresh, so that it
// cannot add anything beside the one element.
func writeMulticastKeys(w *writer, keys string) {
	e, err := body{multicastKeysName, infoSpace, smallLimits}.parse([]byte(keys))
	if err != nil {
		w.fail(err)
		return
	}
	w.copy(e, infoSpace)
}
