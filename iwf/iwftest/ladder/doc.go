// Package ladder writes a call flow as text, as a Mermaid sequence diagram, or
// as a pcap file that Wireshark opens.
//
// A [Ladder] is plain data: package iwftest makes one for each scenario, and a
// program can make its own with [Label]. [PcapWriter] streams packets as they
// happen. Nothing here imports package testing.
package ladder
