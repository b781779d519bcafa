"""From flags and profiles to a design, and all that is refused on the way."""

import re

import pytest

from kltrig.golden.errors import InputError
from kltrig.golden.kl.settings import KlLimits
from kltrig.golden.signals.demo_trigger import demo_events, demo_settings
from kltrig.host.gateware.design import plan_design
from kltrig.host.settings.profile import Profile

LTE = Profile(
    detector="kld",
    sample_rate=1.92e6,
    settings={"period": 19200, "window": 1024, "bins": 16, "references": 2, "threshold": 0.4}
    | {"range": [0.01, 0.4], "measure": "amplitude", "decimate": 1},
)


def plan(board="ulx3s-25f", **options):
    return plan_design(board, **options)


def test_the_defaults():
    design, warnings = plan()
    assert (design.core, design.source.name, design.baud, warnings) == ("fast", "demo", None, [])
    assert (design.demo, design.settings) == demo_settings()
    assert design.limits == KlLimits(max_period=5000, max_window=1024, max_bins=32, max_references=2)
    assert plan("icebreaker")[0].core == "compact"


def test_real_sources_have_the_link_and_room_for_a_longer_period():
    design, warnings = plan(source="adc")
    assert (design.baud, design.source.rate, warnings) == (1_000_000, 500e3, [])
    assert design.limits.max_period > design.settings.period
    assert plan("ulx3s-85f", source="adc")[0].limits.max_period > design.limits.max_period


def test_limits_that_nobody_asked_for_give_way():
    assert plan(period=150_000, references=1, core="compact")[0].limits.max_references == 1
    design, _ = plan("icebreaker", references=3, period=19200, bins=256)
    assert design.settings.window == design.limits.max_window < 1024


def test_a_board_with_no_uart_says_that_it_runs_on_its_built_in_settings():
    design, warnings = plan("orangecrab", source="parallel", period=500, threshold=0.3, range="-100:900")
    assert design.baud is None and (design.settings.low, design.settings.high) == (-100, 900)
    assert warnings == [
        "orangecrab has no UART, so it runs on its built-in settings; build again to change them"
    ]


def test_the_demo_takes_a_profiles_lengths_and_finds_its_own_threshold():
    design, (warning,) = plan(profile=LTE)
    assert (design.settings.period, design.settings.window, design.settings.bins) == (19200, 1024, 16)
    assert len(demo_events(design.demo, design.settings)) == 1
    assert f"threshold {design.settings.threshold:g}" in warning and design.settings.threshold != 0.4


def test_a_threshold_that_spoils_the_demo_is_pointed_out():
    assert "fires 0 times" in plan(threshold=50)[1][0]


def test_on_a_fast_bus_a_profile_keeps_its_durations_and_loses_its_threshold():
    design, warnings = plan(source="parallel", sample_rate="65M", profile=LTE)
    decimate = design.front_end.decimate
    assert abs(design.settings.period * decimate - 650_000) <= decimate / 2
    assert (design.source.bus_clock, design.front_end.measure) == ("pll", "value")
    assert design.settings.threshold != 0.4
    assert "kltrig watch" in warnings[0] and f"decimating by {decimate}" in warnings[1]


def test_the_uart_source_keeps_the_whole_profile():
    design, warnings = plan(source="uart", profile=LTE, window="0.25ms")
    assert (design.settings.threshold, design.settings.window) == (0.4, 480)
    assert [text[:50] for text in warnings] == ["the profile's threshold was set with --window 1024"]


def test_the_clock_rises_above_a_bus():
    assert 100e6 < plan(source="parallel", rate="100M")[0].clock.hertz < 105e6


def test_an_even_fraction_of_the_clock_needs_no_second_pll():
    assert plan(source="parallel", sample_rate="25M")[0].source.bus_clock == "divider"


def test_a_rate_that_can_only_be_approached_is_reported():
    design, (warning,) = plan(source="adc", sample_rate="441k")
    assert design.source.rate == 100e6 / 227 and "440.529 kHz" in warning


def test_the_trigger_pins_options_reach_the_instrument():
    options = {"holdoff": "2ms", "pulse_width": "10us", "polarity": "low", "decimate": 4}
    trigger = plan(source="adc", **options)[0].instrument_settings().trigger
    assert (trigger.holdoff, trigger.pulse_width, trigger.active_low) == (250, 1000, True)


def test_the_ica_core_trains_on_the_demo_signal_and_fires_on_its_fault_only():
    design, _ = plan(detector="ica")
    (event,) = demo_events(design.demo, design.settings)
    assert design.core == "ica" and event.start < 8 and event.end < design.demo.slot_length


def test_the_ica_demo_stays_frozen_and_says_when_it_cannot_fire():
    learning = Profile(detector="ica", sample_rate=None, settings={"freeze": False, "bins": 16})
    settings = plan(profile=learning)[0].settings
    assert (settings.learn, settings.bins) == (False, 16)
    assert "fires 0 times" in plan(detector="ica", threshold=30)[1][0]


