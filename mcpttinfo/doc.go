// Package mcpttinfo reads and writes the XML bodies of MCPTT signalling
// (3GPP TS 24.379). It knows nothing of SIP.
//
// Each body is a struct with a Parse function and a Marshal method:
//
//	Info                         InfoType           who calls whom, and how urgently
//	Location                     LocationType       a location report
//	UserPresence, GroupPresence  PresenceType       affiliations
//	Filter                       FilterType         narrows a subscription to them
//	Command                      CommandType        asks a client to change them
//	ResourceLists                ResourceListsType  the recipients of a request
//	Conference                   ConferenceType     who is in a call
//	Regroup                      RegroupType        a regroup with a preconfigured group
//	FloorRequest                 FloorRequestType   the talker in a call being merged
//
// The affiliation, command and regroup bodies are modelled on descriptions and
// other implementations of their clauses, not on the published schemas.
//
// # Reading
//
// The parsers are tolerant of spelling: any order, any prefix or no namespace,
// bare or wrapped values, booleans in any letter case, and several encodings
// (see [Decode]). They never supply or guess a value. In particular an
// indication that is damaged, encrypted or misplaced is never read as absent:
// see [ParseInfo]. [Lint] names what was tolerated.
//
// An identity is any URI without white space, control characters, quotes or
// angle brackets. It is returned as it was written, not normalised.
//
// A DOCTYPE is refused. A body may be 32 elements deep. Those that list users or
// groups may have 4 MiB and 65,536 elements, and the others 128 KiB and 4,096.
// A parsed value shares no memory with its input.
//
// # Writing
//
// Marshal writes one form: UTF-8, a default namespace, schema order, wrapped
// values, and everything after the XML declaration on one line. It refuses a
// value that the schema or XML does not allow rather than change it.
//
// [Info], [Location] and [Regroup] carry the elements for which they have no
// field, with their namespaces, and write them at the schema's extension points.
// Carried elements are not validated, and the attributes of elements that have a
// field are not carried. The other bodies are never forwarded whole, and drop
// what they do not know. XML signatures do not survive rewriting.
package mcpttinfo
