package formats

import "strings"

// The parts of an SPDX document, by their keys in its JSON form.
const (
	partDocument     = ""
	partCreation     = "creationInfo"
	partPackage      = "packages"
	partFile         = "files"
	partSnippet      = "snippets"
	partLicense      = "hasExtractedLicensingInfos"
	partAnnotation   = "annotations"
	partRelationship = "relationships"
)

// tagField is where a tag's value goes in the JSON form.
type tagField struct {
	part, key string
	// starts is set for the tag that begins an element of its part, and repeats for a list.
	starts, repeats bool
	// convert is nil for a value that stays text.
	convert func(string) any
}

// tagFields is by tag, in lower case.
var tagFields = map[string]tagField{
	"spdxversion":         {key: "spdxVersion"},
	"datalicense":         {key: "dataLicense"},
	"documentname":        {key: "name"},
	"documentnamespace":   {key: "documentNamespace"},
	"documentcomment":     {key: "comment"},
	"externaldocumentref": {key: "externalDocumentRefs", repeats: true, convert: externalDocument},

	"creator":            {part: partCreation, key: "creators", repeats: true},
	"created":            {part: partCreation, key: "created"},
	"creatorcomment":     {part: partCreation, key: "comment"},
	"licenselistversion": {part: partCreation, key: "licenseListVersion"},

	"packagename":                 {part: partPackage, key: "name", starts: true},
	"packageversion":              {part: partPackage, key: "versionInfo"},
	"packagefilename":             {part: partPackage, key: "packageFileName"},
	"packagesupplier":             {part: partPackage, key: "supplier"},
	"packageoriginator":           {part: partPackage, key: "originator"},
	"packagedownloadlocation":     {part: partPackage, key: "downloadLocation"},
	"filesanalyzed":               {part: partPackage, key: "filesAnalyzed", convert: isNotFalse},
	"packageverificationcode":     {part: partPackage, key: "packageVerificationCode", convert: verificationCode},
	"packagechecksum":             {part: partPackage, key: "checksums", repeats: true, convert: checksum},
	"packagehomepage":             {part: partPackage, key: "homepage"},
	"packagesourceinfo":           {part: partPackage, key: "sourceInfo"},
	"packagelicenseconcluded":     {part: partPackage, key: "licenseConcluded"},
	"packagelicenseinfofromfiles": {part: partPackage, key: "licenseInfoFromFiles", repeats: true},
	"packagelicensedeclared":      {part: partPackage, key: "licenseDeclared"},
	"packagelicensecomments":      {part: partPackage, key: "licenseComments"},
	"packagecopyrighttext":        {part: partPackage, key: "copyrightText"},
	"packagesummary":              {part: partPackage, key: "summary"},
	"packagedescription":          {part: partPackage, key: "description"},
	"packagecomment":              {part: partPackage, key: "comment"},
	"packageattributiontext":      {part: partPackage, key: "attributionTexts", repeats: true},
	"primarypackagepurpose":       {part: partPackage, key: "primaryPackagePurpose"},
	"releasedate":                 {part: partPackage, key: "releaseDate"},
	"builtdate":                   {part: partPackage, key: "builtDate"},
	"validuntildate":              {part: partPackage, key: "validUntilDate"},
	"externalref":                 {part: partPackage, key: "externalRefs", repeats: true, convert: externalRef},

	"filename":            {part: partFile, key: "fileName", starts: true},
	"filetype":            {part: partFile, key: "fileTypes", repeats: true},
	"filechecksum":        {part: partFile, key: "checksums", repeats: true, convert: checksum},
	"licenseconcluded":    {part: partFile, key: "licenseConcluded"},
	"licenseinfoinfile":   {part: partFile, key: "licenseInfoInFiles", repeats: true},
	"licensecomments":     {part: partFile, key: "licenseComments"},
	"filecopyrighttext":   {part: partFile, key: "copyrightText"},
	"filecomment":         {part: partFile, key: "comment"},
	"filenotice":          {part: partFile, key: "noticeText"},
	"filecontributor":     {part: partFile, key: "fileContributors", repeats: true},
	"fileattributiontext": {part: partFile, key: "attributionTexts", repeats: true},

	"snippetspdxid":           {part: partSnippet, key: "SPDXID", starts: true},
	"snippetfromfilespdxid":   {part: partSnippet, key: "snippetFromFile"},
	"snippetlicenseconcluded": {part: partSnippet, key: "licenseConcluded"},
	"licenseinfoinsnippet":    {part: partSnippet, key: "licenseInfoInSnippets", repeats: true},
	"snippetlicensecomments":  {part: partSnippet, key: "licenseComments"},
	"snippetcopyrighttext":    {part: partSnippet, key: "copyrightText"},
	"snippetcomment":          {part: partSnippet, key: "comment"},
	"snippetname":             {part: partSnippet, key: "name"},

	"licenseid":             {part: partLicense, key: "licenseId", starts: true},
	"extractedtext":         {part: partLicense, key: "extractedText"},
	"licensename":           {part: partLicense, key: "name"},
	"licensecrossreference": {part: partLicense, key: "seeAlsos", repeats: true},
	"licensecomment":        {part: partLicense, key: "comment"},

	"annotator":         {part: partAnnotation, key: "annotator", starts: true},
	"annotationdate":    {part: partAnnotation, key: "annotationDate"},
	"annotationtype":    {part: partAnnotation, key: "annotationType"},
	"annotationcomment": {part: partAnnotation, key: "comment"},

	"relationshipcomment": {part: partRelationship, key: "comment"},
}

func isNotFalse(value string) any { return !strings.EqualFold(value, "false") }

func checksum(value string) any {
	algorithm, digest, _ := strings.Cut(value, ":")
	return element{"algorithm": strings.TrimSpace(algorithm), "checksumValue": strings.TrimSpace(digest)}
}

func verificationCode(value string) any {
	code, excluded, hasExcluded := strings.Cut(value, "(")
	converted := element{"packageVerificationCodeValue": strings.TrimSpace(code)}
	if hasExcluded {
		excluded = strings.TrimPrefix(strings.TrimSuffix(excluded, ")"), "excludes:")
		converted["packageVerificationCodeExcludedFiles"] = strings.Fields(strings.ReplaceAll(excluded, ",", " "))
	}
	return converted
}

// threeParts returns the first two words, which may be empty, and then the rest as one.
func threeParts(value string) []string {
	words := append(strings.Fields(value), "", "")
	return []string{words[0], words[1], strings.TrimSpace(strings.Join(words[2:], " "))}
}

func externalDocument(value string) any {
	words := threeParts(value)
	return element{"externalDocumentId": words[0], "spdxDocument": words[1], "checksum": checksum(words[2])}
}

// externalRef also takes a purl whose category or type is left out.
func externalRef(value string) any {
	words := threeParts(value)
	if i := strings.Index(value, "pkg:"); i >= 0 && words[2] == "" {
		words = []string{"PACKAGE-MANAGER", "purl", value[i:]}
	}
	return element{"referenceCategory": words[0], "referenceType": words[1], "referenceLocator": words[2]}
}
