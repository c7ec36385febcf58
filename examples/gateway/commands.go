package main

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// request is one line of input.
type request struct {
	ID json.RawMessage `json:"id"`
	Do string          `json:"do"`

	Call    iwf.CallID    `json:"call"`
	User    iwf.UserID    `json:"user"`
	To      iwf.UserID    `json:"to"`
	AlertOf iwf.UserID    `json:"alert_of"`
	Group   iwf.GroupID   `json:"group"`
	Groups  []iwf.GroupID `json:"groups"`
	Session sipmsg.URI    `json:"session"`
	Frame   []byte        `json:"frame"`

	Emergency      bool           `json:"emergency"`
	ImminentPeril  bool           `json:"imminent_peril"`
	Alert          bool           `json:"alert"`
	Broadcast      bool           `json:"broadcast"`
	Talk           bool           `json:"talk"`
	Answer         iwf.AnswerMode `json:"answer"`
	NoFloorControl bool           `json:"no_floor_control"`
	Location       *location      `json:"location"`
}

type location struct {
	Lat *float64 `json:"lat"`
	Lon *float64 `json:"lon"`
}

// required lists the fields that each command cannot do without.
var required = map[string][]string{
	"call": {"user"}, "answer": {"call"}, "decline": {"call"}, "hangup": {"call"}, "talk": {"call"}, "stop": {"call"},
	"upgrade": {"call"}, "cancel_emergency": {"call"}, "cancel_imminent_peril": {"call"}, "clear_emergency": {"user"},
	"alert": {"user", "group"}, "cancel_alert": {"user", "group"}, "affiliate": {"user", "groups"},
	"forget_priority": {"user", "group"}, "watch": {"call"}, "speak": {"call", "frame"},
}

// parseRequest returns the ID with an error too, if the line has one.
func parseRequest(line []byte) (r request, err error) {
	var given map[string]json.RawMessage
	if err := decodeJSON(line, &given); err != nil {
		return r, err
	}
	if err := decodeJSON(line, &r); err != nil {
		return r, err
	}
	for _, field := range required[r.Do] {
		if given[field] == nil {
			return r, fmt.Errorf("%s needs the field %s", r.Do, field)
		}
	}
	if l := r.Location; l != nil && (l.Lat == nil || l.Lon == nil) {
		return r, errors.New("a location needs both lat and lon")
	}
	return r, nil
}

func (r request) command() (iwf.Command, error) {
	switch r.Do {
	case "call":
		return iwf.PlaceCall{
			User: r.User, Group: r.Group, To: r.To, Session: r.Session,
			Priority: r.priority(), Alert: r.Alert, Broadcast: r.Broadcast, Talk: r.Talk, Location: r.coordinate(),
			Answer: r.Answer, NoFloorControl: r.NoFloorControl,
		}, nil
	case "answer":
		return iwf.Answer{Call: r.Call}, nil
	case "decline":
		return iwf.Decline{Call: r.Call}, nil
	case "hangup":
		return iwf.Hangup{Call: r.Call}, nil
	case "upgrade":
		return iwf.Upgrade{Call: r.Call, Priority: r.priority(), Alert: r.Alert, Talk: r.Talk, Location: r.coordinate()}, nil
	case "cancel_emergency":
		return iwf.CancelEmergency{Call: r.Call, Alert: r.Alert, AlertOf: r.AlertOf}, nil
	case "cancel_imminent_peril":
		return iwf.CancelImminentPeril{Call: r.Call}, nil
	case "clear_emergency":
		return iwf.ClearEmergency{User: r.User}, nil
	case "alert":
		return iwf.RaiseAlert{User: r.User, Group: r.Group, Location: r.coordinate()}, nil
	case "cancel_alert":
		return iwf.CancelAlert{User: r.User, Group: r.Group, AlertOf: r.AlertOf, Emergency: r.Emergency, Location: r.coordinate()}, nil
	case "forget_priority":
		return iwf.ForgetPriority{User: r.User, Group: r.Group}, nil
	case "watch":
		return iwf.WatchCall{Call: r.Call}, nil
	case "affiliate":
		return iwf.Affiliate{User: r.User, Groups: r.Groups}, nil
	}
	return nil, fmt.Errorf("field do: %q is not a command", r.Do)
}

// priority is the highest that the request asks for.
func (r request) priority() iwf.Priority {
	switch {
	case r.Emergency:
		return iwf.Emergency
	case r.ImminentPeril:
		return iwf.ImminentPeril
	}
	return iwf.Normal
}

func (r request) coordinate() *mcpttinfo.Coordinate {
	if r.Location == nil {
		return nil
	}
	return &mcpttinfo.Coordinate{Latitude: *r.Location.Lat, Longitude: *r.Location.Lon}
}
