openapi: 3.1.0
info:
  title: rbnsd
  version: "1"
  summary: Read-only access to reserves, valuations, claims, alerts and models.
  description: >
    Money is an exact decimal in currency units. Later releases may add fields. An unknown or repeated parameter
    is refused with 400. In CSV, a text that a spreadsheet would run as a formula has a leading apostrophe.
  license: {name: Apache-2.0, identifier: Apache-2.0}
servers:
  - url: http://127.0.0.1:9470
security:
  - {}
  - token: []

paths:
  /healthz:
    get:
      operationId: getHealth
      summary: Whether the daemon runs
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}
        default: {$ref: "#/components/responses/Error"}
  /readyz:
    get:
      operationId: getReadiness
      summary: Whether it reaches the broker and is past any first backlog; 503 if not
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}
        default: {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      operationId: getMetrics
      summary: Metrics in Prometheus's text format
      responses:
        "200": {$ref: "#/components/responses/Text"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/status:
    get:
      operationId: getStatus
      summary: Live totals, the quarter so far against what was expected, and the daemon's progress
      responses:
        "200":
          description: The status
          content:
            application/json: {schema: {$ref: "#/components/schemas/Status"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/segments:
    get:
      operationId: listSegments
      summary: Live totals by segment, the largest reserve first
      parameters:
        - {$ref: "#/components/parameters/offset"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/format"}
      responses:
        "200":
          description: One page
          headers: {X-Total-Count: {$ref: "#/components/headers/TotalCount"}}
          content:
            text/csv: {}
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [segments]
                properties:
                  segments: {type: array, items: {$ref: "#/components/schemas/LiveSegment"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/valuations:
    get:
      operationId: listValuations
      summary: Published valuations, the latest first
      parameters:
        - name: revisions
          in: query
          schema: {type: string, enum: [latest, all], default: latest}
        - {$ref: "#/components/parameters/offset"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/format"}
      responses:
        "200":
          description: One page
          headers: {X-Total-Count: {$ref: "#/components/headers/TotalCount"}}
          content:
            text/csv: {}
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [valuations]
                properties:
                  valuations: {type: array, items: {$ref: "#/components/schemas/ValuationSummary"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/valuations/{as_of}:
    get:
      operationId: getValuation
      summary: One valuation, as it was published
      parameters:
        - {$ref: "#/components/parameters/as_of"}
        - {$ref: "#/components/parameters/revision"}
      responses:
        "200":
          description: The valuation
          content:
            application/json: {schema: {$ref: "#/components/schemas/Valuation"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/valuations/{as_of}/segments:
    get:
      operationId: listValuationSegments
      summary: A valuation's totals by segment
      parameters:
        - {$ref: "#/components/parameters/as_of"}
        - {$ref: "#/components/parameters/revision"}
        - {$ref: "#/components/parameters/offset"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/format"}
      responses:
        "200":
          description: One page
          headers: {X-Total-Count: {$ref: "#/components/headers/TotalCount"}}
          content:
            text/csv: {}
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [segments]
                properties:
                  segments: {type: array, items: {$ref: "#/components/schemas/ValuedSegment"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/valuations/{as_of}/movement:
    get:
      operationId: listValuationMovement
      summary: A valuation's movement by segment
      parameters:
        - {$ref: "#/components/parameters/as_of"}
        - {$ref: "#/components/parameters/revision"}
        - {$ref: "#/components/parameters/offset"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/format"}
      responses:
        "200":
          description: One page
          headers: {X-Total-Count: {$ref: "#/components/headers/TotalCount"}}
          content:
            text/csv: {}
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [segments]
                properties:
                  segments: {type: array, items: {$ref: "#/components/schemas/SegmentMovement"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/valuations/{as_of}/cash-flows:
    get:
      operationId: listValuationCashFlows
      summary: A valuation's expected payments by future quarter
      parameters:
        - {$ref: "#/components/parameters/as_of"}
        - {$ref: "#/components/parameters/revision"}
        - {$ref: "#/components/parameters/offset"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/format"}
      responses:
        "200":
          description: One page
          headers: {X-Total-Count: {$ref: "#/components/headers/TotalCount"}}
          content:
            text/csv: {}
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [cash_flows]
                properties:
                  cash_flows: {type: array, items: {$ref: "#/components/schemas/CashFlow"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/claims:
    get:
      operationId: listClaims
      summary: Claims with their live figures; in a group, those of the partitions that this member serves
      parameters:
        - name: status
          in: query
          schema: {type: string, enum: [any, open, closed], default: any}
        - {$ref: "#/components/parameters/segment"}
        - name: search
          in: query
          description: Part of the id, with ASCII letters in either case
          schema: {type: string}
        - name: min_reserve
          in: query
          schema: {type: number}
        - name: min_shortfall
          in: query
          description: The least by which the reserve exceeds the case reserve
          schema: {type: number}
        - name: sort
          in: query
          description: Ties are in the natural order of the ids
          schema:
            type: string
            enum: [reserve, shortfall, case_reserve, paid, ultimate, p_closed_1q, p_closed_4q, last_event, claim_id]
            default: reserve
        - name: order
          in: query
          description: By default descending, and ascending for claim_id
          schema: {type: string, enum: [asc, desc]}
        - {$ref: "#/components/parameters/offset"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/format"}
      responses:
        "200":
          description: One page
          headers:
            X-Total-Count: {$ref: "#/components/headers/TotalCount"}
            X-Partitions: {description: 'In a group, those that the list covers, as "0,2 of 3"', schema: {type: string}}
          content:
            text/csv: {}
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [claims, sums]
                properties:
                  claims: {type: array, items: {$ref: "#/components/schemas/ClaimSummary"}}
                  sums: {$ref: "#/components/schemas/Totals", description: Over all pages}
                  coverage: {$ref: "#/components/schemas/Coverage"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/claims/{claim_id}:
    get:
      operationId: getClaim
      summary: One claim with its history, valuations, alerts and explanation
      parameters:
        - name: claim_id
          in: path
          required: true
          schema: {type: string}
        - {$ref: "#/components/parameters/history"}
      responses:
        "200":
          description: The claim
          content:
            application/json: {schema: {$ref: "#/components/schemas/Claim"}}
        "307": {$ref: "#/components/responses/Elsewhere"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/claim:
    get:
      operationId: getClaimByQuery
      summary: The same, for an id such as ".." that a client or a proxy would change in a path
      parameters:
        - name: claim_id
          in: query
          required: true
          schema: {type: string}
        - {$ref: "#/components/parameters/history"}
      responses:
        "200":
          description: The claim
          content:
            application/json: {schema: {$ref: "#/components/schemas/Claim"}}
        "307": {$ref: "#/components/responses/Elsewhere"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/owner:
    get:
      operationId: getOwner
      summary: The member of a group that has this claim, if the claim exists
      parameters:
        - name: claim_id
          in: query
          required: true
          schema: {type: string}
      responses:
        "200":
          description: Its partition and its owner
          content:
            application/json: {schema: {$ref: "#/components/schemas/Owner"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/alerts:
    get:
      operationId: listAlerts
      summary: Stored alerts, the newest first
      parameters:
        - name: rule
          in: query
          schema: {type: string}
        - name: severity
          in: query
          description: This one or a graver
          schema: {$ref: "#/components/schemas/Severity"}
        - name: scope
          in: query
          schema: {$ref: "#/components/schemas/Scope"}
        - {$ref: "#/components/parameters/segment"}
        - name: since
          in: query
          description: The earliest as_of
          schema: {$ref: "#/components/schemas/Date"}
        - {$ref: "#/components/parameters/offset"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/format"}
      responses:
        "200":
          description: One page
          headers: {X-Total-Count: {$ref: "#/components/headers/TotalCount"}}
          content:
            text/csv: {}
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [alerts]
                properties:
                  alerts: {type: array, items: {$ref: "#/components/schemas/Alert"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/models:
    get:
      operationId: listModels
      summary: Models on record, the latest first
      parameters:
        - {$ref: "#/components/parameters/offset"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/format"}
      responses:
        "200":
          description: One page
          headers: {X-Total-Count: {$ref: "#/components/headers/TotalCount"}}
          content:
            text/csv: {}
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [models]
                properties:
                  models: {type: array, items: {$ref: "#/components/schemas/ModelSummary"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/models/{id}:
    get:
      operationId: getModel
      summary: One model with its settings
      parameters:
        - name: id
          in: path
          required: true
          schema: {type: string}
      responses:
        "200":
          description: The model
          content:
            application/json: {schema: {$ref: "#/components/schemas/Model"}}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: "The setting http.token, where it is set."}
  headers:
    TotalCount: {description: The rows on all pages, schema: {type: integer}}
  parameters:
    offset: {name: offset, in: query, schema: {type: integer, minimum: 0, maximum: 1000000000, default: 0}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 0, maximum: 10000, default: 100}}
    format: {name: format, in: query, schema: {type: string, enum: [json, csv], default: json}}
    segment: {name: segment, in: query, description: A segment's exact name, schema: {type: string}}
    as_of: {name: as_of, in: path, required: true, description: "A date, or latest", schema: {type: string}}
    revision: {name: revision, in: query, description: By default the latest, schema: {type: integer, minimum: 1}}
    history:
      name: history
      in: query
      description: How many of the claim's latest events to give
      schema: {type: integer, minimum: 1, maximum: 100000, default: 1000}
  responses:
    Text:
      description: Plain text
      content: {text/plain: {}}
    Elsewhere:
      description: Another member of the group serves the claim's partition.
      headers: {Location: {description: The claim on its owner, schema: {type: string}}}
      content:
        application/json: {schema: {$ref: "#/components/schemas/Refusal"}}
    Error:
      description: >
        400 a bad parameter, 401 no token or a wrong one, 403 a Host header that is not allowed, 404 no such thing,
        405 not GET or HEAD, 413 a body, 414 too long, 421 a claim whose owner gives no address, 500 a store that
        cannot be read, 503 not ready, too busy, or a claim whose partition nobody serves.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Refusal"}}

  schemas:
    Refusal:
      description: The fields after `error` are given for a claim that this member of a group does not serve.
      type: object
      required: [error]
      properties:
        error: {type: string}
        partition: {type: integer}
        state: {$ref: "#/components/schemas/PartitionState"}
        owner: {type: [string, "null"]}
        url: {$ref: "#/components/schemas/MemberUrl"}
    Date: {type: string, format: date}
    OptionalDate: {type: [string, "null"], format: date}
    Chance: {type: number, minimum: 0, maximum: 1}
    Severity: {type: string, enum: [info, warning, critical]}
    Scope: {type: string, enum: [claim, segment, portfolio, feed]}
    Warnings: {type: array, items: {type: string}}
    Attributes: {type: object, additionalProperties: {type: [string, "null"]}}
    ByLevel: {type: object, description: Keyed by levels such as "0.95", additionalProperties: {type: number}}
    Page:
      type: object
      required: [total, offset, limit]
      properties:
        total: {type: integer, description: The rows on all pages}
        offset: {type: integer}
        limit: {type: integer}
    Totals:
      type: object
      required: [claims, open_claims, paid, recovered, case_reserve, reserve]
      properties:
        claims: {type: integer}
        open_claims: {type: integer}
        paid: {type: number}
        recovered: {type: number}
        case_reserve: {type: number}
        reserve: {type: number, description: "Expected future payments less recoveries, undiscounted"}
    Outcome:
      description: The quarter after a valuation, on the claims that it valued. What is expected is for the whole quarter.
      type: object
      required: [expected_paid, actual_paid, expected_closures, actual_closures, quarter_end]
      properties:
        expected_paid: {type: number}
        actual_paid: {type: number}
        expected_closures: {type: number}
        actual_closures: {type: integer}
        quarter_end: {$ref: "#/components/schemas/Date"}
        elapsed: {type: number, description: "The share of the quarter that events have reached, while it is open"}
    Job:
      type: object
      required: [as_of, stage]
      properties:
        as_of: {$ref: "#/components/schemas/Date"}
        stage: {type: string}
    Offset:
      type: object
      required: [partition, next_offset]
      properties:
        partition: {type: integer}
        next_offset: {type: integer}
    PartitionState: {type: string, enum: [serving, taking over, missing]}
    MemberUrl: {type: [string, "null"], pattern: "^https?://.*/$", description: Of a member's dashboard}
    Whereabouts:
      type: object
      required: [partition, state, owner, url]
      properties:
        partition: {type: integer}
        state: {$ref: "#/components/schemas/PartitionState"}
        owner: {type: [string, "null"]}
        url: {$ref: "#/components/schemas/MemberUrl"}
    Owner:
      description: A single instance gives only `here`.
      type: object
      required: [here]
      properties:
        here: {type: boolean, description: Whether the instance that answers serves the partition}
        partition: {type: integer}
        state: {$ref: "#/components/schemas/PartitionState"}
        owner: {type: [string, "null"]}
        url: {$ref: "#/components/schemas/MemberUrl"}
    Coverage:
      description: In a group, the partitions that a list and its sums cover, and where the rest are.
      type: object
      required: [complete, here, elsewhere]
      properties:
        complete: {type: boolean}
        here: {type: array, items: {type: integer}}
        elsewhere: {type: array, items: {$ref: "#/components/schemas/Whereabouts"}}
    Member:
      type: object
      required: [name, url, version, standby]
      properties:
        name: {type: string}
        url: {$ref: "#/components/schemas/MemberUrl"}
        version: {type: string}
        standby: {type: boolean}
    Standby:
      type: object
      required: [name, next_offset]
      properties:
        name: {type: string}
        next_offset: {type: integer}
    Partition:
      type: object
      required: [partition, owner, state, next_offset, lag, claims, store_bytes, standbys]
      properties:
        partition: {type: integer}
        owner: {type: [string, "null"]}
        state: {$ref: "#/components/schemas/PartitionState"}
        next_offset: {type: integer}
        lag: {type: integer}
        claims: {type: integer}
        store_bytes: {type: integer}
        standbys: {type: array, items: {$ref: "#/components/schemas/Standby"}}
    Cluster:
      description: Who owns what. Only a member of a group has it, and the rest of its status is then the group's.
      type: object
      required: [group, member, leader, partitioner, members, partitions]
      properties:
        group: {type: string}
        member: {type: string, description: The one that answers}
        leader: {type: [string, "null"]}
        partitioner: {enum: [murmur2, crc32, null], description: Null while every claim fits both}
        members: {type: array, items: {$ref: "#/components/schemas/Member"}}
        partitions: {type: array, items: {$ref: "#/components/schemas/Partition"}}
    Status:
      type: object
      required: [version, running, ready, broker_up, lag, claims, events, loaded_events, duplicates, rejects,
                 tombstones, alerts_raised, first_event, latest_event, outbox_bytes, store_bytes, store_format,
                 model, segmented_by, currency, last_valuation, valued_reserve, live, quarter_so_far, in_progress, offsets]
      properties:
        version: {type: string}
        running: {type: boolean}
        ready: {type: boolean}
        broker_up: {type: boolean}
        lag: {type: integer, description: Records of input not yet read}
        claims: {type: integer}
        events: {type: integer}
        loaded_events: {type: integer}
        duplicates: {type: integer}
        rejects: {type: integer}
        tombstones: {type: integer}
        alerts_raised: {type: integer}
        first_event: {$ref: "#/components/schemas/OptionalDate"}
        latest_event: {$ref: "#/components/schemas/OptionalDate"}
        outbox_bytes: {type: integer}
        store_bytes: {type: integer, description: "In a group, of all the stores of this member"}
        store_format: {type: integer}
        model: {type: string}
        segmented_by: {type: string, description: The setting valuation.by}
        currency: {type: string, description: The setting input.currency}
        last_valuation: {$ref: "#/components/schemas/OptionalDate"}
        valued_reserve: {type: [number, "null"]}
        live: {$ref: "#/components/schemas/Totals"}
        quarter_so_far: {oneOf: [{$ref: "#/components/schemas/Outcome"}, {type: "null"}]}
        in_progress: {type: array, items: {$ref: "#/components/schemas/Job"}}
        offsets: {type: array, items: {$ref: "#/components/schemas/Offset"}}
        cluster: {$ref: "#/components/schemas/Cluster"}
    LiveSegment:
      type: object
      allOf: [{$ref: "#/components/schemas/Totals"}]
      required: [segment, valued_reserve, expected_paid, actual_paid, expected_closures, actual_closures]
      properties:
        segment: {type: string}
        valued_reserve: {type: [number, "null"], description: At the last valuation}
        expected_paid: {type: [number, "null"], description: In the whole quarter after it}
        actual_paid: {type: number, description: "So far in that quarter, on the claims that it valued"}
        expected_closures: {type: [number, "null"]}
        actual_closures: {type: integer}
    Steps:
      type: object
      required: [opening, late_events, paid, experience, new_claims, model_change, closing]
      properties:
        opening: {type: number}
        late_events: {type: number, description: The previous date valued again with what has arrived since}
        paid: {type: number, description: Minus the net payments on claims known then}
        experience: {type: number, description: The rest of the change on those claims}
        new_claims: {type: number, description: The reserve of claims reported since}
        model_change: {type: number, description: The new model against the previous one}
        closing: {type: number}
    SegmentMovement:
      type: object
      allOf: [{$ref: "#/components/schemas/Steps"}]
      required: [segment]
      properties:
        segment: {type: string}
    ClaimMovement:
      type: object
      allOf: [{$ref: "#/components/schemas/Steps"}]
      required: [claim_id]
      properties:
        claim_id: {type: string}
    Movement:
      type: object
      allOf: [{$ref: "#/components/schemas/Steps"}]
      required: [from]
      properties:
        from: {$ref: "#/components/schemas/OptionalDate"}
        segments: {type: array, items: {$ref: "#/components/schemas/SegmentMovement"}}
        claims: {type: array, items: {$ref: "#/components/schemas/ClaimMovement"}, description: Those that moved most}
    Bin:
      type: object
      required: [from, to, share]
      properties:
        from: {type: number}
        to: {type: number}
        share: {$ref: "#/components/schemas/Chance"}
    Distribution:
      description: Of the reserve, where valuation.simulations is set.
      type: object
      required: [mean, sd, quantiles, tvar]
      properties:
        mean: {type: number}
        sd: {type: number}
        quantiles: {$ref: "#/components/schemas/ByLevel"}
        tvar: {$ref: "#/components/schemas/ByLevel"}
        simulations: {type: integer}
        source: {type: string}
        histogram: {type: array, items: {$ref: "#/components/schemas/Bin"}}
    CashFlow:
      type: object
      required: [quarter, date, amount, discounted]
      properties:
        quarter: {type: integer}
        date: {$ref: "#/components/schemas/Date"}
        amount: {type: number}
        discounted: {type: [number, "null"]}
    ValuedSegment:
      type: object
      allOf: [{$ref: "#/components/schemas/Totals"}]
      required: [segment, ultimate, discounted_reserve, expected_paid_1q, expected_closures_1q]
      properties:
        segment: {type: string}
        ultimate: {type: number}
        discounted_reserve: {type: [number, "null"]}
        expected_paid_1q: {type: number}
        expected_closures_1q: {type: number}
        distribution: {$ref: "#/components/schemas/Distribution"}
    Headline:
      type: object
      allOf: [{$ref: "#/components/schemas/Totals"}]
      required: [as_of, revision, method, model, ultimate, discounted_reserve, chain_ladder, ibnr, movement]
      properties:
        as_of: {$ref: "#/components/schemas/Date"}
        revision: {type: integer}
        method: {type: string}
        model: {type: string}
        ultimate: {type: number}
        discounted_reserve: {type: [number, "null"]}
        chain_ladder: {type: [number, "null"]}
        ibnr: {type: [number, "null"]}
        movement: {$ref: "#/components/schemas/Movement"}
    ValuationSummary:
      type: object
      allOf: [{$ref: "#/components/schemas/Headline"}]
      required: [reserve_p05, reserve_p75, reserve_p95, reserve_p995, expected_paid, actual_paid, expected_closures,
                 actual_closures]
      properties:
        reserve_p05: {type: [number, "null"], description: "The 5th percentile of the reserve, where it was simulated"}
        reserve_p75: {type: [number, "null"]}
        reserve_p95: {type: [number, "null"]}
        reserve_p995: {type: [number, "null"]}
        expected_paid: {type: [number, "null"], description: What the previous valuation expected of this quarter}
        actual_paid: {type: [number, "null"]}
        expected_closures: {type: [number, "null"]}
        actual_closures: {type: [number, "null"]}
    Valuation:
      type: object
      allOf: [{$ref: "#/components/schemas/Headline"}]
      required: [by, categories, expected_paid_1q, expected_closures_1q, ibnr_claims, segments, cash_flows,
                 actual_vs_expected, warnings, cut]
      properties:
        by: {type: string}
        categories: {type: [string, "null"]}
        expected_paid_1q: {type: number}
        expected_closures_1q: {type: number}
        ibnr_claims: {type: [number, "null"]}
        segments: {type: array, items: {$ref: "#/components/schemas/ValuedSegment"}}
        cash_flows: {type: array, items: {$ref: "#/components/schemas/CashFlow"}}
        distribution: {$ref: "#/components/schemas/Distribution"}
        actual_vs_expected: {oneOf: [{$ref: "#/components/schemas/Outcome"}, {type: "null"}]}
        warnings: {$ref: "#/components/schemas/Warnings"}
        cut: {type: object, description: The input that it read}
        drift: {type: [object, "null"], description: The last quarter against those before it; see alerts.md}
        model_note: {type: string, description: Why the model is not the one that the settings ask for}
    Figures:
      type: object
      required: [as_of, status, paid, recovered, case_reserve, reserve, ultimate, p_closed_1q, p_closed_4q]
      properties:
        as_of: {$ref: "#/components/schemas/Date"}
        status: {type: string, enum: [open, closed]}
        paid: {type: number}
        recovered: {type: number}
        case_reserve: {type: number}
        reserve: {type: number}
        ultimate: {type: number}
        p_closed_1q: {$ref: "#/components/schemas/Chance", description: That the claim stands closed a quarter later}
        p_closed_4q: {$ref: "#/components/schemas/Chance"}
    ClaimSummary:
      type: object
      allOf: [{$ref: "#/components/schemas/Figures"}]
      required: [claim_id, segment, last_event, shortfall]
      properties:
        claim_id: {type: string}
        segment: {type: string}
        last_event: {$ref: "#/components/schemas/Date"}
        shortfall: {type: number, description: The reserve less the case reserve}
    ValuedClaim:
      type: object
      allOf: [{$ref: "#/components/schemas/Figures"}]
      required: [revision, model, shortfall]
      properties:
        revision: {type: integer}
        model: {type: string}
        shortfall: {type: number}
    Event:
      description: An event, with the claim's position at the end of its day.
      type: object
      required: [date, event_id, type, amount, category, target, voided_on, attributes, status, paid, recovered,
                 case_reserve]
      properties:
        date: {$ref: "#/components/schemas/Date"}
        event_id: {type: [string, "null"]}
        type: {type: string}
        amount: {type: [number, "null"]}
        category: {type: [string, "null"]}
        target: {type: [string, "null"]}
        voided_on: {$ref: "#/components/schemas/OptionalDate"}
        attributes: {$ref: "#/components/schemas/Attributes"}
        status: {type: [string, "null"]}
        paid: {type: number}
        recovered: {type: number}
        case_reserve: {type: number}
    Contribution:
      type: object
      required: [feature, value, amount]
      properties:
        feature: {type: string}
        value: {type: [string, "null"]}
        amount: {type: number}
    Explanation:
      description: The base and the contributions add up to the figure.
      type: object
      required: [base, contributions]
      properties:
        base: {type: number}
        contributions: {type: array, items: {$ref: "#/components/schemas/Contribution"}}
    Explanations:
      type: object
      required: [reserve, p_closed_1q, p_closed_4q]
      properties:
        reserve: {oneOf: [{$ref: "#/components/schemas/Explanation"}, {type: "null"}]}
        p_closed_1q: {oneOf: [{$ref: "#/components/schemas/Explanation"}, {type: "null"}]}
        p_closed_4q: {oneOf: [{$ref: "#/components/schemas/Explanation"}, {type: "null"}]}
    Claim:
      type: object
      allOf: [{$ref: "#/components/schemas/Figures"}]
      required: [claim_id, segment, method, model, loss_date, report_date, attributes, events, history, valuations,
                 alerts, explanations, warnings]
      properties:
        claim_id: {type: string}
        segment: {type: string}
        method: {type: string}
        model: {type: string}
        loss_date: {$ref: "#/components/schemas/OptionalDate"}
        report_date: {$ref: "#/components/schemas/OptionalDate"}
        attributes: {$ref: "#/components/schemas/Attributes"}
        events: {type: integer, description: How many it has in all}
        history: {type: array, items: {$ref: "#/components/schemas/Event"}, description: The earliest first}
        valuations: {type: array, items: {$ref: "#/components/schemas/ValuedClaim"}, description: The latest first}
        alerts: {type: array, items: {$ref: "#/components/schemas/Alert"}, description: The newest 100}
        explanations: {$ref: "#/components/schemas/Explanations"}
        warnings: {$ref: "#/components/schemas/Warnings"}
    Reason:
      type: object
      required: [kind, name, value, amount, text]
      properties:
        kind: {type: string}
        name: {type: string}
        value: {type: [string, "null"]}
        amount: {type: [number, "null"]}
        text: {type: string, description: A phrase that says it all}
    Alert:
      type: object
      required: [alert_id, rule, kind, severity, scope, as_of, claim_id, segment, model, unit, before, after,
                 message, reasons]
      properties:
        alert_id: {type: string}
        rule: {type: string}
        kind: {type: string}
        severity: {$ref: "#/components/schemas/Severity"}
        scope: {$ref: "#/components/schemas/Scope"}
        as_of: {$ref: "#/components/schemas/OptionalDate"}
        claim_id: {type: [string, "null"]}
        segment: {type: [string, "null"]}
        model: {type: [string, "null"]}
        unit: {type: string, enum: [money, count, share, seconds]}
        before: {type: [number, "null"]}
        after: {type: [number, "null"]}
        message: {type: string}
        reasons: {type: array, items: {$ref: "#/components/schemas/Reason"}}
    ModelSummary:
      type: object
      required: [id, method, as_of, current, pinned, summary, warnings]
      properties:
        id: {type: string}
        method: {type: string}
        as_of: {$ref: "#/components/schemas/Date"}
        current: {type: boolean, description: Whether it scores claims now}
        pinned: {type: boolean}
        summary: {type: object, description: Facts about the fit}
        warnings: {$ref: "#/components/schemas/Warnings"}
    Model:
      type: object
      allOf: [{$ref: "#/components/schemas/ModelSummary"}]
      required: [settings]
      properties:
        settings: {type: object, additionalProperties: {type: string}}
