package radio

import (
	"fmt"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// affiliate affiliates the user implicitly, for a chat or priority call.
// Whether any other caller must be affiliated is for the controlling function to say.
func (c call) affiliate(user *iwf.User, urgent bool) (err error) {
	if !c.isPrivate() && !c.Setup.Implicit.Added && (urgent || c.Type == mcpttinfo.Chat) {
		c.Setup.Implicit, err = affiliate(c.s, user, c.Group, urgent)
	}
	return err
}

func affiliate(s *core.Step, user *iwf.User, group iwf.GroupID, urgent bool) (store.RadioImplicit, error) {
	added, ok := affiliations.Implicit(s, user, core.ClientOf(user), group, urgent)
	if !ok {
		return store.RadioImplicit{}, fmt.Errorf("%w: %s has too many affiliations (N2) to add %s", iwf.ErrNotAllowed, user.ID, group)
	}
	return store.RadioImplicit{Needed: true, Added: added}, nil
}

// endAffiliating completes or undoes a request's implicit affiliation.
func (m machines) endAffiliating(implicit store.RadioImplicit, client iwf.ClientID, accepted bool) {
	switch {
	case accepted && implicit.Added:
		affiliations.Complete(m.s, m.user, client, m.group)
	case accepted && implicit.Needed:
		affiliations.Reinstate(m.s, m.user, client, m.group)
	case implicit.Added:
		affiliations.Rollback(m.s, m.user, client, m.group)
	}
}
