package formats

const (
	scopeRuntime     = "runtime"
	scopeDevelopment = "development"
)

// dependencyGraph works out which components of an SBOM only development needs. It goes by their ids.
type dependencyGraph struct {
	// needs holds what each component needs at run time.
	needs map[string][]string
	// tools are needed to develop, build or test something.
	tools []string
}

func (g *dependencyGraph) addNeed(from, to string) {
	if g.needs == nil {
		g.needs = map[string][]string{}
	}
	g.needs[from] = append(g.needs[from], to)
}

// reach returns the components given and all that they need.
func (g *dependencyGraph) reach(from []string) map[string]bool {
	reached := map[string]bool{}
	for pending := append([]string{}, from...); len(pending) > 0; pending = pending[1:] {
		if id := pending[0]; !reached[id] {
			reached[id] = true
			pending = append(pending, g.needs[id]...)
		}
	}
	return reached
}

// development returns the tools and what they need, less all that the roots or any other component need.
func (g *dependencyGraph) development(roots []string) map[string]bool {
	candidates := g.reach(g.tools)
	shipped := append([]string{}, roots...)
	for id := range g.needs {
		if !candidates[id] {
			shipped = append(shipped, id)
		}
	}
	for id := range g.reach(shipped) {
		delete(candidates, id)
	}
	return candidates
}
