package mcpttinfo

import "math"

// Coordinate is a point on the WGS 84 ellipsoid, in degrees. A body holds each
// part in 24 bits (TS 23.032 6.1), so writing moves it by up to 2.4 metres.
type Coordinate struct {
	Latitude  float64 `json:"latitude"`  // -90 (south) to 90
	Longitude float64 `json:"longitude"` // -180 (west) to 180
}

// Validate returns [ErrUnreadable] if a part is out of range or not a number.
func (c Coordinate) Validate() error {
	switch {
	case math.IsNaN(c.Latitude) || math.Abs(c.Latitude) > 90:
		return unreadable("latitude", "is not between -90 and 90 degrees")
	case math.IsNaN(c.Longitude) || math.Abs(c.Longitude) > 180:
		return unreadable("longitude", "is not between -180 and 180 degrees")
	}
	return nil
}

// signBit is the top bit of a coded part. Latitude is sign and magnitude, but
// longitude is two's complement.
const signBit = 1 << 23

var codedDegrees = form{wrapper: coordinateWrapper, valid: unsigned(24).valid}

// encode needs a valid coordinate.
func (c Coordinate) encode() (latitude, longitude uint32) {
	latitude = min(uint32(math.Abs(c.Latitude)*signBit/90), signBit-1)
	if c.Latitude < 0 {
		latitude |= signBit
	}
	return latitude, uint32(int32(math.Floor(c.Longitude*signBit/180))) % (2 * signBit)
}

// decodeCoordinate is exact in floating point, so encode returns the same codes.
func decodeCoordinate(latitude, longitude uint32) Coordinate {
	north, east := int32(latitude%signBit), int32(longitude)
	if latitude >= signBit {
		north = -north
	}
	if longitude >= signBit {
		east -= 2 * signBit
	}
	return Coordinate{Latitude: float64(north) * 90 / signBit, Longitude: float64(east) * 180 / signBit}
}
