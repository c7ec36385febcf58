// Package performance holds the benchmarks that set the library beside a
// baseline. Each reports a ratio from within one run: docs/performance.md has
// the figures and the command.
package performance
