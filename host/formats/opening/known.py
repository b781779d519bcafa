"""Every format that can be read, and the kinds of file that can only be named."""

from collections.abc import Callable
from dataclasses import dataclass

from ..binary.headed import GNURADIO, is_sdrangel
from ..logic.saleae import is_logic1_analog
from ..logs import patterns


@dataclass(frozen=True)
class Format:
    """A reader is a function `read(source: Source, options: ReadOptions) -> Recording`.

    Its errors say "it" for the file, and are given the file's name later.
    """

    name: str
    reader: str
    """Its module, and after a colon the function's name if that is not `read`."""
    suffixes: tuple[str, ...] = ()
    magic: bytes | None = None
    """A pattern that the file's first bytes match."""
    check: Callable[[bytes, int | None], bool] | None = None
    """Knows the file by its first bytes and its size, where no pattern can."""
    member: str | None = None
    """A pattern for the name of a member that marks an archive."""
    text: str | None = None
    """A pattern that is found in the file's first lines of text."""
    clue: str | None = None
    """As `text`, but `--format` outranks it: a log may be asked for as a plain table."""
    side: tuple[str, str, bytes] | None = None
    """Of a file that is described by one beside it: its own ending, the other's, and a pattern in that."""
    library: str | None = None
    """The module of the `formats` extra that it needs. Such a reader runs in a process of its own."""
    streams: bool = False
    """Whether it reads a pipe as it arrives. Other readers are given a scratch copy."""
    hints: tuple[str, ...] = ()
    """Words that may follow the name, as in `--format csv:day-first`."""


