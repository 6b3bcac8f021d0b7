# Example Prometheus rules. docs/monitoring.md says what to do about each.
# `check` is the line of `electoral-log doctor` that names the cause.
groups:
  - name: electoral-log
    rules:
      - alert: ElectoralLogNoBridge
        expr: absent(electoral_log_bridge_active == 1)
        for: 1m
        labels: { severity: page }
        annotations:
          summary: No bridge consumes the queue
          check: bridge
      - alert: ElectoralLogBehind
        expr: max(electoral_log_oldest_unwritten_seconds) > 120
        for: 2m
        labels: { severity: page }
        annotations:
          summary: Events are not reaching the ledger
          check: backlog
      - alert: ElectoralLogLostWorkflows
        expr: max(electoral_log_lost_workflows) > 0
        labels: { severity: page }
        annotations:
          summary: A workflow was terminated. Run recover
          check: lost workflows
      - alert: ElectoralLogLostEvents
        expr: max(electoral_log_lost_events) > 0
        labels: { severity: page }
        annotations:
          summary: Accepted events are missing from the ledger
          check: accepted events
      - alert: ElectoralLogDiffersFromKeycloak
        expr: max(electoral_log_missing_events) > 0 or max(electoral_log_check_failing{check="gaps"}) > 0
        labels: { severity: page }
        annotations:
          summary: The log lacks events that Keycloak saw, or has rows that it never saw
          check: gaps
      - alert: ElectoralLogNotCompared
        expr: max(electoral_log_check_failing{check="comparison"}) > 0
        for: 15m
        labels: { severity: ticket }
        annotations:
          summary: The scheduled comparison with Keycloak cannot tell
          check: comparison
      - alert: ElectoralLogWentBack
        expr: max(electoral_log_check_failing{check="marks"}) > 0
        labels: { severity: page }
        annotations:
          summary: A board has lost what it held. Run recover
          check: high-water marks
      - alert: ElectoralLogCaOrCrl
        expr: max(electoral_log_check_failing{check="authorities"}) > 0
        labels: { severity: page }
        annotations:
          summary: A CA or a CRL runs out within three hours, or cannot be used
          check: CAs and CRLs
      - alert: ElectoralLogNoCauses
        expr: max(electoral_log_check_failing{check="keycloak_log"}) > 0
        for: 2m
        labels: { severity: ticket }
        annotations:
          summary: A keycloak-log has stopped, or its causes no longer join
          check: keycloak-log
      - alert: ElectoralLogUnjudgedFailures
        expr: max(electoral_log_unjudged_failures) > 0
        for: 2m
        labels: { severity: page }
        annotations:
          summary: Failed logins have no verdict. Run recover
          check: verdicts
      - alert: ElectoralLogStalledWorkflows
        expr: max(electoral_log_stalled_workflows) > 0
        for: 1m
        labels: { severity: page }
        annotations:
          summary: A workflow is paused or keeps failing
          check: stalled workflows
      - alert: ElectoralLogCheckFailed
        expr: max by (check) (electoral_log_check_failed) > 0
        for: 5m
        labels: { severity: page }
        annotations:
          summary: A check behind the other alerts cannot run
          check: reconciliation
      - alert: ElectoralLogBrokerAlarm
        expr: max(electoral_log_dead_letters_blocked) > 0
        labels: { severity: page }
        annotations:
          summary: RabbitMQ has a disk or memory alarm
          check: alarms
      - alert: ElectoralLogUntrustedLogin
        # `increase` misses what a process counted before its first scrape.
        expr: sum(increase(electoral_log_untrusted_logins_total[15m]) > 0 or (electoral_log_untrusted_logins_total unless electoral_log_untrusted_logins_total offset 15m)) > 0
        labels: { severity: page }
        annotations:
          summary: A login from a CA outside the bundle succeeded
          check: untrusted logins
      - alert: ElectoralLogDeadLetters
        expr: sum by (code) (increase(electoral_log_dead_letters_total[15m]) > 0 or (electoral_log_dead_letters_total unless electoral_log_dead_letters_total offset 15m)) > 0
        labels: { severity: ticket }
        annotations:
          summary: Messages could not be stored
          check: dead letters
      - alert: ElectoralLogVotesNotStored
        expr: sum(increase(electoral_log_dead_letter_votes_total[15m]) > 0 or (electoral_log_dead_letter_votes_total unless electoral_log_dead_letter_votes_total offset 15m)) > 0
        labels: { severity: page }
        annotations:
          summary: Cast votes became dead letters, and are not in the log
          check: votes among the dead letters
      - alert: ElectoralLogUnsealedRows
        expr: electoral_log_unsealed_rows > 0 unless electoral_log_unsealed_rows == electoral_log_unsealed_rows offset 1h
        labels: { severity: page }
        annotations:
          summary: The log has rows that the service did not write
          check: unsealed rows
      - alert: ElectoralLogCheckpointsStopped
        expr: time() - electoral_log_checkpoint_failed_at_seconds < 900 or max(min_over_time(electoral_log_check_failing{check="checkpoints"}[2m])) > 0
        labels: { severity: page }
        annotations:
          summary: A board gets no checkpoints and is not watched for forged rows
          check: checkpoints
      - alert: ElectoralLogWitnessRefusesFork
        expr: max by (board, witness) (electoral_log_witness_fork) > 0
        labels: { severity: page }
        annotations:
          summary: A board no longer extends a witnessed checkpoint
          check: witnesses
      - alert: ElectoralLogWitnessFailing
        expr: max by (board, witness) (electoral_log_witness_failing) > 0
        for: 15m
        labels: { severity: ticket }
        annotations:
          summary: A witness does not cosign
          check: witnesses
      - alert: ElectoralLogIncident
        expr: max by (board, kind) (electoral_log_open_incidents) > 0
        labels: { severity: page }
        annotations:
          summary: Many voters cannot log in. Run incidents
          check: incidents
      - alert: ElectoralLogIncidentsUnknown
        expr: max by (board) (electoral_log_alarm_current) == 0 or absent(electoral_log_alarm_current)
        for: 5m
        labels: { severity: page }
        annotations:
          summary: No worker can tell whether there is an incident
          check: incident search
      - alert: ElectoralLogWebhookFailing
        expr: max(electoral_log_webhook_pending) > 0
        for: 5m
        labels: { severity: ticket }
        annotations:
          summary: The webhook does not accept messages about incidents
          check: webhook
