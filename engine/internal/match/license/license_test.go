package license_test

import (
	"strings"
	"testing"

	"github.com/provgate/provgate/engine/internal/match/license"
	h "github.com/provgate/provgate/internal/harness"
)

// show spells alternatives briefly: ? is unknown text, {GPL} a family, and ^ comes before an exception.
func show(alternatives [][]license.Term) string {
	var lists []string
	for _, terms := range alternatives {
		var words []string
		for _, term := range terms {
			words = append(words, showTerm(term))
		}
		lists = append(lists, strings.Join(words, " "))
	}
	return strings.Join(lists, " | ")
}

func showTerm(term license.Term) string {
	word := term.ID
	if len(term.Family) > 0 {
		stem, _, _ := strings.Cut(term.Family[0], "-")
		word = "{" + stem + "}"
	} else if !term.Known {
		word = "?"
	}
	if license.IsException(term.Exception) {
		word += "^" + term.Exception
	}
	return word
}

// A reading's text is also its name.
type reading struct{ text, want string }

func checkReadings(t *testing.T, readings []reading) {
	t.Helper()
	for _, r := range readings {
		t.Run(r.text, func(t *testing.T) {
			h.Equal(t, show(license.Parse(r.text, nil)), r.want)
		})
	}
}

func TestExpressions(t *testing.T) {
	checkReadings(t, []reading{
		{"mit or (Apache-2.0 AND gpl-3.0)", "MIT | Apache-2.0 GPL-3.0-only"},
		{"GPL-2.0+ WITH classpath-exception-2.0", "GPL-2.0-or-later^Classpath-exception-2.0"},
		{"GPL-2.0-with-classpath-exception", "GPL-2.0-only^Classpath-exception-2.0"},
		{"GPL-2.0 or later", "GPL-2.0-or-later"},
		{"GPL+ or Artistic", "GPL-1.0-or-later | {Artistic}"},
		{"GPLv2+ and LGPLv2+", "GPL-2.0-or-later LGPL-2.0-or-later"},
		{"GPL-2+ or Expat, and BSD-3-clause", "GPL-2.0-or-later BSD-3-Clause | MIT BSD-3-Clause"},
		{"GPL-3+ with Bison exception", "GPL-3.0-or-later^Bison-exception-2.2"},
		{"GPL-2 with Linux-syscall-note exception", "GPL-2.0-only^Linux-syscall-note"},
		{"MIT AND GNU General Public License v3 or later (GPLv3+)", "MIT GPL-3.0-or-later"},
		{"(Common Development and Distribution License (CDDL) v1.0 or MIT)", "CDDL-1.0 | MIT"},
		{"CDDL + GPLv2 with classpath exception", "{CDDL} GPL-2.0-only^Classpath-exception-2.0"},
		{"MIT/GPL-3.0", "MIT GPL-3.0-only"},
		{"GPL-3.0 OR LicenseRef-paid", "GPL-3.0-only | ?"},
		{"", "?"},
	})
}

func TestFreeTextExcusesNothing(t *testing.T) {
	checkReadings(t, []reading{
		{"MIT AND (GPL-3.0-only", "? MIT GPL-3.0-only"},
		{"GPL-3.0 OR NOASSERTION", "GPL-3.0-only | ? GPL-3.0-only"},
		{"GPL or similar", "{GPL} | ? {GPL}"},
		{"GPL-3.0 or see LicenseRef-x", "GPL-3.0-only | ? GPL-3.0-only"},
		{"GPL-3.0, parts under BSD or MIT", "? GPL-3.0-only {BSD} MIT"},
		{"GPL-3.0, ISC or MIT", "GPL-3.0-only ISC MIT"},
		{"GPL-2 and 3", "? GPL-2.0-only GPL-3.0-only"},
		{"Apache-2.0 WITH Commons-Clause", "Apache-2.0 ?"},
		{"MIT with AGPL-3.0-only parts", "MIT ? AGPL-3.0-only"},
		{"GPLv2+ with exceptions", "GPL-2.0-or-later ?"},
	})
}

func TestNames(t *testing.T) {
	checkReadings(t, []reading{
		{"The Apache Software License, Version 2.0", "Apache-2.0"},
		{"ASL 2.0", "Apache-2.0"},
		{"The MIT License (MIT)", "MIT"},
		{"New BSD License", "BSD-3-Clause"},
		{"Eclipse Distribution License - v 1.0", "BSD-3-Clause"},
		{"Eclipse Public License - v 2.0", "EPL-2.0"},
		{"MPLv1.1", "MPL-1.1"},
		{"GNU GPL version 2", "GPL-2.0-only"},
		{"GPL2 w/ CPE", "GPL-2.0-only^Classpath-exception-2.0"},
		{"GNU Lesser GPL 2.1 or later", "LGPL-2.1-or-later"},
		{"Affero GPL 3", "AGPL-3.0-only"},
		{"BSL 1.1", "BUSL-1.1"},
		{"CC BY-NC-SA 4.0", "CC-BY-NC-SA-4.0"},
		{`"Apache-2.0";link="https://www.apache.org/licenses/LICENSE-2.0.txt"`, "Apache-2.0"},
		{"MIT (https://www.gnu.org/licenses/agpl-3.0.txt)", "? MIT AGPL-3.0-only"},
		{"GNU Affero", "{AGPL}"},
		{"BSD License", "{BSD}"},
		{"CC-BY-NC", "{CC}"},
	})
}

