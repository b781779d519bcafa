"""`status`, `--attach` and looking, on the virtual board with the wide core."""

import pytest

from kltrig.host import status, watch
from support.virtual_boards import served, until

pytestmark = pytest.mark.long  # the board takes a minute to compile

WIDE = {"core": "wide", "lanes": 4, "source": "demo", "period": 2048}


def test_words_that_outrun_the_link_are_shown_but_never_at_the_cost_of_a_saved_trigger(tmp_path):
    with served(**WIDE) as url:
        built = status(url).profile.settings
        assert built["period"] == 2048
        with watch(url, attach=True, keep_records=True) as live:
            updates = iter(live)
            seen = until(updates, lambda update: update.records, 200)
            assert seen[-1].records[0].trigger in [start for update in seen for start in update.started]
            live.set_threshold(99)
            until(updates, lambda update: update.samples > seen[-1].samples + 200_000, 200)
            live.look()
            snapshot = until(updates, lambda update: update.snapshot, 200)[-1].snapshot
        assert snapshot.step == 4 and len(snapshot.words) == 1024
        assert abs(snapshot.words[:512] - snapshot.words[512:]).mean() < snapshot.words.std()

        with watch(url, attach=True, save_triggers=tmp_path, pre=4096, post=4096) as live:
            updates = iter(live)
            live.look()
            seen = [next(updates) for _ in range(12)]
            assert not any(update.snapshot or update.saved for update in seen)
            live.set_threshold(built["threshold"])
            last = until(updates, lambda update: update.saved, 200)[-1]
        assert last.snapshot and last.saved[0].name.startswith("trigger")
