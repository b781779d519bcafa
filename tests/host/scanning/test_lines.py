import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.golden.signals.buses import SPI_LINES, pwm, spi, uart
from kltrig.host import scan
from kltrig.host.scanning.prepare import prepare
from support.buses import one_event_each, saved_lines

EVERY_BIT = {5 + 4 * bit: bit for bit in range(32)}
WORDS, FAULTS = spi(40, period=511.63, bit=7.3, wrong_bits={20: 9})


@pytest.fixture
def session(tmp_path):
    return saved_lines(tmp_path / "spi.sr", WORDS)


@pytest.mark.parametrize(
    ("bus", "period", "bit"),
    [(spi, 512, 8), (spi, 511.63, 7.3), (spi, 400.21, 5.1), (uart, 1000.4, 8.68), (uart, 5000.2, 104.17)],
)
def test_each_wrong_bit_is_one_event_with_no_settings(tmp_path, bus, period, bit):
    words, faults = bus(140, period=period, bit=bit, wrong_bits=EVERY_BIT)
    result = scan(saved_lines(tmp_path / "bus.sr", words), lines="all")
    assert len(faults) == 32 and one_event_each(result.events, faults, bit) and not result.warnings


def test_a_pulse_that_is_two_samples_too_long_shows(tmp_path):
    words, faults = pwm(100, period=333.33, wrong_duties={30: 0.3 + 2.01 / 333.33, 60: 0})
    assert one_event_each(scan(saved_lines(tmp_path / "pwm.sr", words), lines="all").events, faults, 3)


def wandering(frames=100, data=lambda frame: {0: 9} if frame == 50 else None):
    lengths = np.random.default_rng(0).integers(492, 532, frames)
    parts = [spi(1, period=length, bit=7.3, wrong_bits=data(n)) for n, length in enumerate(lengths)]
    faults = [
        start + at for start, (_, own) in zip(np.cumsum(lengths) - lengths, parts, strict=True) for at in own
    ]
    return np.concatenate([words for words, _ in parts]), faults


def test_frames_that_wander_draw_a_warning_and_sync_cures_them(tmp_path):
    words, faults = wandering()
    path = saved_lines(tmp_path / "spi.sr", words)
    assert "--sync pin" in scan(path, lines="all").warnings[0]
    synced = scan(path, lines="all", sync="pin", sync_channel="CS", sync_edge="falling")
    assert one_event_each(synced.events, faults, 7) and not synced.warnings


def test_too_few_samples_of_a_bit_draw_a_warning(tmp_path):
    result = scan(saved_lines(tmp_path / "spi.sr", spi(40, period=200.4, bit=3.1)[0]), lines="all")
    assert not result.events and "five or more" in result.warnings[0]


def test_two_bits_that_swap_hide_only_within_a_hop(tmp_path):
    words = spi(40)[0]
    words[20 * 512 + 32 :][:16] ^= 2  # the first two bits are 1 and 0
    path = saved_lines(tmp_path / "spi.sr", words)
    assert len(scan(path, lines="all").events) == len(scan(path, lines="all", hop=8).events) == 1
    assert not scan(path, lines="all", hop=64, threshold=0).events


def test_every_format_gives_the_word_of_the_board(tmp_path, session):
    changes = np.flatnonzero(np.diff(WORDS, prepend=-1, append=-1))
    rows = [
        (f"{at / 1e6:.6f}", *(str(WORDS[min(at, len(WORDS) - 1)] >> n & 1) for n in range(4)))
        for at in changes
    ]
    saleae = tmp_path / "digital.csv"
    saleae.write_text("\n".join(map(",".join, [("Time [s]", *SPI_LINES), *rows])) + "\n")
    for path in (session, saved_lines(tmp_path / "spi.vcd", WORDS), saleae):
        with prepare(path, lines="all", rate=1e6) as prepared:
            assert np.array_equal(prepared.recording.read(0, len(WORDS)), WORDS), path
    with prepare(session, lines="cs, sck") as prepared:
        assert np.array_equal(prepared.recording.read(0, len(WORDS)), WORDS >> 3 | (WORDS & 1) << 1)


def test_a_bus_counts_with_all_its_bits(tmp_path):
    head = (
        "$timescale 1 us $end\n$var wire 1 ! sck $end\n$var wire 3 % rest [2:0] $end\n$enddefinitions $end\n"
    )
    changes = np.flatnonzero(np.diff(WORDS, prepend=-1))
    path = tmp_path / "bus.vcd"
    path.write_text(head + "".join(f"#{at}\n{WORDS[at] & 1}!\nb{WORDS[at] >> 1:b} %\n" for at in changes))
    assert one_event_each(scan(path, lines="sck,rest").events, FAULTS, 7)


def test_a_profile_keeps_the_lines(session):
    first = scan(session, lines="all")
    assert first.profile.settings["lines"] == "SCK,MOSI,MISO,CS"
    assert scan(session, profile=first.profile).events == first.events != []


def test_a_scan_of_one_line_tells_of_the_others(session):
    assert any("--lines all" in note for note in scan(session).notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimate": 2, "decimate_mode": "mean"}, "a mean would mix"),
        ({"dither": 1}, "would mix"),
        ({"bins": 8}, "leave out --bins"),
        ({"range": "0:4"}, "16 patterns of 4 lines"),
        ({"channel": "CS"}, "give one of them"),
        ({"lines": "SCK,SDA"}, "no channel 'SDA'"),
        ({"lines": ",".join(SPI_LINES * 3)}, "12 lines"),
        ({"detector": "mask"}, "--detector kld"),
    ],
)
def test_what_would_mix_or_lose_patterns_is_refused(session, options, message):
    with pytest.raises(InputError, match=message):
        scan(session, **{"lines": "all", **options})


def test_an_analog_channel_is_no_line(tmp_path):
    path = tmp_path / "scope.csv"
    np.savetxt(path, np.c_[WORDS & 1, WORDS * 0.2], delimiter=",", header="clock,volts", comments="")
    with pytest.raises(InputError, match="volts holds other values"):
        scan(path, lines="clock,volts")
