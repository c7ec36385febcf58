package mcpttinfo

import (
	"slices"
	"strings"
)

// schemaOf returns the rule for the root of a body.
func schemaOf(root string) (rule, bool) {
	switch root {
	case infoBody.root:
		return infoSchema().in(infoSpace), true
	case locationBody.root:
		return locationSchema().in(locationSpace), true
	case presenceBody.root:
		return presenceSchema().in(presenceSpace), true
	case filterBody.root:
		return filterSchema().in(filterSpace), true
	case commandBody.root:
		return commandSchema().in(commandSpace), true
	case listsBody.root:
		return listsSchema().in(listsSpace), true
	case conferenceBody.root:
		return conferenceSchema().in(conferenceSpace), true
	case regroupBody.root:
		return regroupSchema().in(regroupSpace), true
	case floorRequestBody.root:
		return floorRequestSchema().in(floorRequestSpace), true
	}
	return rule{}, false
}

func infoSchema() rule {
	ext := rule{name: "anyExt", extension: infoExtensionRule}
	var params []rule
	for _, f := range infoFields[:firstInfoExtension] {
		if f.name == multicastKeysName {
			params = append(params, opaque(f.name))
		} else {
			params = append(params, leaf(f.name, f.form))
		}
	}
	return sequence(infoBody.root, sequence("mcptt-Params", append(params, foreign, ext)...), foreign, ext)
}

func infoExtensionRule(name string) (rule, bool) {
	if n := infoFieldIndex(&element{Name: name}); n >= firstInfoExtension {
		return leaf(name, infoFields[n].form), true
	}
	if f, ok := infoExtensionForm(name); ok {
		return leaf(name, f), true
	}
	structures := []string{
		"forwarding-immediate-list", "forwarding-other-list", "PrivateCallKMSURI",
		"selected-user-profile-index", "adhoc-alert-participant-list", "adhoc-alert-participant-not-ack-list",
	}
	return opaque(name), slices.Contains(structures, name)
}

func locationSchema() rule {
	point := sequence("CurrentCoordinate",
		leaf("longitude", codedDegrees).required(), leaf("latitude", codedDegrees).required(), foreign, anyExt)
	current := sequence("CurrentLocation", opaque("CurrentServingEcgi"), opaque("NeighbouringEcgi").repeated(),
		opaque("MbmsSaId"), opaque("MbsfnArea"), point, foreign, anyExt)
	report := sequence("Report", leaf("TriggerId", plainText).repeated(), leaf("mcptt-reporting-uri", plainURI),
		current.required(), foreign, anyExt).with(requiredAttr("ReportType", oneOf("Emergency", "NonEmergency")))
	return choice(locationBody.root,
		opaque("Configuration").repeated(), opaque("Request").repeated(), report.repeated(), foreign, anyExt.repeated())
}

func presenceSchema() rule {
	dateTime := form{valid: func(s string) bool { _, ok := parseDateTime(s); return ok }}
	affiliation := opaque("affiliation").with(optionalAttr("group", plainURI), optionalAttr("client", plainURI),
		optionalAttr("status", sentStatus), optionalAttr("expires", dateTime))
	affiliation.oneAttrOf = []string{"group", "client"}
	status := extended(sequence("status", leaf("basic", oneOf("open", "closed")), foreign),
		affiliation.repeated(), opaque("functionalAlias").repeated())
	tuple := sequence("tuple", status.required(), foreign, opaque("contact"), opaque("note").repeated(), opaque("timestamp"))
	return extended(
		sequence(presenceBody.root, tuple.with(requiredAttr("id", plainURI)).repeated(), opaque("note").repeated(), foreign),
		leaf("p-id", plainText), opaque("groupStatus"), opaque("additionalData"),
	).with(requiredAttr("entity", plainURI))
}

