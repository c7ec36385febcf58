package directory

import (
	"slices"
	"strings"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// rights is a set of what a group's rules can grant.
type rights uint8

const (
	initiate rights = 1 << iota
	join
	emergency
	imminentPeril
	alert
	watchConference
)

var actionRights = map[string]rights{
	"allow-initiate-conference":         initiate,
	"join-handling":                     join,
	"allow-MCPTT-emergency-call":        emergency,
	"allow-imminent-peril-call":         imminentPeril,
	"allow-MCPTT-emergency-alert":       alert,
	"on-network-allow-conference-state": watchConference,
}

// ruleSet is a group's authorisation rules (RFC 4745), as they apply to members.
type ruleSet struct {
	everyone rights
	// others goes to those whom no <identity> selects.
	others rights
	named  map[iwf.UserID]rights
	many   []manyRule
}

// manyRule is a <many> element. An empty domain is every domain.
type manyRule struct {
	domain        string
	exceptUsers   map[iwf.UserID]bool
	exceptDomains []string
	grants        rights
}

func readRules(service node) *ruleSet {
	set := &ruleSet{named: map[iwf.UserID]rights{}}
	for _, rule := range service.all("ruleset/rule") {
		var grants rights
		for _, action := range rule.one("actions").children() {
			if right, known := actionRights[action.Name]; known && action.boolean() {
				grants |= right
			}
		}
		set.add(rule.one("conditions"), grants)
	}
	return set
}

func (s *ruleSet) add(conditions node, grants rights) {
	identity, other := conditions.one("identity"), conditions.one("other-identity")
	if conditions.present() {
		for _, c := range conditions.Children {
			known := c.Name == "identity" || c.Name == "other-identity" || c.Name == "is-list-member"
			if !known || !slices.Contains(conditions.doc.spaces, c.Space) {
				conditions.fail("the condition %.40q is not supported", c.Name)
			}
		}
	}
	switch {
	case identity.present() && other.present():
		conditions.fail("identity and other-identity exclude each other")
	case other.present():
		s.others |= grants
	case !identity.present():
		s.everyone |= grants
	}
	for _, one := range identity.all("one") {
		s.named[uriAttr[iwf.UserID](one, "id")] |= grants
	}
	for _, many := range identity.all("many") {
		rule := manyRule{exceptUsers: map[iwf.UserID]bool{}, grants: grants}
		rule.domain, _ = many.Attr("", "domain")
		for _, except := range many.all("except") {
			if domain, found := except.Attr("", "domain"); found {
				rule.exceptDomains = append(rule.exceptDomains, domain)
			} else {
				rule.exceptUsers[uriAttr[iwf.UserID](except, "id")] = true
			}
		}
		s.many = append(s.many, rule)
	}
}

// rightsOf joins what every matching rule grants (RFC 4745 10.2).
func (s *ruleSet) rightsOf(member iwf.UserID) rights {
	grants, selected := s.named[member]
	host := sipmsg.URI(member).HostPort()
	isHost := func(domain string) bool { return strings.EqualFold(domain, host) }
	for _, rule := range s.many {
		if (rule.domain == "" || isHost(rule.domain)) && !rule.exceptUsers[member] && !slices.ContainsFunc(rule.exceptDomains, isHost) {
			grants, selected = grants|rule.grants, true
		}
	}
	if !selected {
		grants = s.others
	}
	return grants | s.everyone
}
