spdxVersion: SPDX-2.3
dataLicense: CC0-1.0
SPDXID: SPDXRef-DOCUMENT
name: shop
documentNamespace: https://anchore.com/syft/dir/shop-6ee4cc4b-bca6-4b45-9733-aa2470d72973
creationInfo:
  licenseListVersion: '3.29'
  creators:
  - 'Organization: Anchore, Inc'
  - 'Tool: syft-[not provided]'
  created: '2026-12-20T02:33:33Z'
packages:
- name: '@shop/pad'
  SPDXID: SPDXRef-Package-npm--shop-pad-28143ab753457dc8
  versionInfo: 1.10.0
  supplier: NOASSERTION
  downloadLocation: NOASSERTION
  filesAnalyzed: false
  sourceInfo: 'acquired package info from installed node module manifest file: /package-lock.json'
  licenseConcluded: NOASSERTION
  licenseDeclared: AGPL-3.0-only
  copyrightText: NOASSERTION
  externalRefs:
  - referenceCategory: SECURITY
    referenceType: cpe23Type
    referenceLocator: cpe:2.3:a:\@shop\/pad:\@shop\/pad:1.10.0:*:*:*:*:*:*:*
  - referenceCategory: PACKAGE-MANAGER
    referenceType: purl
    referenceLocator: pkg:npm/%40shop/pad@1.10.0
- name: lodash
  SPDXID: SPDXRef-Package-npm-lodash-85c98df90723ed1b
  versionInfo: 4.17.20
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
    referenceLocator: cpe:2.3:a:lodash:lodash:4.17.20:*:*:*:*:node.js:*:*
  - referenceCategory: PACKAGE-MANAGER
    referenceType: purl
    referenceLocator: pkg:npm/lodash@4.17.20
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
- spdxElementId: SPDXRef-Package-npm--shop-pad-28143ab753457dc8
  relatedSpdxElement: SPDXRef-Package-npm-shop-6a8b23874d13e4bb
  relationshipType: DEPENDENCY_OF
- spdxElementId: SPDXRef-Package-npm-lodash-85c98df90723ed1b
  relatedSpdxElement: SPDXRef-Package-npm-shop-6a8b23874d13e4bb
  relationshipType: DEPENDENCY_OF
- spdxElementId: SPDXRef-Package-npm--shop-pad-28143ab753457dc8
  relatedSpdxElement: SPDXRef-File-package-lock.json-fd71c2238fc07657
  relationshipType: OTHER
  comment: 'evident-by: indicates the package''s existence is evident by the given
    file'
- spdxElementId: SPDXRef-Package-npm-shop-6a8b23874d13e4bb
  relatedSpdxElement: SPDXRef-File-package-lock.json-fd71c2238fc07657
  relationshipType: OTHER
  comment: 'evident-by: indicates the package''s existence is evident by the given
    file'
- spdxElementId: SPDXRef-Package-npm-lodash-85c98df90723ed1b
  relatedSpdxElement: SPDXRef-File-package-lock.json-fd71c2238fc07657
  relationshipType: OTHER
  comment: 'evident-by: indicates the package''s existence is evident by the given
    file'
- spdxElementId: SPDXRef-DocumentRoot-Directory-shop
  relatedSpdxElement: SPDXRef-Package-npm--shop-pad-28143ab753457dc8
  relationshipType: CONTAINS
- spdxElementId: SPDXRef-DocumentRoot-Directory-shop
  relatedSpdxElement: SPDXRef-Package-npm-lodash-85c98df90723ed1b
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
