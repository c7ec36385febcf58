package controlling

import (
	"errors"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// listedUsers returns the entries of every resource-lists body, in order.
func listedUsers(parts []sipmsg.Part) (users []iwf.UserID, err error) {
	for _, part := range parts {
		if part.Type != mcpttinfo.ResourceListsType {
			continue
		}
		list, err := mcpttinfo.ParseResourceLists(part.Body)
		if err != nil {
			return nil, err
		}
		for _, entry := range list.Entries {
			users = append(users, entry.URI.User())
		}
	}
	return distinct(users), nil
}

// distinct returns each valid identity once, in canonical form.
func distinct(ids []iwf.UserID) (users []iwf.UserID) {
	seen := make(map[iwf.UserID]bool, len(ids))
	for _, id := range ids {
		if user, err := wire.Identity(id); err == nil && !seen[user] {
			seen[user] = true
			users = append(users, user)
		}
	}
	return users
}

// locate finds the users who can be reached. unsure says that the directory
// could not tell for some.
func locate(s *core.Step, users []iwf.UserID) (invitees []conference.Invitee, unsure bool) {
	for _, user := range users {
		if invitee, err := conference.Locate(s, user); err == nil {
			invitees = append(invitees, invitee)
		} else if errors.Is(err, iwf.ErrUnavailable) {
			unsure = true
		}
	}
	return invitees, unsure
}
