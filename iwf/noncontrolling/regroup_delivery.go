package noncontrolling

import (
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// maxDeliveryTries spans 2 to 6 minutes, as the failures are quick or time-outs.
const maxDeliveryTries = 7

// withRegroup replaces the regroup body. One that cannot be written is
// reported, and the content keeps the one that it had.
func withRegroup(s *core.Step, content wire.Content, body mcpttinfo.Regroup) wire.Content {
	text, err := body.Marshal()
	if err != nil {
		s.Emit(iwf.Fault{Err: fmt.Errorf("cannot write regroup %q: %w", body.URI, err)})
		return content
	}
	content.Parts = []sipmsg.Part{{Type: mcpttinfo.RegroupType, Body: text}}
	return content
}

// deliveriesTo is the prefix of the keys of one regroup's MESSAGEs to one recipient.
func deliveriesTo(id iwf.GroupID, to sipmsg.URI) string { return store.Key(store.Key(id, to), "") }

// deliverRegroup sends a MESSAGE that nobody waits for, and repeats it after a
// time-out or a transport failure: a lost removal would bar its groups' calls
// for good. It ends the repeats of any that says the opposite, and waits for
// one that is in flight, which could otherwise arrive later and undo it.
func deliverRegroup(s *core.Step, to core.Recipient, content wire.Content, body mcpttinfo.Regroup) {
	prefix := deliveriesTo(body.URI, to.Target)
	for _, key := range s.Regroups.Deliveries.Keys(prefix) {
		switch earlier, timer := s.Regroups.Deliveries.Edit(key), regroupOwner(regroupDelivery, key); {
		case earlier.Action == body.Action:
		case earlier.Held || s.TimerRunning(timer):
			s.Regroups.Deliveries.Delete(key)
			s.StopTimer(timer)
		default:
			earlier.Overruled = true
		}
	}
	key := prefix + s.NewID()
	s.Regroups.Deliveries.Put(key, store.RegroupDelivery{
		Action: body.Action, From: to.From, To: to.Target, Content: assertRegroup(content, to.From), Held: true,
	})
	sendHeldDeliveries(s, prefix)
}

func sendHeldDeliveries(s *core.Step, prefix string) {
	var held []string
	for key, d := range s.Regroups.Deliveries.Scan(prefix) {
		if d.Overruled {
			return
		} else if d.Held {
			held = append(held, key)
		}
	}
	for _, key := range held {
		s.Regroups.Deliveries.Edit(key).Held = false
		sendDelivery(s, key)
	}
}

func sendDelivery(s *core.Step, key string) {
	if d, ok := s.Regroups.Deliveries.Get(key); ok {
		s.SendOrdered(regroupOwner(regroupDelivery, key), sip.MESSAGE, core.Recipient{Target: d.To, From: d.From}, d.Content)
	}
}

func deliveryAnswered(s *core.Step, n core.Outcome) {
	d := s.Regroups.Deliveries.Edit(n.Owner.Key)
	if d == nil {
		return
	}
	id, _ := store.SplitKey(n.Owner.Key)
	if d.Overruled {
		s.Regroups.Deliveries.Delete(n.Owner.Key)
		sendHeldDeliveries(s, deliveriesTo(iwf.GroupID(id), d.To))
		return
	}
	if core.Transient(n.Message) && d.Tries+1 < maxDeliveryTries {
		s.SetTimer(n.Owner, s.Instant.Add(s.Backoff(d.Tries, n.Header)))
		d.Tries++
		return
	}
	if core.Transient(n.Message) {
		s.Emit(iwf.Fault{Err: fmt.Errorf("gave up telling %q to %s regroup %q", d.To, d.Action, id)})
	}
	s.Regroups.Deliveries.Delete(n.Owner.Key)
}
