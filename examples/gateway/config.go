package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// configFile is the JSON file.
type configFile struct {
	Host       string `json:"host"`
	Identities struct {
		Originating      sipmsg.URI `json:"originating"`
		Terminating      sipmsg.URI `json:"terminating"`
		PreEstablished   sipmsg.URI `json:"pre_established"`
		Group            sipmsg.URI `json:"group"`
		Private          sipmsg.URI `json:"private"`
		FirstToAnswer    sipmsg.URI `json:"first_to_answer"`
		AmbientListening sipmsg.URI `json:"ambient_listening"`
		Adhoc            sipmsg.URI `json:"adhoc"`
	} `json:"identities"`
	Services struct {
		Private          sipmsg.URI `json:"private"`
		FirstToAnswer    sipmsg.URI `json:"first_to_answer"`
		AmbientListening sipmsg.URI `json:"ambient_listening"`
		Adhoc            sipmsg.URI `json:"adhoc"`
		Regroup          sipmsg.URI `json:"regroup"`
	} `json:"services"`
	Priority struct {
		Normal        sipmsg.Priority `json:"normal"`
		ImminentPeril sipmsg.Priority `json:"imminent_peril"`
		Emergency     sipmsg.Priority `json:"emergency"`
	} `json:"priority"`
	TrustedPeers         []string     `json:"trusted_peers"`
	TrustedNames         []string     `json:"trusted_names"`
	MutualAid            []sipmsg.URI `json:"mutual_aid"`
	RestrictRegroups     bool         `json:"restrict_regroups"`
	RefuseUnauthorised   bool         `json:"refuse_unauthorised_priority"`
	PartnerParticipating sipmsg.URI   `json:"partner_participating"`
	Codecs               []string     `json:"codecs"`
	WatchParticipants    bool         `json:"watch_participants"`
	ServiceConfiguration string       `json:"service_configuration"`
	Users                []userEntry  `json:"users"`
	Groups               []groupEntry `json:"groups"`
}

type userEntry struct {
	Profile         string         `json:"profile"`
	ID              iwf.UserID     `json:"id"`
	Kind            iwf.UserKind   `json:"kind"`
	Answer          iwf.AnswerMode `json:"answer"`
	PublicID        sipmsg.URI     `json:"public_id"`
	Participating   sipmsg.URI     `json:"participating"`
	Allow           []string       `json:"allow"`
	N2              *int           `json:"n2"`
	N6              *int           `json:"n6"`
	PrivateCallList []iwf.UserID   `json:"private_call_list"`
}

type groupEntry struct {
	Document        string                `json:"document"`
	ID              iwf.GroupID           `json:"id"`
	Type            mcpttinfo.SessionType `json:"type"`
	Controlling     sipmsg.URI            `json:"controlling"`
	MaxParticipants int                   `json:"max_participants"`
	Members         []iwf.UserID          `json:"members"`
	RegroupedInto   iwf.GroupID           `json:"regrouped_into"`
	Constituents    []iwf.GroupID         `json:"constituents"`
}

func loadConfig(path string) (*iwf.Config, *directory.Static, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, fmt.Errorf("-config: %w", err)
	}
	var file configFile
	if err := decodeJSON(data, &file); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	config, err := file.config(filepath.Dir(path))
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, inFileTerms(err))
	}
	users, err := file.directory(filepath.Dir(path))
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, inFileTerms(err))
	}
	return config, users, nil
}

