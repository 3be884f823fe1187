# SPDX-License-Identifier: GPL-2.0
# Prometheus alert rules for the metrics of `4rdctl stats --prometheus`.
groups:
  - name: 4rd
    rules:
      - alert: FrdDeviceGone
        expr: max_over_time(frd_up[1h]) == 1 unless frd_up
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} is gone, or is not reported"
          description: It was up within the last hour. Look at its unit, and at the exporter.

      - alert: FrdDeviceDown
        expr: frd_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} is down"
          description: It passes no traffic until 4rdctl up or ip link sets it up.

      - alert: FrdNoCarrier
        expr: frd_carrier == 0 and frd_up == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} has no carrier"
          description: 4rdctl show says what it lacks.

      - alert: FrdBindingsLost
        expr: >
          frd_bindings < 0.9 * max_over_time(frd_bindings[30m])
          and max_over_time(frd_bindings[30m]) - frd_bindings >= 10
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} lost over 10% of its bindings"
          description: A short file may have been loaded, or leases are not being renewed.

      - alert: FrdOneWayTraffic
        expr: >
          rate(frd_tx_packets_total[5m]) > 1 and rate(frd_rx_packets_total[5m]) == 0
          or rate(frd_rx_packets_total[5m]) > 1 and rate(frd_tx_packets_total[5m]) == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} passes packets one way only"
          description: Look at the routes towards it, and at the firewall.

      - alert: FrdCannotForward
        expr: rate(frd_drops_total{reason=~"no_route|underlay|loop|no_memory"}[5m]) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} drops for {{ $labels.reason }}"
          description: The cause is likely to be the host's routes, firewall or memory.

      # The Internet always sends to ports that nobody has, so no_owner is left out.
      - alert: FrdSubscribersRefused
        expr: >
          sum without (reason)
            (rate(frd_drops_total{reason=~"source_unowned|source_spoofed|wrong_br"}[5m]))
          > 1 + 0.01 * rate(frd_rx_packets_total[5m])
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} refuses subscribers' packets"
          description: Its tables may disagree with what the subscribers were given.

      - alert: FrdNatFull
        expr: rate(frd_drops_total{reason=~"nat_exhausted|nat_max_sessions"}[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} drops for {{ $labels.reason }}"
          description: New connections fail for lack of a port or of room for a session.

      - alert: FrdSessionsNearLimit
        expr: frd_sessions > 0.9 * frd_max_sessions
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} has over 90% of max-sessions"
          description: Raise max-sessions, or shorten the timeouts.

      - alert: FrdBlocksNearLimit
        expr: frd_blocks > 0.9 * frd_max_blocks and frd_max_blocks > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} has given out 90% of its blocks"
          description: Add addresses to the pool, or lower port-block.

      - alert: FrdHeldPortsNearLimit
        expr: frd_held_ports > 0.9 * frd_max_held_ports
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} has over 90% of max-held-ports"
          description: Past the limit a freed port is reused at once. Raise it, or lower port-hold.

      - alert: FrdSubscribersLimited
        expr: >
          sum without (reason)
            (rate(frd_drops_total{reason=~"nat_quota|nat_session_quota|nat_rate"}[5m]))
          > 1 + 0.01 * rate(frd_rx_packets_total[5m])
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} holds subscribers to its limits"
          description: Some may be flooding, or quota or mapping-rate may be too low.

      - alert: FrdReassemblyFull
        expr: rate(frd_drops_total{reason="frag_memory"}[5m]) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} has no room for fragments"
          description: Raise frag-memory, unless this is a flood.

      - alert: FrdXdpInactive
        expr: frd_xdp_active_interfaces < frd_xdp_interfaces and frd_carrier == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} lacks XDP on an interface"
          description: Its packets take the slower path. 4rdctl up attaches the program again.

      - alert: FrdMappingEventsLost
        expr: increase(frd_nat_events_lost_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} lost mapping events"
          description: The log that 4rdctl monitor writes has gaps.
