package formats

import "errors"

// A format that refers to one long text from many places could give facts far larger than itself.
const (
	mostGrowth      = 32
	growthAllowance = 4 << 20
)

var errGrows = errors.New("it refers to the same text so often that its facts would be over 32 times its size")

// spend counts work or text that the document only refers to, and fails once there is too much of it.
func (r *Reading) spend(size int) error {
	if r.budget -= size; r.budget < 0 {
		return errGrows
	}
	return nil
}

// textSize is about how long the lists of findings and statements are once they are written out.
func (r *Reading) textSize() (size int) {
	for _, findings := range [][]Finding{r.Findings, r.IgnoredFindings} {
		for _, f := range findings {
			size += len(f.ID) + len(f.Package) + len(f.Epoch) + len(f.Arch) + lengthOf(f.Aliases) + lengthOf(f.FixedVersions)
			if size > r.budget {
				return size
			}
		}
	}
	for _, s := range r.VEX {
		size += len(s.ProductName) + len(s.Justification) + lengthOf(s.Vulnerabilities) + lengthOf(s.Digests)
		size += s.Product.textSize()
		for _, subcomponent := range s.Subcomponents {
			size += subcomponent.textSize()
		}
		if size > r.budget {
			return size
		}
	}
	for _, result := range r.Results {
		size += len(result.Tool) + len(result.Rule)
	}
	return size
}

func (p Identity) textSize() int {
	return len(p.Key) + len(p.Version) + len(p.Epoch) + len(p.Arch) + 1
}

func lengthOf(texts []string) (length int) {
	for _, text := range texts {
		length += len(text) + 1
	}
	return length
}
