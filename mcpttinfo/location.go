package mcpttinfo

import (
	"slices"
	"strings"
)

// Location is a location report (TS 24.379 F.3). A parsed Location also carries
// what has no field here, such as cells, altitude and further reports, and
// Marshal writes that again.
type Location struct {
	Emergency  bool        // ReportType is "Emergency"
	Coordinate *Coordinate // nil if the report has none

	reportID               string
	triggers, cells, after fragment
	report, current, point extensions
}

// The elements that are carried in their places, in schema order.
var (
	locationTriggers = []string{"TriggerId", "mcptt-reporting-uri"}
	locationCells    = []string{"CurrentServingEcgi", "NeighbouringEcgi", "MbmsSaId", "MbsfnArea"}
)

// ParseLocation reads a location report. Of several reports in one body, the
// fields describe the first emergency report, or else the first. With
// [ErrUnreadable] or [ErrEncrypted] it also returns what it could read, so that
// a damaged coordinate does not hide an emergency.
func ParseLocation(data []byte) (Location, error) {
	root, err := locationBody.parse(data)
	if err != nil {
		return Location{}, err
	}
	r := reader{space: locationSpace}
	report, emergency := chooseReport(&r, root)
	current := r.one(report, "CurrentLocation")
	l := Location{
		Emergency: emergency,
		triggers:  carryInOrder(report, locationTriggers),
		cells:     carryInOrder(current, locationCells),
		after:     carryBeside(root, report),
		report:    extensionsOf(report, locationSpace, slices.Concat(locationTriggers, []string{"CurrentLocation"})...),
		current:   extensionsOf(current, locationSpace, slices.Concat(locationCells, []string{"CurrentCoordinate"})...),
	}
	l.reportID, _ = report.Attr(locationSpace, "ReportID")
	point := r.one(current, "CurrentCoordinate")
	for _, e := range []*element{root, report, current, point} {
		r.fail(checkContainer(e, locationSpace))
	}
	if point != nil {
		latitude, longitude := r.mandatory(point, "latitude", codedDegrees), r.mandatory(point, "longitude", codedDegrees)
		if latitude != "" && longitude != "" {
			at := decodeCoordinate(number(latitude), number(longitude))
			l.Coordinate = &at
			l.point = extensionsOf(point, locationSpace, "latitude", "longitude")
		}
	}
	return l, r.err
}

func chooseReport(r *reader, root *element) (chosen *element, emergency bool) {
	for report := range root.All(locationSpace, "Report") {
		kind, _ := report.Attr(locationSpace, "ReportType")
		urgent := strings.EqualFold(kind, "Emergency")
		if !urgent && !strings.EqualFold(kind, "NonEmergency") {
			r.fail(badAttr("Report", "ReportType"))
		}
		if chosen == nil || urgent && !emergency {
			chosen, emergency = report, urgent
		}
	}
	if chosen == nil && !holdsEncrypted(root) {
		r.fail(unreadable("Report", missing))
	}
	return chosen, emergency
}

func carryInOrder(parent *element, names []string) fragment {
	var w writer
	for _, name := range names {
		for e := range parent.All(locationSpace, name) {
			adopt(e, locationSpace)
			w.copy(e, locationSpace)
		}
	}
	return fragment(w.buf)
}

// carryBeside carries the root's other children, which may come in any order.
func carryBeside(root, report *element) fragment {
	known := []string{"Configuration", "Request", "Report"}
	var w writer
	for i := range root.Children {
		if e := &root.Children[i]; e != report && e.In(locationSpace) && slices.Contains(known, e.Name) {
			adopt(e, locationSpace)
			w.copy(e, locationSpace)
		}
	}
	w.extensions(extensionsOf(root, locationSpace, known...))
	return fragment(w.buf)
}

// Marshal returns the body in its schema's form. It refuses a coordinate that
// fails [Coordinate.Validate].
func (l Location) Marshal() ([]byte, error) {
	kind := "NonEmergency"
	if l.Emergency {
		kind = "Emergency"
	}
	w := locationBody.begin()
	w.raw("><Report")
	if l.reportID != "" {
		w.attr("Report", "ReportID", l.reportID)
	}
	w.raw(` ReportType="`, kind, `">`, string(l.triggers), "<CurrentLocation>", string(l.cells))
	if l.Coordinate != nil {
		if err := l.Coordinate.Validate(); err != nil {
			return nil, err
		}
		latitude, longitude := l.Coordinate.encode()
		w.open("CurrentCoordinate")
		codedDegrees.write(&w, "longitude", decimal(longitude))
		codedDegrees.write(&w, "latitude", decimal(latitude))
		w.extensions(l.point)
		w.close("CurrentCoordinate")
	}
	w.extensions(l.current)
	w.close("CurrentLocation")
	w.extensions(l.report)
	w.raw("</Report>", string(l.after))
	return locationBody.end(&w)
}
