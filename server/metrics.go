package server

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics is what the management port serves to Prometheus.
type Metrics struct {
	registry        *prometheus.Registry
	requests, calls *prometheus.HistogramVec
	reviews         *prometheus.HistogramVec
	scans, reloads  *prometheus.CounterVec
	stored          prometheus.Counter
	stale           prometheus.Gauge
}

// NewMetrics returns metrics in a registry of their own.
func NewMetrics() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	return &Metrics{
		registry: registry,
		requests: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "provgate_request_seconds",
			Help: "Requests served.",
		}, []string{"route", "status"}),
		calls: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "provgate_source_call_seconds",
			Help: "Calls to other systems; status 0 is no reply.",
		}, []string{"source", "status"}),
		reviews: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "provgate_admission_seconds",
			Help: "Admission reviews answered.",
		}, []string{"admission", "decision"}),
		scans: with.NewCounterVec(prometheus.CounterOpts{
			Name: "provgate_verdicts_total",
			Help: "Verdicts signed and stored.",
		}, []string{"gate", "result"}),
		reloads: with.NewCounterVec(prometheus.CounterOpts{
			Name: "provgate_policy_reloads_total",
			Help: "Reloads of the policies.",
		}, []string{"outcome"}),
		stored: with.NewCounter(prometheus.CounterOpts{
			Name: "provgate_attestations_published_total",
			Help: "Attestations acknowledged, once for each store.",
		}),
		stale: with.NewGauge(prometheus.GaugeOpts{
			Name: "provgate_policies_stale",
			Help: "1 while the latest policies are refused and older ones are in force.",
		}),
	}
}

// ObserveCall records a call to another system. It is a connectors.Observer.
func (m *Metrics) ObserveCall(source string, status int, elapsed time.Duration) {
	m.calls.WithLabelValues(source, strconv.Itoa(status)).Observe(elapsed.Seconds())
}

func (m *Metrics) served(route string, status int, elapsed time.Duration) {
	m.requests.WithLabelValues(route, strconv.Itoa(status)).Observe(elapsed.Seconds())
}

func (m *Metrics) reviewed(admission, decision string, elapsed time.Duration) {
	m.reviews.WithLabelValues(admission, decision).Observe(elapsed.Seconds())
}

func (m *Metrics) verdictSigned(gate, result string) {
	m.scans.WithLabelValues(gate, result).Inc()
}

func (m *Metrics) published(attestations int) {
	m.stored.Add(float64(attestations))
}

func (m *Metrics) reloaded(err error) {
	if err != nil {
		m.reloads.WithLabelValues("refused").Inc()
		m.stale.Set(1)
		return
	}
	m.reloads.WithLabelValues("loaded").Inc()
	m.stale.Set(0)
}

func (m *Metrics) handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}