func TestClassifiers(t *testing.T) {
	readings := []reading{
		{"Academic Free License (AFL)", "{AFL}"},
		{"Apache Software License", "{Apache}"},
		{"Apple Public Source License", "{APSL}"},
		{"Artistic License", "{Artistic}"},
		{"Attribution Assurance License", "AAL"},
		{"Blue Oak Model License (BlueOak-1.0.0)", "BlueOak-1.0.0"},
		{"Boost Software License 1.0 (BSL-1.0)", "BSL-1.0"},
		{"CEA CNRS Inria Logiciel Libre License, version 2.1 (CeCILL-2.1)", "CECILL-2.1"},
		{"CMU License (MIT-CMU)", "MIT-CMU"},
		{"Common Development and Distribution License 1.0 (CDDL-1.0)", "CDDL-1.0"},
		{"Common Public License", "CPL-1.0"},
		{"Eclipse Public License 2.0 (EPL-2.0)", "EPL-2.0"},
		{"Educational Community License, Version 2.0 (ECL-2.0)", "ECL-2.0"},
		{"Eiffel Forum License", "{EFL}"},
		{"European Union Public Licence 1.2 (EUPL 1.2)", "EUPL-1.2"},
		{"GNU Affero General Public License v3", "AGPL-3.0-only"},
		{"GNU Affero General Public License v3 or later (AGPLv3+)", "AGPL-3.0-or-later"},
		{"GNU Free Documentation License (FDL)", "{GFDL}"},
		{"GNU General Public License (GPL)", "{GPL}"},
		{"GNU General Public License v2 (GPLv2)", "GPL-2.0-only"},
		{"GNU Lesser General Public License v2 or later (LGPLv2+)", "LGPL-2.0-or-later"},
		{"GNU Library or Lesser General Public License (LGPL)", "{LGPL}"},
		{"Historical Permission Notice and Disclaimer (HPND)", "HPND"},
		{"IBM Public License", "IPL-1.0"},
		{"ISC License (ISCL)", "ISC"},
		{"Intel Open Source License", "Intel"},
		{"MIT No Attribution License (MIT-0)", "MIT-0"},
		{"MirOS License (MirOS)", "MirOS"},
		{"Motosoto License", "Motosoto"},
		{"Mozilla Public License 1.0 (MPL)", "MPL-1.0"},
		{"Mozilla Public License 2.0 (MPL 2.0)", "MPL-2.0"},
		{"Mulan Permissive Software License v2 (MulanPSL-2.0)", "MulanPSL-2.0"},
		{"NASA Open Source Agreement v1.3 (NASA-1.3)", "NASA-1.3"},
		{"Nethack General Public License", "NGPL"},
		{"Nokia Open Source License", "Nokia"},
		{"Open Group Test Suite License", "OGTSL"},
		{"Open Software License 3.0 (OSL-3.0)", "OSL-3.0"},
		{"PostgreSQL License", "PostgreSQL"},
		{"Python License (CNRI Python License)", "CNRI-Python"},
		{"Python Software Foundation License", "PSF-2.0"},
		{"Qt Public License (QPL)", "QPL-1.0"},
		{"Ricoh Source Code Public License", "RSCPL"},
		{"SIL Open Font License 1.1 (OFL-1.1)", "OFL-1.1"},
		{"Sleepycat License", "Sleepycat"},
		{"Sun Industry Standards Source License (SISSL)", "SISSL"},
		{"Sun Public License", "SPL-1.0"},
		{"The Unlicense (Unlicense)", "Unlicense"},
		{"Universal Permissive License (UPL)", "UPL-1.0"},
		{"University of Illinois/NCSA Open Source License", "NCSA"},
		{"Vovida Software License 1.0", "VSL-1.0"},
		{"W3C License", "W3C"},
		{"X.Net License", "Xnet"},
		{"Zero-Clause BSD (0BSD)", "0BSD"},
		{"Zope Public License", "{ZPL}"},
		{"zlib/libpng License", "Zlib"},
	}
	for i := range readings {
		readings[i].text = "License :: OSI Approved :: " + readings[i].text
	}
	checkReadings(t, append(readings, []reading{
		{"License :: Aladdin Free Public License (AFPL)", "Aladdin"},
		{"License :: CC0 1.0 Universal (CC0 1.0) Public Domain Dedication", "CC0-1.0"},
		{"License :: CeCILL-C Free Software License Agreement (CECILL-C)", "CECILL-C"},
		{"License :: Netscape Public License (NPL)", "{NPL}"},
		{"License :: Nokia Open Source License (NOKOS)", "Nokia"},
		{"License :: OSI Approved", "?"},
		{"License :: Other/Proprietary License", "?"},
	}...))
}

