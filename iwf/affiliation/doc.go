// Package affiliation holds the affiliation procedures of TS 24.379 9.2.2.
//
// The serving side keeps the groups of each radio user and MCPTT client. A
// radio user's are set by [Affiliate], and a client's by a PUBLISH. For each
// change it publishes to the group's owner, and subscribes there to learn the
// result. It tries until the owner agrees or refuses.
//
// The owning side keeps who is affiliated to each group that is hosted here.
// When one server is both, the two sides exchange the same SIP, which
// router.Step loops back before it returns.
//
// [ReceivePublish], [ReceiveSubscribe] and [ReceiveMessage] take new requests.
// [Step] takes all that follows: responses, NOTIFYs, refreshes and time.
// [iwf.AffiliationPolicy] has the settings.
package affiliation
