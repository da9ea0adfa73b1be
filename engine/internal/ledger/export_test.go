package ledger

import (
	"github.com/provgate/provgate/engine/attest"
)

// The layout is private, and its test must still pin it.

func PackageFolder(p attest.Package) string { return string(packageFolder(p)) }

func PackageOf(folder string) (attest.Package, bool) { return packageOf(Key(folder).Name()) }

func (e Event) String() string { return string(e.name()) }

func ParseEvent(name string) (Event, error) { return Ref{Key: Key(name)}.Event() }

const Packages = string(packagesFolder)
