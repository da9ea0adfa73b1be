package independent

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"testing"

	registration "k8s.io/api/admissionregistration/v1"
	core "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apiserver/pkg/admission"
	"k8s.io/apiserver/pkg/admission/plugin/webhook/validating"
	"k8s.io/apiserver/pkg/authentication/user"
	"k8s.io/apiserver/pkg/warning"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/kubernetes/fake"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/klog/v2"
	"sigs.k8s.io/yaml"

	h "github.com/provgate/provgate/internal/harness"
)

const serviceName = "provgate-admission.provgate.svc"

// cluster is the API server's own plug-in for validating webhooks, with the manual's configuration.
type cluster struct{ *validating.Plugin }

func manualsConfiguration(t *testing.T) *registration.ValidatingWebhookConfiguration {
	file := h.Must(os.ReadFile(filepath.Join(h.Root(), "deploy", "webhook.yaml")))
	_, written, _ := bytes.Cut(file, []byte("\n---\n"))
	var c registration.ValidatingWebhookConfiguration
	h.OK(t, yaml.UnmarshalStrict(written, &c))
	// The API server fills this in when it stores a configuration.
	c.Webhooks[0].ObjectSelector = &metav1.LabelSelector{}
	return &c
}

type resolver struct{ address string }

func (r resolver) ResolveEndpoint(namespace, name string, port int32) (*url.URL, error) {
	if name+"."+namespace+".svc" != serviceName || port != 443 {
		return nil, fmt.Errorf("there is no Service %s/%s with the port %d", namespace, name, port)
	}
	return &url.URL{Scheme: "https", Host: r.address}, nil
}

// quieten keeps the plug-in from logging each denial.
var quieten = sync.OnceFunc(func() { klog.SetSlogLogger(slog.New(slog.DiscardHandler)) })

func newCluster(t *testing.T, w webhook, changes ...func(*registration.ValidatingWebhook)) cluster {
	quieten()
	configuration := manualsConfiguration(t)
	configuration.Webhooks[0].ClientConfig.CABundle = []byte(w.certificate)
	for _, change := range changes {
		change(&configuration.Webhooks[0])
	}
	objects := []runtime.Object{configuration}
	for _, name := range []string{"shop", "kube-system", "provgate"} {
		labels := map[string]string{core.LabelMetadataName: name}
		objects = append(objects, &core.Namespace{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: labels}})
	}
	client := fake.NewClientset(objects...)
	factory := informers.NewSharedInformerFactory(client, 0)
	plugin := h.Must(validating.NewValidatingAdmissionWebhook(nil))
	plugin.SetServiceResolver(resolver{address: w.address})
	plugin.SetExternalKubeClientSet(client)
	plugin.SetExternalKubeInformerFactory(factory)
	h.OK(t, plugin.ValidateInitialization())
	factory.Start(t.Context().Done())
	t.Cleanup(factory.Shutdown)
	h.Equal(t, plugin.WaitForReady(), true)
	return cluster{Plugin: plugin}
}

// change is a request to the API server. It is an update if it has an old object.
type change struct {
	object, old            runtime.Object
	namespace, subresource string
}

type warnings struct {
	mu    sync.Mutex
	texts []string
}

func (w *warnings) AddWarning(_, text string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.texts = append(w.texts, text)
}

// admit returns what kubectl would print.
func (c cluster) admit(ctx context.Context, ch change) ([]string, error) {
	kinds, _, err := scheme.Scheme.ObjectKinds(ch.object)
	if err != nil {
		return nil, err
	}
	resource, _ := meta.UnsafeGuessKindToResource(kinds[0])
	operation, options := admission.Create, runtime.Object(&metav1.CreateOptions{})
	if ch.old != nil {
		operation, options = admission.Update, &metav1.UpdateOptions{}
	}
	if ch.namespace == "" {
		ch.namespace = "shop"
	}
	attributes := admission.NewAttributesRecord(ch.object, ch.old, kinds[0], ch.namespace, "web", resource, ch.subresource,
		operation, options, false, &user.DefaultInfo{Name: "deployer"})
	var heard warnings
	err = c.Validate(warning.WithWarningRecorder(ctx, &heard), attributes, admission.NewObjectInterfacesFromScheme(scheme.Scheme))
	return heard.texts, err
}
