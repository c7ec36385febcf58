package main

import (
	"encoding/json"
	"fmt"
	"net"
	"os"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// home is the host and port of an active instance and its standby, taken as one server.
type home string

func (h home) identities() iwf.Identities {
	at := func(service string) sipmsg.URI {
		return sipmsg.URI("sip:" + service + "@" + string(h) + ";transport=tcp")
	}
	return iwf.Identities{Originating: at("originating"), Terminating: at("terminating"), Group: at("group")}
}

// layout is the directory file, which is the same for every instance.
type layout struct {
	Users  []placedUser  `json:"users"`
	Groups []placedGroup `json:"groups"`
}

type placedUser struct {
	ID    iwf.UserID       `json:"id"`
	Home  home             `json:"home"`
	Allow []iwf.Permission `json:"allow"`
}

type placedGroup struct {
	ID      iwf.GroupID  `json:"id"`
	Home    home         `json:"home"`
	Members []iwf.UserID `json:"members"`
}

func readDirectory(path string, here home) (*directory.Static, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var l layout
	decoder := json.NewDecoder(file)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&l); err != nil {
		return nil, fmt.Errorf("%w: %w", iwf.ErrConfig, err)
	}
	return l.seenFrom(here)
}

// seenFrom serves what is homed here, and routes all else to its own home. That
// is all there is to scaling out.
func (l layout) seenFrom(here home) (*directory.Static, error) {
	var users []iwf.User
	for _, u := range l.Users {
		if _, _, err := net.SplitHostPort(string(u.Home)); err != nil {
			return nil, fmt.Errorf("%w: the home of user %q: %w", iwf.ErrConfig, u.ID, err)
		}
		user := iwf.User{ID: u.ID, Kind: iwf.RadioUser, Allow: u.Allow}
		if u.Home != here {
			user = iwf.User{ID: u.ID, Kind: iwf.RemoteUser, Participating: u.Home.identities().Terminating}
		}
		users = append(users, user)
	}
	var groups []iwf.Group
	for _, g := range l.Groups {
		if _, _, err := net.SplitHostPort(string(g.Home)); err != nil {
			return nil, fmt.Errorf("%w: the home of group %q: %w", iwf.ErrConfig, g.ID, err)
		}
		group := iwf.Group{ID: g.ID, Type: mcpttinfo.Prearranged, Members: map[iwf.UserID]iwf.Member{}}
		for _, member := range g.Members {
			group.Members[member] = iwf.Member{}
		}
		if g.Home != here {
			group.Controlling = g.Home.identities().Group
		}
		groups = append(groups, group)
	}
	return directory.New(users, groups)
}
