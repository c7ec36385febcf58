// Package store holds the records of the state, the persistent tables that
// keep them, and their stored encoding. It imports none of the roles.
package store

// State is a finished, immutable Data. The zero value is empty.
type State struct{ data *Data }

// Data is all the tables. A step works on its own copy, between Begin and Commit.
type Data struct {
	gen uint64
	// Counter is how many identifiers have been drawn.
	Counter uint64

	Legs Table[LegID, Leg]
	// Invites finds the leg of a received INVITE, for its CANCEL or duplicate.
	Invites Table[string, LegID]
	// Requests are our unanswered requests other than INVITE, by branch.
	Requests      Table[string, Request]
	Subscriptions Table[SubscriptionID, Subscription]
	// Watchers lists the subscriptions to each topic, by Key(topic, id).
	Watchers Table[string, SubscriptionID]
	// Alarms are the roles' own timers, by Owner.
	Alarms Table[string, Alarm]

	Radio       RadioTables
	Affiliation AffiliationTables
	Clients     ClientTables
	Hosted      HostedTables
	Regroups    RegroupTables

	// links counts the calls that one of our roles has placed to another, and
	// overdue the legs whose ACK is late. Commit derives them, so they are not stored.
	links, overdue int
	// draft marks the working copy of [Draft].
	draft bool
}

// table is what the encoding and the generations need of any Table.
type table interface {
	records() *tree
	// blank returns a new zero record.
	blank() record
}

// visitor is given each table with its stored name.
type visitor func(name string, t table)

func (d *Data) each(visit visitor) {
	visit("leg", &d.Legs)
	visit("invite", &d.Invites)
	visit("request", &d.Requests)
	visit("subscription", &d.Subscriptions)
	visit("watcher", &d.Watchers)
	visit("alarm", &d.Alarms)
	d.Radio.each(visit)
	d.Affiliation.each(visit)
	d.Clients.each(visit)
	d.Hosted.each(visit)
	d.Regroups.each(visit)
}

func (t *tree) records() *tree { return t }

func (*Table[K, V]) blank() record { return new(V) }

func (d *Data) setGeneration(gen uint64) {
	d.each(func(_ string, t table) { t.records().gen = gen })
}

// Read returns the tables of a state, which must not be written.
func Read(s State) *Data {
	if s.data == nil {
		return &Data{}
	}
	return s.data
}

// Begin returns a working copy of a state, or the one that a draft has.
func Begin(s State) *Data {
	if s.data != nil && s.data.draft {
		return s.data
	}
	d := *Read(s)
	d.setGeneration(d.gen + 1)
	return &d
}

// Draft returns a working copy of base that several steps change in place, one
// after another, so that they pay for one copy between them. A step that fails
// spoils it. Only what [Finish] makes of it may be kept.
func Draft(base State) State {
	d := Begin(base)
	d.draft = true
	return State{d}
}

// Finish commits a draft of base.
func Finish(draft, base State) State {
	draft.data.draft = false
	return draft.data.Commit(base)
}

// Commit finishes a working copy of base. If nothing was written, or base is a
// draft, it returns base itself.
func (d *Data) Commit(base State) State {
	if d.draft {
		return base
	}
	before := Read(base)
	for _, t := range d.timed() {
		t.root.reschedule(t.gen)
	}
	d.links, d.overdue = before.links, before.overdue
	diff(before.Legs.root, d.Legs.root, func(_ string, was, is record) {
		old, _ := was.(*Leg)
		next, _ := is.(*Leg)
		d.links += next.links() - old.links()
		d.overdue += next.overdue() - old.overdue()
	})
	d.setGeneration(0)
	if *d == *before {
		return base
	}
	d.gen++
	d.Counter = max(d.Counter, 1) // A state that has held anything keeps its header record.
	return State{d}
}

// CountLink takes a new leg into CallCount at once, ahead of Commit.
func (d *Data) CountLink(leg *Leg) { d.links += leg.links() }

// CallCount returns the number of calls, each counted once.
func (d *Data) CallCount() int {
	return max(0, d.Radio.calls()+d.Clients.calls()+d.Hosted.calls()-d.links)
}

// OverdueAcks returns how many 2xx are being repeated for want of an ACK, as of
// the last Commit.
func (d *Data) OverdueAcks() int { return d.overdue }
