package tour

// library is a dependency, with the vulnerability that a scanner reports in it, if any.
type library struct {
	purl, license                string
	vulnerability, severity, fix string
}

const log4jCore = "pkg:maven/org.apache.logging.log4j/log4j-core"

var (
	oldLog4j = library{purl: log4jCore + "@2.14.1", license: "Apache-2.0", vulnerability: "CVE-2021-44228", severity: "CRITICAL", fix: "2.15.0"}
	log4j    = library{purl: log4jCore + "@2.24.3", license: "Apache-2.0"}
	oldYAML  = library{purl: "pkg:maven/org.yaml/snakeyaml@1.33", license: "Apache-2.0", vulnerability: "CVE-2022-1471", severity: "HIGH", fix: "2.0"}
	invoice  = library{purl: "pkg:maven/org.example.vendor/invoice-pdf@1.3.0", license: "AGPL-3.0-only"}
	oldHTTP  = library{purl: "pkg:maven/commons-httpclient/commons-httpclient@3.1", license: "Apache-2.0"}
	exporter = library{purl: "pkg:maven/org.example.vendor/report-export@0.9.2", license: "MIT"}

	oldLodash = library{purl: "pkg:npm/lodash@4.17.20", license: "MIT", vulnerability: "CVE-2021-23337", severity: "HIGH", fix: "4.17.21"}
	lodash    = library{purl: "pkg:npm/lodash@4.17.21", license: "MIT"}
	request   = library{purl: "pkg:npm/request@2.88.2", license: "Apache-2.0"}
	charts    = library{purl: "pkg:npm/%40example/charts-pro@5.0.1", license: "SSPL-1.0"}

	ranker = library{purl: "pkg:pypi/example-ranker@2.2.0", license: "GPL-3.0-only"}
)

// What every service of an ecosystem has.
var (
	onJava = []library{
		{purl: "pkg:maven/com.fasterxml.jackson.core/jackson-databind@2.18.2", license: "Apache-2.0"},
		{purl: "pkg:maven/com.google.guava/guava@33.4.0-jre", license: "Apache-2.0"},
		{purl: "pkg:maven/org.apache.logging.log4j/log4j-api@2.24.3", license: "Apache-2.0"},
		{purl: "pkg:maven/org.postgresql/postgresql@42.7.4", license: "BSD-2-Clause"},
		{purl: "pkg:maven/org.slf4j/slf4j-api@2.0.16", license: "MIT"},
	}
	onNode = []library{
		{purl: "pkg:npm/express@4.21.2", license: "MIT"},
		{purl: "pkg:npm/react@19.0.0", license: "MIT"},
		{purl: "pkg:npm/semver@7.6.3", license: "ISC"},
	}
	onPython = []library{
		{purl: "pkg:pypi/flask@3.1.0", license: "BSD-3-Clause"},
		{purl: "pkg:pypi/requests@2.32.3", license: "Apache-2.0"},
	}
)

type service struct {
	purl, caller string
	base         []library
	releases     []release
}

type release struct {
	version string
	// daysAgo is lastQuarter for one from then.
	daysAgo   int
	libraries []library
	// mishap is what goes wrong with it.
	mishap mishap
}

const lastQuarter = -1

type mishap int

const (
	wrongSBOM mishap = iota + 1
	recalled
)

var services = []service{
	{purl: "pkg:maven/org.example.shop/checkout", caller: "shop-ci", base: onJava, releases: []release{
		{version: "3.1.0", daysAgo: lastQuarter, libraries: []library{log4j}},
		{version: "3.2.0", daysAgo: 26, libraries: []library{log4j}},
		{version: "3.9.0", daysAgo: 12, libraries: []library{log4j}},
		{version: "3.10.0", daysAgo: 1, libraries: []library{oldLog4j, exporter}},
	}},
	{purl: "pkg:npm/%40shop/storefront", caller: "shop-ci", base: onNode, releases: []release{
		{version: "7.0.0", daysAgo: lastQuarter, libraries: []library{oldLodash, request}},
		{version: "7.1.0", daysAgo: 22, libraries: []library{lodash, request}},
		{version: "7.2.0", daysAgo: 9, libraries: []library{lodash, request}, mishap: wrongSBOM},
	}},
	{purl: "pkg:npm/%40shop/admin", caller: "shop-ci", base: onNode, releases: []release{
		{version: "1.4.0", daysAgo: 19, libraries: []library{lodash}},
		{version: "1.5.0", daysAgo: 4, libraries: []library{lodash, charts}},
	}},
	{purl: "pkg:maven/org.example.payments/billing", caller: "payments-ci", base: onJava, releases: []release{
		{version: "2.0.0", daysAgo: lastQuarter, libraries: []library{log4j, invoice}},
		{version: "2.1.0", daysAgo: 17, libraries: []library{log4j, invoice, oldHTTP}},
	}},
	{purl: "pkg:maven/org.example.payments/ledger", caller: "payments-ci", base: onJava, releases: []release{
		{version: "5.3.0", daysAgo: 24, libraries: []library{oldLog4j}},
		{version: "5.3.1", daysAgo: 23, libraries: []library{log4j}},
		{version: "5.4.0", daysAgo: 8, libraries: []library{log4j}, mishap: recalled},
		{version: "5.4.1", daysAgo: 6, libraries: []library{log4j}},
	}},
	{purl: "pkg:maven/org.example.warehouse/stock", caller: "warehouse-ci", base: onJava, releases: []release{
		{version: "11.0", daysAgo: 15, libraries: []library{log4j, oldYAML}},
	}},
	{purl: "pkg:npm/%40warehouse/scanner-app", caller: "warehouse-ci", base: onNode, releases: []release{
		{version: "0.8.0", daysAgo: 20, libraries: []library{lodash}},
		{version: "0.9.0", daysAgo: 2, libraries: []library{oldLodash}},
	}},
	{purl: "pkg:pypi/recommender", caller: "data-ci", base: onPython, releases: []release{
		{version: "1.0rc1", daysAgo: 27},
		{version: "1.0", daysAgo: 13, libraries: []library{ranker}},
	}},
}
