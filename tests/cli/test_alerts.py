# SPDX-License-Identifier: GPL-2.0
"""The alert rules under promtool. tests/net/tools/test_tool_watch.py finds their metrics."""

import re
import subprocess
from pathlib import Path

import yaml

RULES = Path(__file__).resolve().parents[2] / "tools/prometheus/alerts.yml"
ALERTS = {rule["alert"]: rule for rule in yaml.safe_load(RULES.read_text())["groups"][0]["rules"]}


def steady(value):
    return f"{value}x30"


def rising(per_second):
    return f"0+{round(per_second * 60)}x30"


def drops(reason):
    return f'drops_total,reason="{reason}"'


# A relay at work, with a sample each minute for half an hour.
HEALTHY = {"up": steady(1), "carrier": steady(1), "bindings": steady(1000), "sessions": steady(0),
           "max_sessions": steady(0), "rx_packets_total": rising(1000),
           "tx_packets_total": rising(2000), "nat_events_lost_total": steady(7),
           "blocks": steady(0), "max_blocks": steady(0), "held_ports": steady(0),
           "max_held_ports": steady(0),
           "xdp_interfaces": steady(2), "xdp_active_interfaces": steady(2),
           drops("no_owner"): rising(500), drops("no_route"): steady(99999)}

# What differs from that, and the one alert that fires after half an hour.
CASES = [
    ({}, None),
    ({"up": "1x15 stale"}, "FrdDeviceGone"),
    ({"up": "1x27 stale"}, None),
    ({"up": "0x15 stale", "carrier": "0x15 stale"}, None),
    ({"up": "1x15 0x14", "carrier": "1x15 0x14"}, "FrdDeviceDown"),
    ({"up": "1x27 0x2", "carrier": "1x27 0x2"}, None),
    ({"carrier": "1x26 0x3"}, "FrdNoCarrier"),
    ({"carrier": "1x29 0"}, None),
    ({"bindings": "1000x29 899"}, "FrdBindingsLost"),
    ({"bindings": "1000x29 901"}, None),
    ({"bindings": "5x29 3"}, None),
    ({"rx_packets_total": steady(5)}, "FrdOneWayTraffic"),
    ({"tx_packets_total": steady(5)}, "FrdOneWayTraffic"),
    ({"rx_packets_total": steady(5), "tx_packets_total": steady(5)}, None),
    *(({drops(reason): rising(2)}, "FrdCannotForward")
      for reason in ("no_route", "underlay", "loop", "no_memory")),
    ({drops("no_route"): rising(0.5)}, None),
    ({drops("source_unowned"): rising(4), drops("source_spoofed"): rising(4),
      drops("wrong_br"): rising(4)}, "FrdSubscribersRefused"),
    ({drops("source_unowned"): rising(10)}, None),
    ({drops("nat_exhausted"): rising(0.1)}, "FrdNatFull"),
    ({drops("nat_max_sessions"): rising(0.1)}, "FrdNatFull"),
    ({drops("nat_exhausted"): "0x20 50x9"}, None),
    ({"sessions": steady(901), "max_sessions": steady(1000)}, "FrdSessionsNearLimit"),
    ({"sessions": steady(899), "max_sessions": steady(1000)}, None),
    ({"blocks": steady(901), "max_blocks": steady(1000)}, "FrdBlocksNearLimit"),
    ({"blocks": steady(899), "max_blocks": steady(1000)}, None),
    ({"blocks": steady(5)}, None),
    ({"held_ports": steady(901), "max_held_ports": steady(1000)}, "FrdHeldPortsNearLimit"),
    ({"held_ports": steady(899), "max_held_ports": steady(1000)}, None),
    ({drops("nat_quota"): rising(4), drops("nat_session_quota"): rising(4),
      drops("nat_rate"): rising(4)}, "FrdSubscribersLimited"),
    ({drops("nat_rate"): rising(10)}, None),
    ({drops("frag_memory"): rising(2)}, "FrdReassemblyFull"),
    ({drops("frag_memory"): rising(0.5)}, None),
    ({"xdp_active_interfaces": steady(1)}, "FrdXdpInactive"),
    ({"xdp_active_interfaces": steady(0), "xdp_interfaces": steady(0)}, None),
    ({"nat_events_lost_total": "7x25 8x4"}, "FrdMappingEventsLost"),
    ({"nat_events_lost_total": "7x25 0x4"}, None),
]


def promtool(*words, **options):
    done = subprocess.run(["promtool", *words], text=True, capture_output=True, timeout=300,
                          **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def expected(name, changes):
    labels, rule = {"device": "aftr0", "instance": "relay1"}, ALERTS[name]
    if "$labels.reason" in str(rule) or name == "FrdReassemblyFull":
        [labels["reason"]] = re.findall(r'reason="(\w+)"', str(changes))
    return {"exp_labels": labels | rule["labels"], "exp_annotations": {
        key: re.sub(r"{{ \$labels.(\w+) }}", lambda found: labels[found[1]], text)
        for key, text in rule["annotations"].items()}}


def test_the_rules_are_valid():
    assert f"{len(ALERTS)} rules found" in promtool("check", "rules", RULES)


def test_each_fault_fires_its_own_alert_and_no_other(tmp_path):
    def series(key):
        name, comma, reason = key.partition(",")
        return f'frd_{name}{{device="aftr0",instance="relay1"{comma}{reason}}}'

    assert {fires for _, fires in CASES} == {None, *ALERTS}
    (tmp_path / "test.yml").write_text(yaml.safe_dump({"rule_files": [str(RULES)], "tests": [{
        "name": str(changes), "interval": "1m",
        "input_series": [{"series": series(key), "values": values}
                         for key, values in (HEALTHY | changes).items()],
        "alert_rule_test": [{"eval_time": "30m", "alertname": name,
                             "exp_alerts": [expected(name, changes)] if name == fires else []}
                            for name in ALERTS],
    } for changes, fires in CASES]}))
    assert "SUCCESS" in promtool("test", "rules", tmp_path / "test.yml")
