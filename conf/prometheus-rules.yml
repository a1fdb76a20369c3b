# Example alerting rules on the health of the service, for a scrape job named rbnsd.
# Alerts about claims and reserves are the daemon's own: see [alerts] in rbnsd.conf.
groups:
  - name: rbnsd
    rules:
      - alert: RbnsdDown
        expr: up{job="rbnsd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          description: Events wait in Kafka meanwhile. `journalctl -u rbnsd` says why it stopped.

      - alert: RbnsdBrokerUnreachable
        expr: rbnsd_broker_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach Kafka."
          description: Output waits in the store. The daemon goes on by itself when the broker is back.

      - alert: RbnsdFallingBehind
        expr: rbnsd_input_lag_records > 100000 and deriv(rbnsd_input_lag_records[10m]) >= 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is {{ $value | humanize }} records behind, and not catching up."
          description: Live reserves are out of date. Look at the disk's latency and at the outbox.

      - alert: RbnsdOutboxFilling
        expr: rbnsd_outbox_bytes / rbnsd_outbox_limit_bytes > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The outbox of {{ $labels.instance }} is {{ $value | humanizePercentage }} full."
          description: Output is not being published. Reading pauses when the outbox is full.

      - alert: RbnsdRejectingInput
        expr: >
          increase(rbnsd_rejects_total[15m])
          / (increase(rbnsd_rejects_total[15m]) + increase(rbnsd_events_total[15m])) > 0.05
          and increase(rbnsd_rejects_total[15m]) > 10
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} rejects {{ $value | humanizePercentage }} of its input."
          description: The rejects topic gives each message with its reason.

      - alert: RbnsdStoreNearlyFull
        expr: rbnsd_store_bytes / rbnsd_store_limit_bytes > 0.8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The store of {{ $labels.instance }} is at {{ $value | humanizePercentage }} of its limit."
          description: Raise store.max_gib, and restart.

      - alert: RbnsdPartitionMissing
        expr: max by (job, partition) (rbnsd_partition_state{state="missing"}) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No member of the group serves partition {{ $labels.partition }}."
          description: Its events wait in Kafka, and so does any valuation. `rbnsd status` shows who owns what.

      - alert: RbnsdValuationStuck
        expr: rbnsd_valuations_pending > 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "A valuation on {{ $labels.instance }} has not finished in two hours."
          description: "`rbnsd status` shows its stage."

      - alert: RbnsdValuationOverdue
        expr: (time() - rbnsd_valuation_date_timestamp_seconds) / 86400 > 120
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The latest valuation on {{ $labels.instance }} is {{ $value | humanize }} days old."
          description: A quarter has ended and not closed. Under valuation.close = manual, run `rbnsd close`.
