package conference

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

const (
	// smallRoster is the size up to which every NOTIFY has the full state. Above
	// it, that would make the set-up of a call quadratic.
	smallRoster = 100
	// mostPerNotify keeps a NOTIFY within sipmsg.MaxMessageSize.
	mostPerNotify = 2000
)

func (c Call) topic() string { return store.Key("conference", c.ID) }

func (c Call) rosterKey(version uint64) string { return store.RosterKey(c.ID, version) }

// list brings a user's entry up to date with the user's legs.
func (c Call) list(user iwf.UserID) {
	here := slices.ContainsFunc(c.user(user).Legs, func(leg store.LegID) bool {
		p, _ := c.s.Hosted.Parties.Get(store.Key(c.ID, leg))
		return p.State == store.PartyJoined
	})
	c.revise(user, func(entry *store.HostedChange) { entry.Here = here })
}

// listBehind records whether a peer server lists a user.
func (c Call) listBehind(peer store.LegID, user iwf.UserID, listed bool) {
	key := store.Key(store.Key(c.ID, peer), user)
	if c.s.Hosted.Relayed.Has(key) == listed {
		return
	}
	if listed {
		c.s.Hosted.Relayed.Put(key, user)
		c.revise(user, func(entry *store.HostedChange) { entry.Behind = append(slices.Clip(entry.Behind), peer) })
	} else {
		c.s.Hosted.Relayed.Delete(key)
		c.revise(user, func(entry *store.HostedChange) { entry.Behind = without(entry.Behind, peer) })
	}
}

// behind lists the users whom a peer server lists.
func (c Call) behind(peer store.LegID) (users []iwf.UserID) {
	for _, user := range c.s.Hosted.Relayed.Scan(store.Key(store.Key(c.ID, peer), "")) {
		users = append(users, user)
	}
	return users
}

// revise moves an entry that has changed to the end of the roster, so that the
// entries after a version are all that a subscriber has missed.
func (c Call) revise(id iwf.UserID, change func(*store.HostedChange)) {
	hosted, user := &c.s.Hosted, c.user(id)
	old := c.rosterKey(user.Version)
	was, known := hosted.Roster.Get(old)
	entry := was
	change(&entry)
	if entry.Here == was.Here && len(entry.Behind) == len(was.Behind) {
		return
	}
	if !known {
		c.Listed++
	}
	c.Version++
	entry.User, entry.Version, user.Version = id, c.Version, c.Version
	hosted.Roster.Delete(old)
	hosted.Roster.Put(c.rosterKey(c.Version), entry)
	hosted.Users.Put(store.Key(c.ID, id), user)
	c.s.TopicChanged(c.topic(), "")
}

// connected reports whether a subscriber should see the user in the call. A
// peer server is not told of the users whom only it lists.
func connected(entry store.HostedChange, peer store.LegID) bool {
	return entry.Here || slices.ContainsFunc(entry.Behind, func(leg store.LegID) bool { return leg != peer })
}

// fullRoster returns who is in the call, and the version that it reaches.
func (c Call) fullRoster(peer store.LegID) (users []mcpttinfo.Participant, reached uint64) {
	for _, entry := range c.s.Hosted.Roster.Scan(store.Key(c.ID, "")) {
		if len(users) == mostPerNotify {
			break
		}
		if reached = entry.Version; connected(entry, peer) {
			users = append(users, mcpttinfo.Participant{User: entry.User, Status: mcpttinfo.Connected})
		}
	}
	return users, reached
}

// rosterSince returns the changes after a version, and the version that they reach.
func (c Call) rosterSince(seen uint64, peer store.LegID) (users []mcpttinfo.Participant, reached uint64) {
	for reached = seen; reached < c.Version && len(users) < mostPerNotify; {
		reached++
		switch entry, ok := c.s.Hosted.Roster.Get(c.rosterKey(reached)); {
		case !ok:
		case connected(entry, peer):
			users = append(users, mcpttinfo.Participant{User: entry.User, Status: mcpttinfo.Connected})
		case len(entry.Behind) == 0 || c.Had(entry.User):
			users = append(users, mcpttinfo.Participant{User: entry.User, Status: mcpttinfo.Disconnected})
		}
	}
	return users, reached
}
