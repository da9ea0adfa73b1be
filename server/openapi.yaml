openapi: 3.0.3
info:
  title: provgate
  version: "1"
  description: |
    Publishes evidence about artifacts, scans them against gates, and serves what was signed.

    `{package}` is a type, any number of namespace segments, and a name, joined by slashes, as in
    `maven/org.example/app` or `npm/left-pad`. Send its slashes as they are; any other character
    of a segment may be percent-encoded.
  license: {name: Apache-2.0}
security: [{basic: []}, {oidc: []}]
paths:
  /packages/{package}/{version}/attestations:
    parameters: [{$ref: "#/components/parameters/package"}, {$ref: "#/components/parameters/version"}]
    post:
      operationId: publish
      summary: Store attachments, and gather facts. Needs publish-attestations.
      requestBody: {$ref: "#/components/requestBodies/Request"}
      responses:
        "200":
          description: Everything is stored. NDJSON has a line for each success, or in a dry run for each connector call.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Published"}}
            application/x-ndjson: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
  /packages/{package}/{version}/policy-scans/{gate}:
    parameters:
      - {$ref: "#/components/parameters/package"}
      - {$ref: "#/components/parameters/version"}
      - {$ref: "#/components/parameters/gate"}
    post:
      operationId: scan
      summary: Judge the evidence, and sign and store the verdict. Needs publish-policy-scans.
      requestBody: {$ref: "#/components/requestBodies/Request"}
      responses:
        "200": {$ref: "#/components/responses/Rows"}
        default: {$ref: "#/components/responses/Problem"}
  /packages/{package}/{version}/policy-scans/{gate}/enforcement-points/{point}:
    parameters:
      - {$ref: "#/components/parameters/package"}
      - {$ref: "#/components/parameters/version"}
      - {$ref: "#/components/parameters/gate"}
      - {name: point, in: path, required: true, schema: {type: string}}
    post:
      operationId: scanAtEnforcementPoint
      summary: Scan, and record where the verdict is enforced. Needs publish-policy-scans.
      requestBody: {$ref: "#/components/requestBodies/Request"}
      responses:
        "200": {$ref: "#/components/responses/Rows"}
        default: {$ref: "#/components/responses/Problem"}
  /packages/{package}/{version}/{digest}/attestations:
    parameters:
      - {$ref: "#/components/parameters/package"}
      - {$ref: "#/components/parameters/version"}
      - {$ref: "#/components/parameters/digest"}
    get:
      operationId: list
      summary: List evidence, then verdicts, then look-ups and withdrawals. Needs read-attestations.
      parameters:
        - {name: limit, in: query, description: "A verdict is two items, and counts as one.", schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: after, in: query, description: From the Link header., schema: {type: string}}
      responses:
        "200":
          description: One page.
          headers:
            Link: {description: "The next page, if there is one.", schema: {type: string}}
          content:
            application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Listed"}}}
            application/x-ndjson: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
  /packages/{package}/{version}/{digest}/attestations/{store}/{id}:
    parameters: &attestation
      - {$ref: "#/components/parameters/package"}
      - {$ref: "#/components/parameters/version"}
      - {$ref: "#/components/parameters/digest"}
      - {name: store, in: path, required: true, schema: {type: string}, example: "fs:local"}
      - {name: id, in: path, required: true, schema: {type: string}}
    get:
      operationId: fetch
      summary: Fetch one DSSE envelope. Needs read-attestations.
      responses:
        "200":
          description: The envelope.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Envelope"}}
            application/x-ndjson: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
  /packages/{package}/{version}/{digest}/attestations/{store}/{id}/replay:
    parameters: *attestation
    get:
      operationId: auditPack
      summary: Download a verification summary's audit pack. Needs read-attestations.
      responses:
        "200":
          description: A tar.gz with the pack's files at its root.
          content:
            application/gzip: {schema: {type: string, format: binary}}
        default: {$ref: "#/components/responses/Problem"}
  /packages/{package}/{version}/{digest}/attestations/{store}/{id}/withdrawal:
    parameters: *attestation
    post:
      operationId: withdraw
      summary: Set evidence aside, recall a pass, or undo either. Needs withdraw-attestations.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/WithdrawalRequest"}}
          application/x-www-form-urlencoded: {schema: {$ref: "#/components/schemas/WithdrawalRequest"}}
          multipart/form-data: {schema: {$ref: "#/components/schemas/WithdrawalRequest"}}
      responses:
        "200":
          description: The withdrawal is signed and stored.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Withdrawal"}}
        default: {$ref: "#/components/responses/Problem"}
  /packages/{package}/{version}/{digest}/verdicts/{gate}:
    parameters:
      - {$ref: "#/components/parameters/package"}
      - {$ref: "#/components/parameters/version"}
      - {$ref: "#/components/parameters/digest"}
      - {$ref: "#/components/parameters/gate"}
    get:
      operationId: verify
      summary: Ask whether a pass stands. It signs and stores nothing. Needs read-attestations.
      parameters:
        - {name: maxAge, in: query, description: Accept no older verdict., schema: {type: string}, example: 30d}
        - {name: current, in: query, description: Accept only a verdict on today's policies and evidence., schema: {type: boolean}}
      responses:
        "200":
          description: The answer, also when no pass stands or there is no verdict.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Standing"}}
        default: {$ref: "#/components/responses/Problem"}
  /packages/{package}/{version}/{digest}/evidence-ids:
    parameters:
      - {$ref: "#/components/parameters/package"}
      - {$ref: "#/components/parameters/version"}
      - {$ref: "#/components/parameters/digest"}
    get:
      operationId: evidenceIds
      summary: List the ids of what was published. Needs publish-attestations or publish-policy-scans.
      responses:
        "200":
          description: The ids, by which the command line knows what of an image's evidence it need not send.
          content:
            application/json: {schema: {type: array, items: {type: string}}}
        default: {$ref: "#/components/responses/Problem"}
  /packages/{package}/{version}/{digest}/objects:
    parameters:
      - {$ref: "#/components/parameters/package"}
      - {$ref: "#/components/parameters/version"}
      - {$ref: "#/components/parameters/digest"}
    get:
      operationId: objects
      summary: Read an artifact's stored objects, as `provgate impact` does. Needs read-attestations.
      parameters:
        - {name: key, in: query, required: true, description: "In the artifact's folder, or a blob of one of its verdicts.", schema: {type: string}}
        - {name: limit, in: query, description: "For a key that ends with a slash, the most names to list.", schema: {type: integer}}
      responses:
        "200":
          description: A folder's names, or an object in the storage format.
          headers:
            Provgate-Absent: {description: Set if there is no such object., schema: {type: boolean}}
          content:
            application/json: {schema: {type: array, items: {type: string}}}
            application/octet-stream: {schema: {type: string, format: binary}}
        default: {$ref: "#/components/responses/Problem"}
  /verifier:
    get:
      operationId: verifier
      summary: Learn what a dry run elsewhere must share with this server. Needs read-attestations.
      responses:
        "200":
          description: Its public keys in PEM, its names, and those of its stores.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [keys, retiredKeys, baseUrl, verifierId, store, registries]
                properties:
                  keys: {type: array, items: {type: string}}
                  retiredKeys: {type: array, items: {type: string}}
                  baseUrl: {type: string}
                  verifierId: {type: string}
                  store: {type: string}
                  registries: {type: array, items: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
  /artifacts:
    get:
      operationId: search
      summary: Find artifacts within the caller's grant. Needs read-attestations.
      parameters:
        - {name: q, in: query, description: "Part of a name, or the start of a digest.", schema: {type: string}}
        - {name: contains, in: query, description: A purl pattern as a deny list takes it., schema: {type: string}}
        - {name: range, in: query, description: A range of that package's versions., schema: {type: string}}
        - {name: component, in: query, description: "The name of a component that has no purl, or that a report names.", schema: {type: string}}
        - {name: finding, in: query, description: A vulnerability's id or alias., schema: {type: string}}
        - {name: license, in: query, description: An SPDX id., schema: {type: string}}
        - {name: latest, in: query, description: Only each package's latest version., schema: {type: boolean}}
        - &purl {name: purl, in: query, description: A pattern over the artifact's own purl., schema: {type: string}}
        - &gate {name: gate, in: query, schema: {type: string}}
        - &result {name: result, in: query, description: PASSED or FAILED., schema: {type: string}}
        - &limit {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - &after {name: after, in: query, description: From the Link header., schema: {type: string}}
      responses:
        "200":
          description: One page, by package and digest.
          headers: &answerHeaders
            Link: {description: "The next page, if there is one.", schema: {type: string}}
            Provgate-Incomplete: {description: Why items may be missing. An empty page is then a 503., schema: {type: string}}
            Provgate-Note: {description: "On the first page, in quotes, what the question could not reach.", schema: {type: string}}
          content:
            application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Found"}}}
            application/x-ndjson: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
  /verdicts:
    get:
      operationId: verdicts
      summary: List verdicts within the caller's grant. Needs read-attestations.
      parameters:
        - {name: since, in: query, description: A date or a time., schema: {type: string}}
        - {name: until, in: query, description: "A time, or a date with its whole day.", schema: {type: string}}
        - {name: waiver, in: query, schema: {type: string}}
        - {name: policy, in: query, description: Kind/name., schema: {type: string}}
        - {name: state, in: query, description: "satisfied, unsatisfied, warned, waived or not-applicable.", schema: {type: string}}
        - {name: newest, in: query, description: Only each artifact's newest at each gate., schema: {type: boolean}}
        - *purl
        - *gate
        - *result
        - *limit
        - *after
      responses:
        "200":
          description: One page, newest first.
          headers: *answerHeaders
          content:
            application/json: {schema: {type: array, items: {$ref: "#/components/schemas/PastVerdict"}}}
            application/x-ndjson: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
  /info:
    get:
      operationId: info
      summary: Learn the settings that a client must share.
      security: []
      responses:
        "200":
          description: The type of package under which to name an image.
          content:
            application/json:
              schema:
                type: object
                required: [images]
                properties:
                  images:
                    type: object
                    required: [package]
                    properties:
                      package: {type: string, enum: [oci, docker]}
  /policies:
    get:
      operationId: listPolicies
      summary: List the policies in force, but no AccessControl or FactConnector. Needs read-attestations.
      responses:
        "200":
          description: The policies. YAML that would change a value is refused with 406.
          content:
            application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Policy"}}}
            application/yaml: {schema: {type: array, items: {$ref: "#/components/schemas/Policy"}}}
            application/x-ndjson: {schema: {type: string}}
        "406": {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}
  /policies/{kind}/{name}:
    get:
      operationId: getPolicy
      summary: Fetch one policy. Needs read-attestations.
      parameters:
        - {name: kind, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      responses:
        "200":
          description: The policy. YAML that would change a value is refused with 406.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Policy"}}
            application/yaml: {schema: {$ref: "#/components/schemas/Policy"}}
        "406": {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}
  /public-key:
    get:
      operationId: publicKey
      summary: Fetch the active signing key.
      security: []
      responses:
        "200":
          description: The public key.
          content:
            application/x-pem-file: {schema: {type: string}}
  /openapi.yaml:
    get:
      operationId: openAPI
      summary: Fetch this document.
      security: []
      responses:
        "200":
          description: This document.
          content:
            application/yaml: {schema: {type: object}}
  /livez:
    get:
      operationId: live
      summary: Ask whether the process is up.
      security: []
      responses:
        "200": {$ref: "#/components/responses/Up"}
  /readyz:
    get:
      operationId: ready
      summary: Ask whether every store can be read and written.
      security: []
      responses:
        "200": {$ref: "#/components/responses/Up"}
        default: {$ref: "#/components/responses/Problem"}
components:
  securitySchemes:
    basic: {type: http, scheme: basic}
    oidc: {type: http, scheme: bearer, bearerFormat: JWT}
  parameters:
    package: {name: package, in: path, required: true, schema: {type: string}, example: maven/org.example/app}
    version: {name: version, in: path, required: true, description: "For OCI, the tag.", schema: {type: string}}
    digest: {name: digest, in: path, required: true, description: "sha256:HEX or sha512:HEX.", schema: {type: string}}
    gate: {name: gate, in: path, required: true, description: "A PolicyScanDefinition's name, in any case.", schema: {type: string}}
  requestBodies:
    Request:
      required: true
      content:
        application/json:
          schema:
            allOf:
              - {$ref: "#/components/schemas/Fields"}
              - type: object
                properties:
                  buildScan: {$ref: "#/components/schemas/BuildScan"}
                  annotations: {type: object, description: "Each value is a string, a number or a boolean.", additionalProperties: true}
        application/x-www-form-urlencoded:
          schema: {$ref: "#/components/schemas/Form"}
        multipart/form-data:
          schema:
            allOf:
              - {$ref: "#/components/schemas/Form"}
              - type: object
                properties:
                  attach:
                    type: array
                    description: >-
                      Files of evidence. JSON of your own goes in the fields document[name]. A scan that is no dry run
                      stores both, and then needs publish-attestations too.
                    items: {type: string, format: binary}
  responses:
    Rows:
      description: The rows, whether the gate passed or failed.
      headers:
        Provgate-Result: {required: true, schema: {type: string, enum: [PASSED, FAILED]}}
        Provgate-Summary: {description: "The summary's attestationUri, except in a dry run.", schema: {type: string}}
        Provgate-Note: {description: "In quotes, a warning about an attached file.", schema: {type: string}}
      content:
        application/json: {schema: {type: array, minItems: 1, items: {$ref: "#/components/schemas/Row"}}}
        application/x-ndjson: {schema: {type: string}}
    Up:
      description: It is.
      content:
        application/json: {schema: {type: object, required: [status], properties: {status: {type: string, enum: [UP]}}}}
    Problem:
      description: RFC 7807 problem details. In NDJSON, they end a stream that failed part way.
      headers:
        Retry-After: {description: With 429., schema: {type: integer}}
      content:
        application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}
  schemas:
    WithdrawalRequest:
      type: object
      required: [reason]
      additionalProperties: false
      properties:
        reason: {type: string, minLength: 1, maxLength: 1000}
        undo: {type: boolean, default: false}
    Withdrawal:
      type: object
      required: [attestationUri, targetUri, targetType, undo, gate, otherRecalls]
      additionalProperties: false
      properties:
        attestationUri: {type: string, description: The signed withdrawal or undo.}
        targetUri: {type: string}
        targetType: {type: string, description: The target's predicate type.}
        undo: {type: boolean}
        gate: {type: string, nullable: true, description: Set if the target is a verdict.}
        otherRecalls: {type: array, items: {type: string}, description: The other verdicts under recall at that gate.}
    Standing:
      type: object
      required: [stands, current, result, reasons, summaryUri, timeVerified, validUntil]
      additionalProperties: false
      properties:
        stands: {type: boolean, description: It takes maxAge and current into account.}
        current: {type: boolean, nullable: true}
        result: {type: string, nullable: true, enum: [PASSED, FAILED, null]}
        reasons: {type: array, items: {type: string}, description: Why no pass stands.}
        summaryUri: {type: string, nullable: true}
        timeVerified: {type: string, format: date-time, nullable: true}
        validUntil:
          type: string
          format: date-time
          nullable: true
          description: The first instant at which a waiver behind the pass has ended, through the whole chain.
    Fields:
      type: object
      properties:
        sha256: {type: string, description: "The artifact's digest. Give this or sha512, never both."}
        sha512: {type: string}
        repositoryUrl: {type: string, description: Required without noRepository. Several are separated by commas.}
        noRepository: {type: boolean, description: "The artifact is in no repository yet, so repositoryUrl may be left out."}
        provenance: {type: boolean, description: "In a publish, also make SLSA provenance v0.2."}
        freshLookups: {type: boolean, description: "In a scan, reuse no look-up of vulnerabilities."}
        dryRun: {type: boolean, description: Sign and store nothing.}
        at: {type: string, format: date-time, description: "In the dry run of a scan, the clock."}
    Form:
      description: Annotations are the fields annotations[key].
      allOf:
        - {$ref: "#/components/schemas/Fields"}
        - type: object
          properties:
            buildScan.ids: {type: array, items: {type: string}}
            buildScan.queries: {type: array, items: {type: string}}
    BuildScan:
      type: object
      properties:
        ids: {type: array, items: {type: string}}
        queries: {type: array, items: {type: string}}
    Published:
      type: object
      additionalProperties: false
      required: [status, details, request, successes]
      properties:
        status: {type: string, enum: [SUCCESS]}
        details: {$ref: "#/components/schemas/StoreDetails"}
        request: {$ref: "#/components/schemas/RequestEcho"}
        successes: {type: array, items: {$ref: "#/components/schemas/Success"}}
        connectors:
          type: array
          description: In a dry run, the calls that would be made, with secrets masked.
          items:
            type: object
            additionalProperties: false
            required: [name, method, uri, body]
            properties: {name: {type: string}, method: {type: string}, uri: {type: string}, body: {type: string}, credentialRef: {type: string}}
    StoreDetails: {type: object, additionalProperties: false, properties: {store: {type: string}}}
    RequestEcho:
      type: object
      additionalProperties: false
      required: [uri, pkg, criteria]
      properties:
        uri: {type: string}
        pkg:
          type: object
          required: [type, namespace, name, version]
          properties: {type: {type: string}, namespace: {type: string}, name: {type: string}, version: {type: string}}
        criteria:
          type: object
          required: [repositoryUrl, buildScan]
          properties:
            sha256: {type: string}
            sha512: {type: string}
            repositoryUrl: {type: string}
            buildScan: {$ref: "#/components/schemas/BuildScan"}
    Success:
      type: object
      additionalProperties: false
      required: [status, details, attestationUri, predicateType, storeType, storeUri, storeRequest, storeResponse]
      properties:
        status: {type: string, enum: [SUCCESS]}
        details: {$ref: "#/components/schemas/StoreDetails"}
        attestationUri: {type: string}
        predicateType: {type: string}
        warning: {type: string, description: Set when an SBOM or a report plainly names another package or digest.}
        storeType: {type: string, enum: [fs, s3, artifactory]}
        storeUri: {type: string}
        storeRequest:
          type: object
          description: The body is left out for an attachment.
          required: [uri]
          properties: {uri: {type: string}, body: {$ref: "#/components/schemas/Envelope"}}
        storeResponse:
          type: object
          required: [uri, metadata]
          properties: {uri: {type: string}, metadata: {type: object, additionalProperties: {type: string}}}
    Row:
      type: object
      additionalProperties: false
      required: [labels, status, policyUri, policyDescription, policyRemediation, attestationUri, sourcedFromUri, details]
      properties:
        labels: {type: object, additionalProperties: {type: string}}
        status: {type: string, enum: [satisfied, unsatisfied, not-applicable]}
        outcome: {type: string, enum: [waived, warned]}
        policyUri: {type: string}
        policyDescription: {type: string}
        policyRemediation: {type: string}
        attestationUri: {type: string, nullable: true}
        sourcedFromUri: {type: string, nullable: true}
        details:
          type: object
          properties:
            reason: {type: string}
            message: {type: string}
            violationCount: {type: integer}
            violations:
              type: array
              maxItems: 1000
              items: {type: object, required: [message], properties: {item: {type: string}, message: {type: string}}}
            coverage:
              type: object
              required: [unit, judged, notJudged]
              properties:
                unit: {type: string, enum: [packages, findings]}
                judged: {type: integer}
                notJudged:
                  type: array
                  items:
                    type: object
                    required: [reason, count, examples]
                    properties:
                      reason: {type: string}
                      count: {type: integer}
                      examples: {type: array, maxItems: 5, items: {type: string}}
            setAside:
              type: array
              items:
                type: object
                required: [attestationUri, why, wouldFail]
                properties:
                  attestationUri: {type: string}
                  why: {type: string}
                  wouldFail: {type: boolean, nullable: true}
    Listed:
      type: object
      additionalProperties: false
      required: [attestationUri, predicateType, receivedAt]
      properties:
        attestationUri: {type: string}
        predicateType: {type: string}
        receivedAt: {type: string, format: date-time}
        gate: {type: string, description: "For a verdict's summary, in lower case."}
        result: {type: string, enum: [PASSED, FAILED]}
        withdrawn: {type: boolean, description: "For evidence that is withdrawn, and each pass at a gate with a recall."}
    Found:
      type: object
      additionalProperties: false
      required: [artifact, digest, matches, gates]
      properties:
        artifact: {type: string}
        digest: {type: string}
        otherVersions: {type: array, items: {type: string}, description: Those under which the same digest has come too.}
        matches: {type: array, items: {type: string}, description: "The first 100 that fit each filter, and then how many more."}
        gates: {type: object, description: The newest result at each., additionalProperties: {type: string, enum: [PASSED, FAILED]}}
    PastVerdict:
      type: object
      additionalProperties: false
      required: [artifact, digest, gate, result, time, requestedBy, waivers, summaryUri]
      properties:
        artifact: {type: string}
        digest: {type: string}
        gate: {type: string}
        result: {type: string, enum: [PASSED, FAILED]}
        time: {type: string, format: date-time}
        requestedBy: {type: string}
        waivers: {type: array, items: {type: string}}
        summaryUri: {type: string}
    Envelope:
      type: object
      required: [payload, payloadType]
      properties:
        payload: {type: string}
        payloadType: {type: string}
        signatures: {type: array, nullable: true, items: {type: object, properties: {keyid: {type: string}, sig: {type: string}}}}
    Policy:
      type: object
      additionalProperties: false
      required: [apiVersion, kind, metadata, spec]
      properties:
        apiVersion: {type: string}
        kind: {type: string}
        metadata: {type: object, required: [name], properties: {name: {type: string}}}
        spec: {type: object}
    Problem:
      type: object
      additionalProperties: false
      required: [type, title, status, detail, instance]
      properties:
        type: {type: string, enum: ["about:blank"]}
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
        instance: {type: string}
        request: {$ref: "#/components/schemas/RequestEcho"}
        successes: {type: array, description: What a publish that failed in part did store., items: {$ref: "#/components/schemas/Success"}}
        errors:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [status, source, predicateType, storeResponse]
            properties:
              status: {type: string, enum: [FAILURE]}
              source: {type: string}
              predicateType: {type: string}
              storeResponse: {type: object, properties: {status: {type: integer}, message: {type: string}}}