func TestURLs(t *testing.T) {
	checkReadings(t, []reading{
		{"http://www.apache.org/licenses/LICENSE-2.0.txt", "Apache-2.0"},
		{"https://spdx.org/licenses/GPL-3.0-or-later.json", "GPL-3.0-or-later"},
		{"http://opensource.org/licenses/mit-license.php", "MIT"},
		{"https://opensource.org/license/bsd-3-clause/", "BSD-3-Clause"},
		{"https://www.gnu.org/licenses/old-licenses/lgpl-2.1.en.html", "LGPL-2.1-only"},
		{"http://www.gnu.org/copyleft/lesser.html", "{LGPL}"},
		{"http://www.eclipse.org/legal/epl-v10.html", "EPL-1.0"},
		{"https://www.mozilla.org/en-US/MPL/2.0/", "MPL-2.0"},
		{"http://www.mozilla.org/MPL/MPL-1.1.html", "MPL-1.1"},
		{"https://creativecommons.org/licenses/by-nc/4.0/deed.de", "CC-BY-NC-4.0"},
		{"https://creativecommons.org/publicdomain/zero/1.0/", "CC0-1.0"},
		{"https://licenses.nuget.org/MIT", "MIT"},
		{"https://choosealicense.com/licenses/agpl-3.0/", "AGPL-3.0-only"},
		{"https://www.mongodb.com/licensing/server-side-public-license", "SSPL-1.0"},
		{"http://www.microsoft.com/opensource/licenses.mspx", "{MS}"},
		{"https://opensource.org/licenses/MIT, https://www.eclipse.org/legal/epl-2.0", "MIT EPL-2.0"},
		{"https://example.org/MIT", "? MIT"},
		{"https://opensource.org.example.org/licenses/MIT", "? MIT"},
		{"https://example.org/agpl-3.0.html", "? AGPL-3.0-only"},
		{"https://example.org/ruby/doc/curl/license.json", "?"},
	})
}

func TestNothingPermissiveIsGuessed(t *testing.T) {
	checkReadings(t, []reading{
		{"BSD-style, non-commercial use only", "? {BSD}"},
		{"MIT-like", "? MIT"},
		{"Modified MIT", "? MIT"},
		{"MIT*", "? MIT"},
		{"MIT 非商用", "? MIT"},
		{"MIT with font", "MIT ?"},
		{"BSD 2.0", "? {BSD}"},
		{"Intel License", "? Intel"},
		{"Public Domain", "?"},
		{"SEE LICENSE IN package.json", "?"},
		{"UNLICENSED", "?"},
	})
}

func TestMentions(t *testing.T) {
	checkReadings(t, []reading{
		{"Licensed under the GNU Affero General Public License v3, see COPYING", "? AGPL-3.0-only"},
		{"AGPLv3/commercial", "? AGPL-3.0-only"},
		{"GNUAGPLv3", "? AGPL-3.0-only"},
		{"Business Source License", "? BUSL-1.1"},
		{"under the Server Side Public License", "? SSPL-1.0"},
		{"LGPL2.1+ (the library), GPL2+ (tests)", "? LGPL-2.1-or-later GPL-2.0-or-later"},
		{"under the GNU Lesser General Public License", "? {LGPL}"},
		{"parts use the json license", "? JSON"},
	})
}

func TestTermsKeepTheDocumentsWords(t *testing.T) {
	bsd := []string{"BSD-2-Clause", "BSD-3-Clause", "BSD-4-Clause"}
	for _, c := range []struct {
		text string
		want []license.Term
	}{
		{"mit", []license.Term{{ID: "MIT", Known: true}}},
		{"GPL-2.0", []license.Term{{ID: "GPL-2.0-only", Known: true, Written: "GPL-2.0"}}},
		{"MIT License", []license.Term{{ID: "MIT", Known: true, Written: "MIT License"}}},
		{"The BSD License", []license.Term{{ID: "The BSD License", Family: bsd}}},
		{"LicenseRef-BSD", []license.Term{{ID: "LicenseRef-BSD", Family: bsd}}},
		{"LicenseRef-GPLv2", []license.Term{{ID: "GPL-2.0-only", Known: true, Written: "LicenseRef-GPLv2"}}},
		{"like Expat", []license.Term{{ID: "like Expat"}, {ID: "MIT", Known: true}}},
	} {
		t.Run(c.text, func(t *testing.T) {
			h.Equal(t, license.Parse(c.text, nil), [][]license.Term{c.want})
		})
	}
}

func TestIDs(t *testing.T) {
	h.Equal(t, license.CurrentID("LGPL-2.1+"), "LGPL-2.1-or-later")
	h.Equal(t, license.CurrentID("MIT"), "MIT")
	h.Equal(t, license.IsID("gpl-2.0"), true)
	h.Equal(t, license.IsID("LicenseRef-x"), true)
	h.Equal(t, license.IsID("MIT License"), false)
	h.Equal(t, license.IsException("Commons-Clause"), false)
}
