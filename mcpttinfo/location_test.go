package mcpttinfo_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/mcptt-iwf/mcptt/mcpttinfo" //nolint:revive // keeps the tables readable
)

const (
	locationNS = ` xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"`
	longitude  = `<longitude type="Normal"><threebytes>12582912</threebytes></longitude>`
	latitude   = `<latitude type="Normal"><threebytes>4194304</threebytes></latitude>`
	report     = `<Report ReportType="Emergency"><CurrentLocation><CurrentCoordinate>` + longitude + latitude +
		`</CurrentCoordinate></CurrentLocation></Report>`
	locationDoc = `<location-info` + locationNS + `>` + report + `</location-info>`
)

func TestLocation(t *testing.T) {
	var o outbox
	reads(t, &o, ParseLocation, Location{Emergency: true, Coordinate: &Coordinate{Latitude: 45, Longitude: -90}},
		locationDoc,
		edit(locationDoc, locationNS, ""),
		edit(locationDoc, "<threebytes>", " ", "</threebytes>", ""),
		edit(locationDoc, longitude+latitude, latitude+longitude),
		edit(locationDoc, "Emergency", "emergency", "4194304", "+04194304"))
	reads(t, &o, ParseLocation, Location{}, `<location-info><Report ReportType="NonEmergency"/></location-info>`)
	o.validate(t)

	refuses(t, ParseLocation, ErrUnreadable, "Report", `<location-info><Request RequestId="1"/></location-info>`,
		edit(locationDoc, ` ReportType="Emergency"`, ""), edit(locationDoc, "Emergency", "Urgent"))
	refuses(t, ParseLocation, ErrUnreadable, "latitude", edit(locationDoc, latitude, ""),
		edit(locationDoc, "4194304", "16777216"), edit(locationDoc, "4194304", "-1"), edit(locationDoc, "4194304", "45.0"))
	refuses(t, ParseLocation, ErrUnreadable, "CurrentLocation", edit(locationDoc, "</Report>", "<CurrentLocation/></Report>"))
	refuses(t, ParseLocation, ErrEncrypted, "location-info", edit(locationDoc, report, cipherText))

	l, err := ParseLocation([]byte(edit(locationDoc, "<threebytes>4194304</threebytes>", cipherText)))
	require.ErrorIs(t, err, ErrEncrypted)
	assert.Equal(t, Location{Emergency: true}, l, "the emergency is still told")
}

func TestLocationCarriesWhatHasNoField(t *testing.T) {
	const (
		routine  = `<Report ReportType="NonEmergency"><CurrentLocation/></Report>`
		trigger  = `<TriggerId>t1</TriggerId>`
		cell     = `<CurrentServingEcgi><Ecgi>0010010000000000000000000000000001</Ecgi></CurrentServingEcgi>`
		altitude = `<anyExt><altitude><twobytes>-3</twobytes></altitude></anyExt>`
		stamp    = `<locTimestamp>2026-03-01T10:15:00Z</locTimestamp>`
		vendor   = `<v:a ` + vendorNS + `/>`
	)
	l, err := ParseLocation([]byte(`<location-info>` + vendor + routine + `<Report ReportType="Emergency" ReportID="7">` + vendor +
		`<CurrentLocation>` + stamp + `<CurrentCoordinate>` + altitude + latitude + longitude + `</CurrentCoordinate>` + cell +
		`</CurrentLocation>` + trigger + `</Report></location-info>`))
	require.NoError(t, err)
	assert.True(t, l.Emergency, "a routine report does not hide a later emergency")
	var o outbox
	assert.Equal(t, `<location-info`+locationNS+`><Report ReportID="7" ReportType="Emergency">`+trigger+`<CurrentLocation>`+cell+
		`<CurrentCoordinate>`+longitude+latitude+altitude+`</CurrentCoordinate><anyExt>`+stamp+`</anyExt></CurrentLocation>`+
		vendor+`</Report>`+routine+vendor+`</location-info>`, roundTrip(t, &o, ParseLocation, l))
	o.validate(t)
}

func TestCoordinateCoding(t *testing.T) {
	var o outbox
	for _, tt := range []struct {
		point               Coordinate
		latitude, longitude int
	}{
		{Coordinate{Latitude: 48, Longitude: 2}, 4473924, 93206},
		{Coordinate{Latitude: -33.8688, Longitude: 151.2093}, 11545408, 7046864},
		{Coordinate{Latitude: 40.7128, Longitude: -74.006}, 3794707, 13328286},
		{Coordinate{Latitude: 90, Longitude: 180}, 1<<23 - 1, 1 << 23},
		{Coordinate{Latitude: -90, Longitude: -180}, 1<<24 - 1, 1 << 23},
		{Coordinate{Longitude: -1e-9}, 0, 1<<24 - 1},
	} {
		assert.Contains(t, o.write(t, Location{Coordinate: &tt.point}),
			edit(longitude+latitude, "12582912", fmt.Sprint(tt.longitude), "4194304", fmt.Sprint(tt.latitude)))
	}
	o.validate(t)

	unwritable(t, "latitude", Location{Coordinate: &Coordinate{Latitude: 90.1}}, Location{Coordinate: &Coordinate{Latitude: math.NaN()}})
	unwritable(t, "longitude", Location{Coordinate: &Coordinate{Longitude: math.Inf(-1)}}, Location{Coordinate: &Coordinate{Longitude: math.NaN()}})
}

func TestCoordinateDoesNotDriftFromHopToHop(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		point := Coordinate{Latitude: random.Float64()*180 - 90, Longitude: random.Float64()*360 - 180}
		first, err := Location{Coordinate: &point}.Marshal()
		require.NoError(t, err)
		l, err := ParseLocation(first)
		require.NoError(t, err)
		require.InDelta(t, point.Latitude, l.Coordinate.Latitude, 90.0/(1<<23))
		require.InDelta(t, point.Longitude, l.Coordinate.Longitude, 180.0/(1<<23))
		second, err := l.Marshal()
		require.NoError(t, err)
		require.Equal(t, first, second)
	}
}
