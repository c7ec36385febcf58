// Package directory provides a static [iwf.Directory], and reads the documents
// from which a system's users, groups and settings come.
//
// [New] checks the users and groups, so that a mistake shows when the server
// starts and not in a call. [Static.Replace] swaps them all while it runs.
//
// [ParseUserProfile], [ParseGroupDocument] and [ParseServiceConfiguration] read
// the XML of TS 24.484 and TS 24.481. Fetching it is the host's job.
package directory
