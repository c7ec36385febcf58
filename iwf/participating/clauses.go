package participating

import (
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// The clauses of TS 24.379 that are built step by step.
const (
	clauseReferInvite     = "6.3.2.1.4"
	clauseRedirect        = "6.3.2.1.10"
	clausePrearranged     = "10.1.1.3.1.1"
	clausePrivate         = "11.1.1.3.1.1"
	clausePrivateReinvite = "11.1.1.3.1.3"
	clauseAmbient         = "11.1.6.3.1.1"
)

// The clauses that procedures are only modelled on.
const (
	clauseClientBye          = "6.3.2.1.6"
	clauseLeave              = "6.3.2.1.7"
	clauseAutomatic          = "6.3.2.2.5"
	clauseManual             = "6.3.2.2.6"
	clauseFocusBye           = "6.3.2.2.8.1"
	clauseBodies             = "6.3.2.2.9"
	clauseFocusReinvite      = "6.3.2.2.10"
	clauseSessionSetUp       = "8.2.2"
	clauseSessionChange      = "8.3"
	clauseSessionRelease     = "8.4"
	clauseReferCall          = "10.1.1.3.1.2"
	clauseGroupReinvite      = "10.1.1.3.1.3"
	clauseTerminatingGroup   = "10.1.1.3.2"
	clauseRejoin             = "10.1.1.3.5"
	clauseChat               = "10.1.2.3.1.1"
	clauseConference         = "10.1.3"
	clauseTerminatingPrivate = "11.1.1.3.2"
	clauseAmbientCall        = "11.1.6.3"
	clauseAlert              = "12.1.2.1"
	clauseNotification       = "12.1.2.2"
	clauseAdhoc              = "17.3.2.1.1"
)

// stepName is what one shared step is called in each clause that has it.
type stepName struct {
	// word serves the modelled clauses, whose step numbers we do not know.
	word                                    string
	prearranged, private, reinvite, ambient string
}

// steps marks the steps that several clauses share under different numbers.
type steps struct {
	core.Procedure
	clause string
}

func follow(s *core.Step, clause, trigger string) steps {
	return steps{s.Follow(clause, trigger), clause}
}

// mark marks a shared step, if the clause has it.
func (p steps) mark(name stepName) {
	id := name.word
	switch p.clause {
	case clausePrearranged:
		id = name.prearranged
	case clausePrivate:
		id = name.private
	case clausePrivateReinvite:
		id = name.reinvite
	case clauseAmbient:
		id = name.ambient
	}
	if id != "" {
		p.Step(id)
	}
}

func isGroupCall(kind mcpttinfo.SessionType) bool {
	return kind == mcpttinfo.Prearranged || kind == mcpttinfo.Chat || kind == mcpttinfo.Adhoc
}

func isPrivateCall(kind mcpttinfo.SessionType) bool {
	return kind == mcpttinfo.Private || kind == mcpttinfo.FirstToAnswer
}

// groupClause returns the clause that originates a group call of a kind.
func groupClause(kind mcpttinfo.SessionType) string {
	switch kind {
	case mcpttinfo.Chat:
		return clauseChat
	case mcpttinfo.Adhoc:
		return clauseAdhoc
	default:
		return clausePrearranged
	}
}
