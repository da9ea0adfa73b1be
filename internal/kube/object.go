package kube

import (
	"errors"
	"fmt"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// UsesIn reads an object as the API server sends it.
func UsesIn(kind Kind, object []byte) (uses []Use, _ error) {
	if kind.hasNoImages() {
		return nil, nil
	}
	if podSpecs[kind] == "" {
		return nil, errors.New("it is not a kind whose images provgate can find")
	}
	for field := range strings.SplitSeq(podSpecs[kind], ".") {
		members, err := jsonx.Members(object)
		if object = members[field]; err != nil || jsonx.Value(object).Kind() != '{' {
			return nil, fmt.Errorf("it has no %s", podSpecs[kind])
		}
	}
	spec, err := jsonx.Members(object)
	if err != nil {
		return nil, err
	}
	for _, list := range containerLists {
		var containers []struct {
			Name  string `json:"name"`
			Image string `json:"image"`
		}
		if err := readList(spec, list.field, &containers); err != nil {
			return nil, err
		}
		for _, c := range containers {
			uses = append(uses, Use{Image: c.Image, Place: list.role + " " + c.Name})
		}
	}
	if len(uses) == 0 {
		return nil, errors.New("it has no containers")
	}
	var volumes []struct {
		Name  string `json:"name"`
		Image *struct {
			Reference string `json:"reference"`
		} `json:"image"`
	}
	err = readList(spec, "volumes", &volumes)
	for _, v := range volumes {
		if v.Image != nil {
			uses = append(uses, Use{Image: v.Image.Reference, Place: roleVolume + " " + v.Name})
		}
	}
	return uses, err
}

func readList(spec jsonx.Object, field string, into any) error {
	if spec.Has(field) && jsonx.Unmarshal(spec[field], into) != nil {
		return fmt.Errorf("its %s are malformed", field)
	}
	return nil
}
