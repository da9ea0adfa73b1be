// Package kube finds the images in Kubernetes objects.
package kube

import "slices"

// Kind is an object's type. Group is empty for the core API.
type Kind struct {
	Group string `json:"group"`
	Kind  string `json:"kind"`
}

// podSpecs says where each built-in workload has its Pod's spec.
var podSpecs = map[Kind]string{
	{Kind: "Pod"}:                        "spec",
	{Kind: "PodTemplate"}:                "template.spec",
	{Kind: "ReplicationController"}:      "spec.template.spec",
	{Group: "apps", Kind: "DaemonSet"}:   "spec.template.spec",
	{Group: "apps", Kind: "Deployment"}:  "spec.template.spec",
	{Group: "apps", Kind: "ReplicaSet"}:  "spec.template.spec",
	{Group: "apps", Kind: "StatefulSet"}: "spec.template.spec",
	{Group: "batch", Kind: "Job"}:        "spec.template.spec",
	{Group: "batch", Kind: "CronJob"}:    "spec.jobTemplate.spec.template.spec",
}

// containerLists are the fields of a Pod's spec that hold containers, each with its name for people.
var containerLists = []struct{ field, role string }{
	{field: "initContainers", role: "init container"},
	{field: "containers", role: "container"},
	{field: "ephemeralContainers", role: "ephemeral container"},
}

const roleVolume = "volume"

var coreWithoutImages = []string{
	"Binding", "ConfigMap", "Endpoints", "Event", "LimitRange", "Namespace", "PersistentVolume",
	"PersistentVolumeClaim", "ResourceQuota", "Secret", "Service", "ServiceAccount",
}

// groupsWithoutImages are named one by one, since custom resources have groups below k8s.io too.
var groupsWithoutImages = []string{
	"admissionregistration.k8s.io", "apiextensions.k8s.io", "apiregistration.k8s.io", "authentication.k8s.io",
	"authorization.k8s.io", "autoscaling", "certificates.k8s.io", "coordination.k8s.io", "discovery.k8s.io",
	"events.k8s.io", "flowcontrol.apiserver.k8s.io", "networking.k8s.io", "node.k8s.io", "policy",
	"rbac.authorization.k8s.io", "resource.k8s.io", "scheduling.k8s.io", "storage.k8s.io",
}

// hasNoImages is true only of Kubernetes' own kinds.
func (k Kind) hasNoImages() bool {
	if k.Group == "" {
		return slices.Contains(coreWithoutImages, k.Kind)
	}
	return slices.Contains(groupsWithoutImages, k.Group)
}

// Use is one place where an object names an image.
type Use struct {
	Image string
	// Place is such as "init container migrate".
	Place string
	// Guessed is set in a kind that is not built in, where it may be no image's name but a placeholder.
	Guessed bool
}