_FLAG = rb"[\0\x01]\0\0\0"
_SIGLENT_SCALE = rb".{7}[\x3e-\x41][\x04-\x0c]\0\0\0[\0-\x17]\0\0\0"  # a number, its prefix and its unit
_SCOPES = (
    rb"(AG(01|03|10)|RG0[1-3]).{6}\0\0",  # Keysight's and Rigol's .bin
    rb"\x01\xff\xff\xff.\xa5.\0[A-Z]|\xa5\xa5(\xa4\x01|\x38\0)[A-Z]{2}",  # Rigol's .wfm
    rb".{0,64}WAVEDESC",  # LeCroy
    rb"(\x0f\x0f|\xf0\xf0):WFM#|.{0,3}LLWFM",  # Tektronix
    rb"([\x02\x03]\0\0\0|\x04\0\0\0..\0\0)?(%s){4}%s" % (_FLAG, _SIGLENT_SCALE),
    rb".{68}%s(.{2620}|.{3440})%s.{20}%s" % (_FLAG, _SIGLENT_SCALE, _SIGLENT_SCALE),
    rb"\x05\0\0\0.{7012}%s.{26}%s" % (_SIGLENT_SCALE, _SIGLENT_SCALE),
    rb"\x06\0\0\0....[ST]\w{3}",  # Siglent, as are the lines above
    rb'<\?xml.{0,200}<Database[^>]{0,200}SaveItemType="Data"',  # R&S
    rb".{0,200}\$PublicInfo|.{0,200}NR_PT:\d[ -~]{0,400}YMU:",  # Yokogawa
)
_COMTRADE = rb"^[^\n]{0,400}\n\s*\d+\s*,\s*\d+\s*[Aa]\s*,\s*\d+\s*[Dd]"
_SIGNED = ("signed",)
_TABLE_HINTS = ("day-first", "month-first", "year-first", "decimal-comma", "decimal-point", "no-time")
RAW = Format("raw", "binary.raw", streams=True, hints=("headerless",))
TABLE = Format("csv", "tables.reader", (".csv", ".tsv", ".txt"), streams=True, hints=_TABLE_HINTS)
SIGMF = Format(
    "sigmf",
    "binary.sigmf",
    (".sigmf-meta", ".sigmf-data", ".sigmf"),
    member=r".*\.sigmf-meta",
    clue=r'"core:datatype"',
)
FORMATS = (
    SIGMF,
    Format("wav", "binary.wav", (".wav", ".rf64"), rb"(RIFF|RIFX|RF64|BW64)....WAVE", streams=True),
    Format("flac", "libraries.flac", (".flac",), rb"fLaC[\0\x80]", library="soundfile"),
    Format("npy", "binary.npy", (".npy",), rb"\x93NUMPY"),
    Format(
        "hdf5", "libraries.hdf5", (".h5", ".hdf5"), rb"(.{512}){0,2}\x89HDF\r\n|MATLAB 7\.3", library="h5py"
    ),
    Format("mat", "binary.matlab", (".mat",), rb"MATLAB \d\.\d MAT-file"),
    Format("sdriq", "binary.headed:read_sdrangel", (".sdriq",), check=is_sdrangel),
    Format("gnuradio", "binary.headed:read_gnuradio", (), GNURADIO, side=("", ".hdr", GNURADIO)),
    Format("blue", "binary.headed:read_blue", (), rb"BLUE(IEEE|EEEI)"),
    Format("isf", "binary.isf", (".isf",), rb"(?i::?WFM(P|O)[ -~]{20,4000}?CURVE? #)"),
    Format(
        "scope",
        "libraries.scopes",
        (".wfm", ".trc", ".wvf"),
        b"|".join(_SCOPES),
        side=(".wfm.bin", ".bin", rb'<Database[^>]{0,200}SaveItemType="Data"'),
        library="RigolWFM",
    ),
    Format("tdms", "libraries.tdms", (".tdms",), rb"TDSm.\0\0\0", library="nptdms"),
    Format(
        "comtrade",
        "libraries.comtrade",
        (".cff", ".cfg"),
        rb"(?i:\W{0,3}--- *file type: *CFG)",
        side=(".dat", ".cfg", _COMTRADE),
        library="comtrade",
    ),
    Format("sigrok", "logic.sessions:read_sigrok", (".sr",), member=r"metadata|logic-1(-1)?"),
    Format("dsview", "logic.sessions:read_dsview", (".dsl",), member="header"),
    Format("saleae", "logic.saleae", (), rb"<SALEAE>", check=is_logic1_analog),
    Format(
        "vcd", "logic.vcd", (".vcd",), text=r"(?m)^\s*\$(timescale|var|scope|enddefinitions)\s", hints=_SIGNED
    ),
    Format(
        "ila",
        "logic.debuggers:read_ila",
        text=r'(?mi)^"?(Sample.in.(Buffer|Window)"? *[,;\t]|Radix - (UNSIGNED|SIGNED|HEX|BINARY|OCTAL)\b)',
        hints=_SIGNED,
    ),
    Format(
        "signaltap",
        "logic.debuggers:read_signaltap",
        text=r'(?m)^"?(time unit: \w+"?[,;\t]|Groups:["\s,;]*\n.* ="?[,;\t])',
        hints=_SIGNED,
    ),
    Format(
        "litescope",
        "logic.debuggers:read_litescope",
        text=r'(?m)\bscope_clk\b.*\s+^"?[1-9][\d",;\t ]*\n\s*^["01x][01x",;\t ]*$'
        r"|\A[^\d\n].*,\n([1-9]\d*,)+\n([01x]+, )+\n",
        hints=_SIGNED,
    ),
    Format(
        "logic1",
        "logic.debuggers:read_logic1",
        text=r"\A(Time ?\[s\]|Sample), ?Data ?\[(Hex|Bin|Dec)\w*\]"
        r"|\ASample(, [^,\n]+)+\n(\d+(, [01])+\n){2,}.*\s*\Z",
        hints=_SIGNED,
    ),
    Format("lvm", "tables.labview", (), text=r'\A\s*"?LabVIEW Measurement'),
    Format("alerts", "logs.alerts", clue=patterns.ALERTS),
    Format("openrails", "logs.open_rails", clue=patterns.OPEN_RAILS),
    Format("gpx", "logs.gpx", (".gpx",), clue=patterns.GPX),
    TABLE,
    RAW,
)
OTHER_KINDS = {
    rb"\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)|GIF8[79]a|BM....\0{4}.{2}\0\0[\x28\x7c]\0\0\0": (
        "a picture; export the samples themselves"
    ),
    rb"%PDF-": "a PDF document; export the samples themselves",
    rb"\x7fELF[\x01\x02]{2}\x01": "a program; name a recording",
    rb"\xd0\xcf\x11\xe0\xa1": "a workbook; save it as CSV",
    rb"\x80[\x04\x05]\x95.{4}\0{4}": "a Python pickle, which is never loaded; save the samples as .npy",
    rb"OggS\0|ID3[\x02-\x04]\0|....ftyp|wvpk": "compressed audio or video; convert it to WAV",
    rb"FORM....AIF[FC]|\.snd\0\0|caff\0\x01|riff\x2e\x91": "a sound file of another kind; convert it to WAV",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|\x04\x22\x4d\x18[\x40-\x7f]|LZIP\x01": (
        "packed by 7-Zip, RAR, LZ4 or lzip; unpack it first"
    ),
    rb"ZIQ_|ZIQ2": "SatDump's ZIQ; record as cs16 or WAV instead",
    rb"PAR1\x15|ARROW1": "a Parquet or Arrow table; save it as CSV",
    rb"SQLite format 3": "an SQLite database; export the samples as CSV",
    rb"CDF[\x01\x02\x05]\0\0": "a classic NetCDF file; save it as NetCDF-4, which is HDF5",
    rb"MDF {5}\d": "an ASAM MDF file; export it as CSV, HDF5 or MATLAB",
    rb"TDSh.\0\0\0": "the index of a TDMS file; name the .tdms file",
    rb"\0{7}\x01\x49.{16}\x69\x57\x14\x8b": "an FST trace; convert it with fst2vcd",
    rb"GHDLwave": "a GHDL trace; simulate with --vcd",
    rb"SPB(XDS|bin|[A-Z]\d\d)": "an OWON scope's file; save the waveform as CSV",
    rb"\{TYPE: ?SM": "an R&S generator's waveform; export it as I/Q samples, or as CSV",
    rb"\x7f\x01.\x01.Data save2": "a Saleae Logic 1 session; in Logic, choose Export Data",
    rb".{0,60}<DataFile offset=": "a Tektronix analyzer's TIQ file; save the I/Q as CSV or MATLAB",
    rb"RSASIQHT": "a Tektronix analyzer's SIQ file; save the I/Q as CSV or MATLAB",
}
OTHER_ARCHIVES = {
    r"\[Content_Types\]\.xml|xl/.*|content\.xml": "a workbook; save it as CSV",
    r"(digital|analog)-\d+\.bin": "a Saleae Logic 2 session; in Logic, choose File, Export Data",
    r"(.*/)?data\.pkl": "a Python pickle, which is never loaded; save the samples as .npy",
}
OTHER_TEXTS = {
    r'\s*\{\s*"collection"': "a SigMF collection; name one of its .sigmf-meta files",
    r'\s*(\[\s*)?\{\s*"': "JSON of no kind that kltrig knows; export the samples as CSV",
    r"(?s).{0,200}<session\b.{0,400}sof_file": "a SignalTap session; export its data as CSV",
    r"(?i)\s*<(\?xml|!doctype|html)": "a web page or XML; download the raw file, or export as CSV",
    r"version https://git-lfs": "a Git LFS pointer; fetch the recording with git lfs pull",
}
