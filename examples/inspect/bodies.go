package main

import (
	"encoding/json"
	"fmt"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// information is the MCPTT information body, without its key material.
type information struct {
	SessionType        mcpttinfo.SessionType   `json:"session_type,omitzero"`
	RequestURI         mcpttinfo.Target        `json:"request_uri,omitzero"`
	CallingUser        mcpttinfo.UserID        `json:"calling_user,omitzero"`
	CalledParty        mcpttinfo.Target        `json:"called_party,omitzero"`
	CallingGroup       mcpttinfo.GroupID       `json:"calling_group,omitzero"`
	Emergency          indication              `json:"emergency,omitzero"`
	Alert              indication              `json:"alert,omitzero"`
	ImminentPeril      indication              `json:"imminent_peril,omitzero"`
	Broadcast          indication              `json:"broadcast,omitzero"`
	AlertAcknowledged  indication              `json:"alert_acknowledged,omitzero"`
	AdhocEmergency     indication              `json:"adhoc_emergency,omitzero"`
	Organization       string                  `json:"organization,omitzero"`
	FloorState         mcpttinfo.FloorState    `json:"floor_state,omitzero"`
	AssociatedGroup    mcpttinfo.GroupID       `json:"associated_group,omitzero"`
	OriginatedBy       mcpttinfo.UserID        `json:"originated_by,omitzero"`
	ClientID           mcpttinfo.ClientID      `json:"client_id,omitzero"`
	AmbientListening   mcpttinfo.AmbientType   `json:"ambient_listening,omitzero"`
	ReleaseReason      mcpttinfo.ReleaseReason `json:"release_reason,omitzero"`
	Criteria           string                  `json:"criteria,omitzero"`
	PreconfiguredGroup mcpttinfo.GroupID       `json:"preconfigured_group,omitzero"`
}

// indication is true, false or "unreadable", and left out when absent.
type indication mcpttinfo.Flag

func (i indication) MarshalJSON() ([]byte, error) {
	if f := mcpttinfo.Flag(i); f != mcpttinfo.Unreadable {
		return []byte(f.String()), nil
	}
	return json.Marshal(mcpttinfo.Unreadable.String())
}

type otherBodies struct {
	Location      *location                `json:"location,omitzero"`
	Recipients    []mcpttinfo.Target       `json:"recipients,omitempty"`
	Presence      *presence                `json:"presence,omitzero"`
	Filter        *mcpttinfo.TupleID       `json:"filter,omitzero"`
	Affiliate     []mcpttinfo.GroupID      `json:"affiliate,omitempty"`
	Deaffiliate   []mcpttinfo.GroupID      `json:"deaffiliate,omitempty"`
	Conference    *conference              `json:"conference,omitzero"`
	Regroup       *regroup                 `json:"regroup,omitzero"`
	FloorRequests []mcpttinfo.FloorRequest `json:"floor_requests,omitempty"`
	UnknownTypes  []string                 `json:"other_bodies,omitempty"`
}

type location struct {
	Emergency bool `json:"emergency"`
	*mcpttinfo.Coordinate
}

// presence holds either layout of the affiliation body.
type presence struct {
	Entity       string        `json:"entity"`
	PublishID    string        `json:"p_id,omitzero"`
	Affiliations []affiliation `json:"affiliations,omitempty"`
}

type affiliation struct {
	User   mcpttinfo.UserID            `json:"user,omitzero"`
	Client mcpttinfo.ClientID          `json:"client"`
	Group  mcpttinfo.GroupID           `json:"group,omitzero"`
	Status mcpttinfo.AffiliationStatus `json:"status,omitzero"`
}

type conference struct {
	Entity  mcpttinfo.GroupID       `json:"entity"`
	Partial bool                    `json:"partial"`
	Version uint32                  `json:"version"`
	Users   []mcpttinfo.Participant `json:"users,omitempty"`
}

type regroup struct {
	Action        mcpttinfo.RegroupAction `json:"action"`
	URI           mcpttinfo.GroupID       `json:"uri"`
	Preconfigured mcpttinfo.GroupID       `json:"preconfigured_group,omitzero"`
	Groups        []mcpttinfo.GroupID     `json:"groups,omitempty"`
	Users         []mcpttinfo.UserID      `json:"users,omitempty"`
}

var bodyReaders = map[string]func(*meaning, []byte) error{
	mcpttinfo.InfoType:     (*meaning).addInfo,
	mcpttinfo.PresenceType: (*meaning).addPresence,
	mcpttinfo.LocationType: func(s *meaning, body []byte) error {
		l, err := mcpttinfo.ParseLocation(body)
		s.Location = &location{l.Emergency, l.Coordinate}
		return err
	},
	mcpttinfo.ResourceListsType: func(s *meaning, body []byte) error {
		list, err := mcpttinfo.ParseResourceLists(body)
		for _, entry := range list.Entries {
			s.Recipients = append(s.Recipients, entry.URI)
		}
		return err
	},
	mcpttinfo.FilterType: func(s *meaning, body []byte) error {
		f, err := mcpttinfo.ParseFilter(body)
		s.Filter = &f.Tuple
		return err
	},
	mcpttinfo.CommandType: func(s *meaning, body []byte) error {
		c, err := mcpttinfo.ParseCommand(body)
		s.Affiliate, s.Deaffiliate = c.Affiliate, c.Deaffiliate
		return err
	},
	mcpttinfo.ConferenceType: func(s *meaning, body []byte) error {
		c, err := mcpttinfo.ParseConference(body)
		shown := conference(c)
		s.Conference = &shown
		return err
	},
	mcpttinfo.RegroupType: func(s *meaning, body []byte) error {
		g, err := mcpttinfo.ParseRegroup(body)
		s.Regroup = &regroup{g.Action, g.URI, g.PreconfiguredGroup, g.Groups, g.Users}
		return err
	},
	mcpttinfo.FloorRequestType: func(s *meaning, body []byte) error {
		f, err := mcpttinfo.ParseFloorRequest(body)
		s.FloorRequests = append(s.FloorRequests, f)
		return err
	},
}

func (s *meaning) addBody(part sipmsg.Part) (err error) {
	if read := bodyReaders[part.Type]; read != nil {
		if part.Body, err = mcpttinfo.Decode(part.Body, part.Charset); err == nil {
			err = read(s, part.Body)
		}
	} else if part.Type == sipmsg.SDPType {
		err = s.addSDP(part.Body)
	} else {
		s.UnknownTypes = append(s.UnknownTypes, part.Type)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", part.Type, err)
	}
	return nil
}

func (s *meaning) addInfo(body []byte) error {
	i, err := mcpttinfo.ParseInfo(body)
	s.information = information{
		SessionType: i.SessionType, RequestURI: sipmsg.Canonical(i.RequestURI), CalledParty: sipmsg.Canonical(i.CalledParty),
		CallingUser: sipmsg.Canonical(i.CallingUser), CallingGroup: sipmsg.Canonical(i.CallingGroup),
		Emergency: indication(i.Emergency), Alert: indication(i.Alert), ImminentPeril: indication(i.ImminentPeril),
		Broadcast: indication(i.Broadcast), AlertAcknowledged: indication(i.AlertAcknowledged), AdhocEmergency: indication(i.AdhocEmergency),
		Organization: i.Organization, FloorState: i.FloorState, AssociatedGroup: sipmsg.Canonical(i.AssociatedGroup),
		OriginatedBy: sipmsg.Canonical(i.OriginatedBy), ClientID: i.ClientID, AmbientListening: i.AmbientListening,
		ReleaseReason: i.ReleaseReason, Criteria: i.Criteria, PreconfiguredGroup: sipmsg.Canonical(i.PreconfiguredGroup),
	}
	return err
}

func (s *meaning) addPresence(body []byte) error {
	if group, err := mcpttinfo.ParseGroupPresence(body); err == nil {
		s.Presence = &presence{Entity: string(group.Group), PublishID: group.PublishID}
		for _, u := range group.Users {
			for _, c := range u.Clients {
				s.Presence.Affiliations = append(s.Presence.Affiliations, affiliation{User: u.User, Client: c.Client})
			}
		}
		return nil
	}
	user, err := mcpttinfo.ParseUserPresence(body)
	s.Presence = &presence{Entity: string(user.User), PublishID: user.PublishID}
	for _, c := range user.Clients {
		for _, g := range c.Groups {
			s.Presence.Affiliations = append(s.Presence.Affiliations, affiliation{Client: c.Client, Group: g.Group, Status: g.Status})
		}
	}
	return err
}
