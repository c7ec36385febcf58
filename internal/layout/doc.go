// Package layout holds the tests of the module's shape: which way imports
// point, what the procedures link in, and the version of Go that go.mod names.
package layout
