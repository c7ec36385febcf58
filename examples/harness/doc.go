// Package harness holds a test to copy. It uses only the public API, and shows
// the two ways to test with the library: scripting a peer against an IWF, and
// running both ends of a call. docs/testing.md describes the kit.
package harness
