package server

func (c *call) info() error {
	var info struct {
		Images struct {
			Package string `json:"package"`
		} `json:"images"`
	}
	info.Images.Package = c.server.config.ImagePackage
	return c.json(info)
}

// evidenceIDs is for whoever may publish or scan the package, so that they need not send what is stored.
func (c *call) evidenceIDs() error {
	artifact, err := c.artifactInPath()
	if err != nil {
		return err
	}
	service, err := c.engine.Fleet(c.access.Caller)
	if err != nil {
		return err
	}
	ids, err := service.EvidenceIDs(c.Request.Context(), artifact)
	if err != nil {
		return err
	}
	return c.json(append([]string{}, ids...))
}