@pytest.mark.parametrize("source", ["uart", "adc"])
def test_behind_a_link_the_ica_core_needs_no_profile(source):
    assert len(set(plan(detector="ica", source=source)[0].settings.counts)) == 1


def test_a_range_that_is_not_codes_is_spread_over_the_word():
    settings = plan(source="uart", profile=LTE)[0].settings
    assert (settings.low, settings.high) == (-2048, 2048)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"board": "ulx3s"}, "ulx3s-25f"),
        ({"period": 100, "window": 200}, "window from 2 to 100"),
        ({"period": 1000, "max_period": 500}, "--max-period 1000"),
        ({"period": 8}, "16 or more"),
        ({"period": "10M", "window": "4M"}, "do not fit"),
        ({"bins": 256, "references": 8}, "--references"),
        ({"board": "icebreaker", "core": "fast"}, "--core compact"),
        ({"board": "icebreaker", "source": "parallel", "sync": "pin"}, "--no-link"),
        ({"dither": 2}, "kltrig watch"),
        ({"board": "icebreaker", "source": "adc"}, "--source demo or parallel or uart"),
        ({"board": "orangecrab", "source": "uart"}, "no UART"),
        ({"board": "orangecrab", "link": True}, "leave out --link"),
        ({"board": "orangecrab", "source": "parallel", "detector": "ica"}, "profile of its own input"),
        ({"source": "uart", "link": False}, "leave out --no-link"),
        ({"source": "uart", "baud": "30M"}, "--baud that divides"),
        ({"clock": "1G"}, "--clock 400M"),
        ({"sample_rate": "1M"}, "--source parallel or adc"),
        ({"decimate": 4}, "leave it out"),
        ({"source": "adc", "pulse_width": "5"}, "like 2us"),
        ({"max_period": "1M"}, "lower --max-period"),
        ({"period": 100_000, "window": 100_000}, "a period of 6,250 with a window of 6,250"),
        ({"board": "icebreaker", "source": "parallel", "references": 2}, "--references 1, or --no-link"),
        ({"holdoff": 5}, "add --link"),
        ({"source": "adc", "sample_rate": "2M"}, "--sample-rate from 1 to 694,444"),
        ({"source": "adc", "adc_channel": 8}, "0 to 7"),
        ({"source": "adc", "range": "0:3.3"}, "whole numbers"),
        ({"source": "adc", "measure": "db"}, "value, amplitude or slope"),
        ({"source": "parallel", "period": "1ms"}, "give --rate"),
        ({"source": "parallel", "rate": "65M", "sample_rate": "65M"}, "give one"),
        ({"source": "parallel", "rate": "65M", "clock": "50M"}, "or more"),
        ({"source": "parallel", "rate": "65M", "core": "compact"}, "--decimate 8"),
        ({"detector": "ica", "core": "compact"}, "leave out --core"),
        ({"detector": "ica", "max_bins": 8}, "leave it out"),
        ({"profile": Profile(detector="flead", sample_rate=None, settings={})}, "use kld or ica"),
    ],
)
def test_what_cannot_work_is_refused_with_a_cure(options, cure):
    with pytest.raises(InputError, match=re.escape(cure)):
        plan(**options)


def test_every_cure_for_a_long_period_works():
    options = {"source": "parallel", "rate": "65M", "period": 80_000, "window": 1024}
    with pytest.raises(InputError) as refusal:
        plan(**options)
    message = str(refusal.value)
    cures = dict(re.findall(r"--(\w+) ([\w-]+)", message))
    cures["period"] = re.search(r"at most ([\d,]+)", message)[1].replace(",", "")
    assert cures.keys() >= {"period", "decimate", "references", "bins", "board"}
    for name, value in cures.items():
        assert plan(**options | {name: value})[0].limits


@pytest.mark.parametrize(
    ("board", "options", "features"),
    [
        ("ulx3s-25f", {}, {"dither", "slope", "sync", "outside", "read_back"}),
        ("ulx3s-25f", {"detector": "ica"}, {"outside", "read_back"}),
        ("orangecrab", {}, set()),
        ("orangecrab", {"sync": "pin", "measure": "slope"}, {"sync", "slope"}),
        ("icebreaker", {}, {"dither", "slope", "read_back"}),
        ("icebreaker", {"bins": 64, "dither": 1}, {"dither"}),
    ],
)
def test_a_link_brings_the_stages_that_fit_and_settings_those_that_they_use(board, options, features):
    built = plan_design(board, source="parallel", **options)[0].instrument_settings()
    assert built.features == features | ({"trigger_in"} if built.baud else set())


@pytest.mark.parametrize("options", [{}, {"period": 20600, "sync_tolerance": 700}])
def test_with_sync_the_core_judges_the_shortest_period_and_the_limit_holds_a_whole_one(options):
    design, _ = plan_design("ulx3s-25f", source="adc", sync="edge", **options)
    assert design.settings.period == design.framing.sync.shortest
    assert design.limits.max_period >= design.framing.sync.period == options.get("period", 19181)
