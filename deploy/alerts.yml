# Prometheus rules, for a scrape job named authority. The thresholds are starting points.
groups:
  - name: authority
    rules:
      - alert: AuthorityDown
        expr: up{job="authority"} == 0
        for: 2m
        annotations: { summary: 'A replica does not answer.' }
      - alert: AuthorityFailing
        expr: sum(rate(authority_http_request_duration_seconds_count{status=~"5.."}[5m])) / sum(rate(authority_http_request_duration_seconds_count[5m])) > 0.01
        for: 5m
        annotations: { summary: 'Over 1% of requests fail. /ready names the part that is down.' }
      - alert: AuthoritySlow
        expr: histogram_quantile(0.99, sum by (le) (rate(authority_http_request_duration_seconds_bucket{route="/token"}[5m]))) > 0.5
        for: 10m
        annotations: { summary: 'Tokens are slow. Look at the CPU and at the store.' }
      - alert: AuthorityRefusingMany
        expr: sum(rate(authority_audit_events_total{outcome="failure"}[5m])) > 5
        for: 10m
        annotations:
          { summary: 'Someone is guessing, or a client is broken: authority audit list --outcome failure' }
      - alert: AuthorityHashingBacklog
        expr: min_over_time(authority_hashing_queue_length[5m]) > 10
        annotations: { summary: 'Sign-ins are queueing. Add cores, or find the flood.' }
      - alert: AuthorityKeyOverdue
        expr: authority_signing_key_age_seconds > 100 * 86400
        annotations: { summary: 'The signing key has not rotated for 100 days.' }
      - alert: AuthorityCertificateEnding
        expr: authority_tls_certificate_expiry_seconds < 14 * 86400
        annotations: { summary: "The server's certificate ends within 14 days." }
      - alert: AuthorityBundleFilling
        expr: max(authority_bundle_shares_nearly_full) > 0 or max(authority_bundle_bytes / authority_bundle_limit_bytes) > 0.5
        for: 2m
        annotations:
          { summary: 'The revocation bundle, or a share of it, is filling up: authority revoke usage' }
      - alert: AuthorityBundleFolded
        expr: max(authority_bundle_folds) > 0
        annotations:
          { summary: 'A subject or client has outgrown its share of the bundle: authority revoke usage' }
      - alert: AuthorityApprovalFetchedTwice
        expr: sum(authority_approval_steps_total{outcome="reuse"}) > (sum(authority_approval_steps_total{outcome="reuse"} offset 15m) or vector(0))
        annotations: { summary: 'An action token was asked for a second time.' }