// extended lets MCPTT's elements stand among the foreign ones that end r.
func extended(r rule, extensions ...rule) rule {
	place := len(r.children) - 1
	for _, x := range extensions {
		x.place = place
		r.children = append(r.children, x.in(affiliationSpace))
	}
	return r
}

func filterSchema() rule {
	binding := opaque("ns-binding").with(requiredAttr("prefix", plainText), requiredAttr("urn", plainURI))
	what := sequence("what", leaf("include", plainText).repeated(), leaf("exclude", plainText).repeated(), foreign)
	filter := sequence("filter", what, opaque("trigger").repeated(), foreign).
		with(requiredAttr("id", plainText), optionalAttr("enabled", plainBoolean), optionalAttr("remove", plainBoolean))
	return sequence(filterBody.root, sequence("ns-bindings", binding.required().repeated()), filter.required().repeated())
}

func commandSchema() rule {
	group := leaf("group", plainURI).required().repeated()
	return sequence(commandBody.root,
		sequence("affiliate", group, anyExt, foreign), sequence("de-affiliate", group, anyExt, foreign), anyExt, foreign)
}

func listsSchema() rule {
	// Header fields may hold what an identity may not.
	uri := form{valid: func(s string) bool { id, _, _ := strings.Cut(s, "?"); return isURI(id) }}
	entry := opaque("entry").with(requiredAttr("uri", uri),
		attrRule{name: "copyControl", space: copyControlSpace, form: copyControlForm},
		attrRule{name: "anonymize", space: copyControlSpace, form: plainBoolean})
	list := choice("list", rule{}, opaque("display-name"),
		entry.repeated(), opaque("external").repeated(), opaque("entry-ref").repeated(), foreign).repeated()
	list.children[0] = list // lists nest
	return sequence(listsBody.root, list)
}

func conferenceSchema() rule {
	state := optionalAttr("state", stateForm)
	endpoint := sequence("endpoint", opaque("display-text"), opaque("referred"), leaf("status", participantStatusForm),
		opaque("joining-method"), opaque("joining-info"), opaque("disconnection-method"), opaque("disconnection-info"),
		opaque("media").repeated(), opaque("call-info"), foreign).with(state)
	user := sequence("user", opaque("display-text"), opaque("associated-aors"), opaque("roles"), opaque("languages"),
		opaque("cascaded-focus"), endpoint.repeated(), foreign).with(optionalAttr("entity", plainURI), state)
	return sequence(conferenceBody.root, opaque("conference-description"), opaque("host-info"), opaque("conference-state"),
		sequence("users", user.repeated(), foreign).with(state), opaque("sidebars-by-ref"), opaque("sidebars-by-val"), foreign,
	).with(requiredAttr("entity", plainURI), state, optionalAttr("version", unsigned(32)))
}

func regroupSchema() rule {
	holder := func(name string, item rule) rule { return sequence(name, item, foreign, anyExt) }
	return holder(regroupBody.root, sequence(regroupParams,
		holder(regroupPreconfig, leaf(preconfiguredGroup, plainURI)).required(),
		holder(regroupURI, leaf(regroupURI, plainURI).required()).required(),
		holder(regroupGroups, leaf("group", plainURI).required().repeated()),
		holder(regroupUsers, leaf("user", plainURI).required().repeated()),
		leaf(regroupAction, regroupActionForm).required(), foreign, anyExt))
}

func floorRequestSchema() rule {
	track := sequence("track-info", leaf("queueing-capability", unsigned(1)).required(),
		leaf("participant-type", plainText).required(), leaf(floorReference, unsigned(32)).required().repeated(), anyExt)
	return sequence(floorRequestBody.root, leaf("floor-type", floorTypeForm).required(), leaf("ssrc", unsigned(32)).required(),
		leaf("floor-priority", unsigned(8)).required(), leaf("user-id", plainURI).required(), track.required(),
		leaf("floor-indicator", unsigned(16)).required(), anyExt, foreign)
}
