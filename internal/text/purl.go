package text

import (
	"fmt"
	"strings"
)

var harmlessEscapes = strings.NewReplacer("/%40", "/@", "%2B", "+", "%3A", ":", "%7E", "~")

// ReadablePurl spells a package URL as people write it, as in pkg:npm/@shop/web. It still parses as the same one.
func ReadablePurl(purl fmt.Stringer) string { return harmlessEscapes.Replace(purl.String()) }
