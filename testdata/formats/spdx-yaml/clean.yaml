spdxVersion: SPDX-2.3
dataLicense: CC0-1.0
SPDXID: SPDXRef-DOCUMENT
name: shop
documentNamespace: https://anchore.com/syft/dir/shop-0288a404-e795-40af-b8b6-a9ede83aff06
creationInfo:
  licenseListVersion: '3.29'
  creators:
  - 'Organization: Anchore, Inc'
  - 'Tool: syft-[not provided]'
  created: '2026-12-20T02:33:35Z'
packages:
- name: '@shop/pad'
  SPDXID: SPDXRef-Package-npm--shop-pad-6d07761a7166a0b4
  versionInfo: 1.10.0
  supplier: NOASSERTION
  downloadLocation: NOASSERTION
  filesAnalyzed: false
  sourceInfo: 'acquired package info from installed node module manifest file: /package-lock.json'
  licenseConcluded: NOASSERTION
  licenseDeclared: ISC
  copyrightText: NOASSERTION
  externalRefs:
  - referenceCategory: SECURITY
    referenceType: cpe23Type
    referenceLocator: cpe:2.3:a:\@shop\/pad:\@shop\/pad:1.10.0:*:*:*:*:*:*:*
  - referenceCategory: PACKAGE-MANAGER
    referenceType: purl
    referenceLocator: pkg:npm/%40shop/pad@1.10.0
- name: lodash
  SPDXID: SPDXRef-Package-npm-lodash-b91494402e55edda
  versionInfo: 4.17.21
  supplier: NOASSERTION
  downloadLocation: NOASSERTION
  filesAnalyzed: false
  sourceInfo: 'acquired package info from installed node module manifest file: /package-lock.json'
  licenseConcluded: NOASSERTION
  licenseDeclared: MIT
  copyrightText: NOASSERTION
  externalRefs:
  - referenceCategory: SECURITY
    referenceType: cpe23Type
    referenceLocator: cpe:2.3:a:lodash:lodash:4.17.21:*:*:*:*:node.js:*:*
  - referenceCategory: PACKAGE-MANAGER
    referenceType: purl
    referenceLocator: pkg:npm/lodash@4.17.21
- name: shop
  SPDXID: SPDXRef-Package-npm-shop-6a8b23874d13e4bb
  versionInfo: 1.0.0
  supplier: NOASSERTION
  downloadLocation: NOASSERTION
  filesAnalyzed: false
  sourceInfo: 'acquired package info from installed node module manifest file: /package-lock.json'
  licenseConcluded: NOASSERTION
  licenseDeclared: MIT
  copyrightText: NOASSERTION
  externalRefs:
  - referenceCategory: SECURITY
    referenceType: cpe23Type
    referenceLocator: cpe:2.3:a:shop:shop:1.0.0:*:*:*:*:*:*:*
  - referenceCategory: PACKAGE-MANAGER
    referenceType: purl
    referenceLocator: pkg:npm/shop@1.0.0
- name: shop
  SPDXID: SPDXRef-DocumentRoot-Directory-shop
  versionInfo: 1.0.0
  supplier: NOASSERTION
  downloadLocation: NOASSERTION
  filesAnalyzed: true
  packageVerificationCode:
    packageVerificationCodeValue: 9514e18b679622b8d59991a6298559cb03099d64
  licenseConcluded: NOASSERTION
  licenseDeclared: NOASSERTION
  copyrightText: NOASSERTION
  primaryPackagePurpose: FILE
files:
- fileName: package-lock.json
  SPDXID: SPDXRef-File-package-lock.json-fd71c2238fc07657
  checksums:
  - algorithm: SHA1
    checksumValue: '0000000000000000000000000000000000000000'
  licenseConcluded: NOASSERTION
  licenseInfoInFiles:
  - NOASSERTION
  copyrightText: NOASSERTION
relationships:
- spdxElementId: SPDXRef-Package-npm--shop-pad-6d07761a7166a0b4
  relatedSpdxElement: SPDXRef-Package-npm-shop-6a8b23874d13e4bb
  relationshipType: DEPENDENCY_OF
- spdxElementId: SPDXRef-Package-npm-lodash-b91494402e55edda
  relatedSpdxElement: SPDXRef-Package-npm-shop-6a8b23874d13e4bb
  relationshipType: DEPENDENCY_OF
- spdxElementId: SPDXRef-Package-npm-shop-6a8b23874d13e4bb
  relatedSpdxElement: SPDXRef-File-package-lock.json-fd71c2238fc07657
  relationshipType: OTHER
  comment: 'evident-by: indicates the package''s existence is evident by the given
    file'
- spdxElementId: SPDXRef-Package-npm--shop-pad-6d07761a7166a0b4
  relatedSpdxElement: SPDXRef-File-package-lock.json-fd71c2238fc07657
  relationshipType: OTHER
  comment: 'evident-by: indicates the package''s existence is evident by the given
    file'
- spdxElementId: SPDXRef-Package-npm-lodash-b91494402e55edda
  relatedSpdxElement: SPDXRef-File-package-lock.json-fd71c2238fc07657
  relationshipType: OTHER
  comment: 'evident-by: indicates the package''s existence is evident by the given
    file'
- spdxElementId: SPDXRef-DocumentRoot-Directory-shop
  relatedSpdxElement: SPDXRef-Package-npm--shop-pad-6d07761a7166a0b4
  relationshipType: CONTAINS
- spdxElementId: SPDXRef-DocumentRoot-Directory-shop
  relatedSpdxElement: SPDXRef-Package-npm-lodash-b91494402e55edda
  relationshipType: CONTAINS
- spdxElementId: SPDXRef-DocumentRoot-Directory-shop
  relatedSpdxElement: SPDXRef-Package-npm-shop-6a8b23874d13e4bb
  relationshipType: CONTAINS
- spdxElementId: SPDXRef-DocumentRoot-Directory-shop
  relatedSpdxElement: SPDXRef-File-package-lock.json-fd71c2238fc07657
  relationshipType: CONTAINS
- spdxElementId: SPDXRef-DOCUMENT
  relatedSpdxElement: SPDXRef-DocumentRoot-Directory-shop
  relationshipType: DESCRIBES