func (f *configFile) config(dir string) (*iwf.Config, error) {
	own, to := f.Identities, f.Services
	c := &iwf.Config{
		Host: f.Host,
		Identities: iwf.Identities{
			Originating: own.Originating, Terminating: own.Terminating, PreEstablished: own.PreEstablished, Group: own.Group,
			Private: own.Private, FirstToAnswer: own.FirstToAnswer, AmbientListening: own.AmbientListening, Adhoc: own.Adhoc,
		},
		Services: iwf.Services{
			Private: to.Private, FirstToAnswer: to.FirstToAnswer, AmbientListening: to.AmbientListening, Adhoc: to.Adhoc, Regroup: to.Regroup,
		},
		Priorities:  iwf.Priorities{Normal: f.Priority.Normal, ImminentPeril: f.Priority.ImminentPeril, Emergency: f.Priority.Emergency},
		Trust:       iwf.Trust{Names: f.TrustedNames},
		Radio:       iwf.RadioPolicy{WatchParticipants: f.WatchParticipants},
		Affiliation: iwf.AffiliationPolicy{CheckInterval: 6 * time.Hour, AllowRemoteProposals: true},
		Controlling: iwf.ControllingPolicy{
			AllowPrivate: true, AllowAdhoc: true, AllowRemotePriority: true, FollowRefusedList: true,
			PartnerParticipating: f.PartnerParticipating,
		},
		NonControlling: iwf.NonControllingPolicy{MutualAid: f.MutualAid, RestrictRegroups: f.RestrictRegroups},
		Participating:  iwf.ParticipatingPolicy{RefuseUnauthorisedPriority: f.RefuseUnauthorised},
	}
	var err error
	if c.Trust.Networks, err = each("trusted_peers", f.TrustedPeers, parseNetwork); err != nil {
		return nil, err
	}
	if c.Codecs, err = each("codecs", f.Codecs, sipmsg.ParseCodec); err != nil {
		return nil, err
	}
	if f.ServiceConfiguration != "" {
		if c.Priorities != (iwf.Priorities{}) {
			return nil, errors.New("field priority: service_configuration gives it already")
		}
		service, err := document(dir, f.ServiceConfiguration, directory.ParseServiceConfiguration)
		if err != nil {
			return nil, fmt.Errorf("service_configuration: %w", err)
		}
		service.Apply(c)
	}
	return c, c.Validate()
}

func (f *configFile) directory(dir string) (*directory.Static, error) {
	users, err := each("users", f.Users, func(e userEntry) (iwf.User, error) { return e.user(dir) })
	if err != nil {
		return nil, err
	}
	groups, err := each("groups", f.Groups, func(e groupEntry) (iwf.Group, error) { return e.group(dir) })
	if err != nil {
		return nil, err
	}
	return directory.New(users, groups)
}

// user starts from the profile, if any. The entry's values replace the
// profile's, and its lists add to them.
func (e userEntry) user(dir string) (iwf.User, error) {
	u, err := document(dir, e.Profile, directory.ParseUserProfile)
	if err != nil {
		return u, fmt.Errorf("profile: %w", err)
	}
	u.ID, u.Kind, u.Answer, u.PublicID, u.Participating = cmp.Or(e.ID, u.ID), e.Kind, e.Answer, e.PublicID, e.Participating
	u.MaxAffiliations, u.MaxGroupCalls = cmp.Or(e.N2, u.MaxAffiliations), cmp.Or(e.N6, u.MaxGroupCalls)
	u.PrivateCallList = append(u.PrivateCallList, e.PrivateCallList...)
	if u.Kind == iwf.ClientUser && u.PublicID == "" {
		return u, errors.New("field public_id: a client needs one")
	}
	allow, err := each("allow", e.Allow, directory.ParsePermission)
	u.Allow = append(u.Allow, allow...)
	return u, err
}

// group treats its document as user does a profile.
func (e groupEntry) group(dir string) (iwf.Group, error) {
	g, err := document(dir, e.Document, directory.ParseGroupDocument)
	if err != nil {
		return g, fmt.Errorf("document: %w", err)
	}
	g.ID, g.Type, g.Controlling = cmp.Or(e.ID, g.ID), cmp.Or(e.Type, g.Type), e.Controlling
	g.MaxParticipants, g.RegroupedInto = cmp.Or(e.MaxParticipants, g.MaxParticipants), cmp.Or(e.RegroupedInto, g.RegroupedInto)
	g.Constituents = append(g.Constituents, e.Constituents...)
	if g.Members == nil {
		g.Members = map[iwf.UserID]iwf.Member{}
	}
	for _, id := range e.Members {
		if _, listed := g.Members[id]; !listed {
			g.Members[id] = iwf.Member{}
		}
	}
	return g, nil
}

// document reads an XML file whose path may be relative to dir. No path gives the zero value.
func document[T any](dir, path string, parse func(name string, data []byte) (T, error)) (none T, _ error) {
	if path == "" {
		return none, nil
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return none, err
	}
	return parse(path, data)
}

// each converts a list, and names the item at fault.
func each[From, To any](field string, items []From, convert func(From) (To, error)) ([]To, error) {
	var converted []To
	for i, item := range items {
		value, err := convert(item)
		if err != nil {
			return nil, fmt.Errorf("%s[%d]: %w", field, i, err)
		}
		converted = append(converted, value)
	}
	return converted, nil
}

// parseNetwork also takes a single address.
func parseNetwork(text string) (netip.Prefix, error) {
	if strings.Contains(text, "/") {
		return netip.ParsePrefix(text)
	}
	ip, err := netip.ParseAddr(text)
	return netip.PrefixFrom(ip, ip.BitLen()), err
}
