package performance

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"

	"github.com/beevik/etree"
	"github.com/emiago/sipgo/sip"
	"github.com/pion/sdp/v3"
)

// straightforward answers an MCPTT INVITE with the libraries alone, as a first
// attempt would: parse, find six headers, split the body, read the XML and the
// SDP, write the SDP, and build and write the 200. It has no checks or state.
func straightforward(parser *sip.Parser, in []byte) (string, error) {
	message, err := parser.ParseSIP(in)
	if err != nil {
		return "", err
	}
	req := message.(*sip.Request)
	found := 0
	for _, name := range [...]string{"Accept-Contact", "P-Asserted-Identity", "P-Asserted-Service", "Resource-Priority", "Session-Expires", "Supported"} {
		found += len(req.GetHeaders(name))
	}
	parts, err := splitBody(req)
	if err != nil {
		return "", err
	}
	doc := etree.NewDocument()
	if err := doc.ReadFromBytes(parts["application/vnd.3gpp.mcptt-info+xml"]); err != nil {
		return "", err
	}
	params := doc.Root().SelectElement("mcptt-Params")
	if found == 0 || params.SelectElement("emergency-ind").SelectElement("mcpttBoolean").Text() != "true" {
		return "", errors.New("not the emergency call")
	}
	var offer sdp.SessionDescription
	if err := offer.Unmarshal(bytes.Replace(parts["application/sdp"], []byte(" udp "), []byte(" UDP "), 1)); err != nil {
		return "", err
	}
	answer, err := offer.Marshal()
	if err != nil {
		return "", err
	}
	res := sip.NewResponseFromRequest(req, sip.StatusOK, "OK", answer)
	res.AppendHeader(sip.NewHeader("Contact", `<sip:radio@127.0.0.1:5060;transport=tcp>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`))
	res.AppendHeader(sip.NewHeader("Require", "timer"))
	res.AppendHeader(sip.NewHeader("Session-Expires", "1800;refresher=uas"))
	res.AppendHeader(sip.NewHeader("Content-Type", "application/sdp"))
	return res.String(), nil
}

func splitBody(req *sip.Request) (map[string][]byte, error) {
	_, params, err := mime.ParseMediaType(req.ContentType().Value())
	if err != nil {
		return nil, err
	}
	parts := map[string][]byte{}
	for reader := multipart.NewReader(bytes.NewReader(req.Body()), params["boundary"]); ; {
		part, err := reader.NextPart()
		if errors.Is(err, io.EOF) {
			return parts, nil
		} else if err != nil {
			return nil, err
		}
		if parts[part.Header.Get("Content-Type")], err = io.ReadAll(part); err != nil {
			return nil, err
		}
	}
}
