"""How fast `counts` scans an alert log, and what its memory depends on. The logs are generated."""

import json
import tempfile
import tracemalloc
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from ...golden.errors import CheckFailed
from ..formats.opening.count_inputs import open_counts
from ..formats.recording import ReadOptions
from ..scanning.scan import scan
from .figure import Measurement, cpu_seconds

_START = datetime(2024, 3, 1)
_SECONDS = 30 * 86400
_BASELINE_SHARE = 10
"""The baseline reads one line in this many."""
_SMALL_LOG = 40_000
"""Lines that fill the reader's buffers several times over."""


def eve_lines(count: int) -> Iterator[str]:
    """A month of alerts in Suricata's layout, up to ten minutes out of order."""
    for n in range(count):
        stamp = _START + timedelta(seconds=n * _SECONDS // count + n * 7919 % 600)
        rule = n * 31 % 40
        yield (
            f'{{"timestamp":"{stamp.isoformat()}.{n % 999_983:06}+0100","flow_id":{n},"in_iface":"eth0",'
            f'"event_type":"alert","src_ip":"192.0.2.{n % 250}","src_port":{1024 + n % 60_000},'
            '"dest_ip":"198.51.100.7","dest_port":443,"proto":"TCP","alert":{"action":"allowed","gid":1,'
            f'"signature_id":{1_000_000 + rule},"rev":1,"signature":"Generated rule {rule}",'
            f'"category":"Misc activity","severity":{1 + rule % 3}}},"flow":{{"pkts_toserver":4,'
            '"pkts_toclient":3,"bytes_toserver":420,"bytes_toclient":310}}\n'
        )


def _write(path: Path, lines: int) -> Path:
    with path.open("w", encoding="ascii") as file:
        file.writelines(eve_lines(lines))
    return path


def _plain_count(path: Path) -> int:
    counts: Counter[tuple[int, int]] = Counter()
    with path.open(encoding="ascii") as file:
        for line in file:
            record = json.loads(line)
            if record["event_type"] == "alert":
                hour = int(datetime.fromisoformat(record["timestamp"]).timestamp() // 3600)
                counts[hour, record["alert"]["severity"]] += 1
    return counts.total()


def _peak_bytes(path: Path, lines: int) -> int:
    tracemalloc.start()
    try:
        with open_counts([str(_write(path, lines))], ReadOptions()) as counts:
            if (counted := counts.read(0, _SECONDS).sum()) != lines:
                raise CheckFailed(f"the reader counted {counted:,} of {lines:,} generated alerts")
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure_alerts(lines: int = 1_000_000) -> list[Measurement]:
    """Scan a generated log, which takes 400 bytes a line in the temporary folder."""
    with tempfile.TemporaryDirectory(prefix="kltrig-") as folder:
        path, few = Path(folder, "eve.json"), max(lines // _BASELINE_SHARE, 1)
        scan(_write(path, 100), detector="counts")  # loads the modules
        _write(path, few)
        baseline = cpu_seconds(lambda: _plain_count(path)) * lines / few
        _write(path, lines)
        seconds = cpu_seconds(lambda: scan(path, detector="counts"))
        small, large = (_peak_bytes(path, min(lines, _SMALL_LOG) * times) for times in (1, 4))
    return [
        Measurement(f"{lines:,} alert lines", seconds, "s", "a json.loads loop", baseline),
        Measurement("its peak memory", large / small, "relative", "a quarter of the lines", 1),
    ]
