package mcpttinfo

// Regroup creates or removes a regroup that takes its configuration from a
// preconfigured group (modelled on TS 24.379 F.7). A parsed Regroup also carries
// the elements that have no field here, and Marshal writes those again.
type Regroup struct {
	Action             RegroupAction
	URI                GroupID   // <mcptt-regroup-uri>: the regroup itself
	PreconfiguredGroup GroupID   // may be empty
	Groups             []GroupID // for a group regroup
	Users              []UserID  // for a user regroup

	rest regroupExtensions
}

type regroupExtensions struct{ root, params, preconfigured, uri, groups, users extensions }

// RegroupAction is what a [Regroup] asks for.
type RegroupAction string

// The actions.
const (
	CreateRegroup RegroupAction = "create"
	RemoveRegroup RegroupAction = "remove"
)

var regroupActionForm = oneOf(CreateRegroup, RemoveRegroup)

const (
	regroupParams      = "mcpttregroup-Params"
	regroupPreconfig   = "preconfig-group-id"
	preconfiguredGroup = "preconfigured-group"
	regroupURI         = "mcptt-regroup-uri" // names both an element and its child
	regroupGroups      = "groups-for-regroup"
	regroupUsers       = "users-for-regroup"
	regroupAction      = "regroup-action"
)

// ParseRegroup reads a regroup body. It also takes the two single URIs without
// the extra element that the schema puts around each.
func ParseRegroup(data []byte) (Regroup, error) {
	return parseBody(regroupBody, data, func(r *reader, root *element) Regroup {
		params := r.one(root, regroupParams)
		g := Regroup{
			Action: RegroupAction(r.mandatory(params, regroupAction, regroupActionForm)),
			Groups: readURIs[GroupID](r, params, regroupGroups, "group"),
			Users:  readURIs[UserID](r, params, regroupUsers, "user"),
		}
		g.URI, g.rest.uri = readNestedURI(r, params, regroupURI, regroupURI)
		if g.URI == "" {
			r.fail(unreadable(regroupURI, missing))
		}
		g.PreconfiguredGroup, g.rest.preconfigured = readNestedURI(r, params, regroupPreconfig, preconfiguredGroup)
		if flat := GroupID(r.optional(params, preconfiguredGroup, plainURI)); flat != "" {
			if g.PreconfiguredGroup != "" && g.PreconfiguredGroup != flat {
				r.fail(unreadable(preconfiguredGroup, conflict))
			}
			g.PreconfiguredGroup = flat
		}
		if len(g.Groups) > 0 {
			g.rest.groups = extensionsOf(r.one(params, regroupGroups), regroupSpace, "group")
		}
		if len(g.Users) > 0 {
			g.rest.users = extensionsOf(r.one(params, regroupUsers), regroupSpace, "user")
		}
		g.rest.params = extensionsOf(params, regroupSpace,
			regroupPreconfig, preconfiguredGroup, regroupURI, regroupGroups, regroupUsers, regroupAction)
		g.rest.root = extensionsOf(root, regroupSpace, regroupParams)
		return g
	})
}

func readNestedURI(r *reader, params *element, outer, inner string) (GroupID, extensions) {
	e := r.one(params, outer)
	if e.Value() != "" || e.Child(regroupSpace, uriWrapper) != nil {
		return GroupID(r.item(e, plainURI)), extensions{}
	}
	return GroupID(r.optional(e, inner, plainURI)), extensionsOf(e, regroupSpace, inner)
}

// Marshal returns the body in its schema's form. Action and URI are mandatory.
func (g Regroup) Marshal() ([]byte, error) {
	w := regroupBody.begin()
	w.raw(">")
	w.open(regroupParams)
	w.open(regroupPreconfig)
	if g.PreconfiguredGroup != "" {
		plainURI.write(&w, preconfiguredGroup, string(g.PreconfiguredGroup))
	}
	w.extensions(g.rest.preconfigured)
	w.close(regroupPreconfig)
	writeURIs(&w, regroupURI, regroupURI, []GroupID{g.URI}, g.rest.uri)
	writeURIs(&w, regroupGroups, "group", g.Groups, g.rest.groups)
	writeURIs(&w, regroupUsers, "user", g.Users, g.rest.users)
	regroupActionForm.write(&w, regroupAction, string(g.Action))
	w.extensions(g.rest.params)
	w.close(regroupParams)
	w.extensions(g.rest.root)
	return regroupBody.end(&w)
}
