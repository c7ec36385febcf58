// Package simulation holds the tests in which the library plays every server:
// each kind of call across separate states, a seeded simulation with loss and
// crashes, the stored fixture, and the fuzz targets that need live states.
// docs/simulation.md says how to run them.
package simulation
