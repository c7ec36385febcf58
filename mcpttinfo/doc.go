// Package mcpttinfo reads and writes the XML bodies of MCPTT signalling.
package mcpttinfo
