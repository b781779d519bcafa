"""The files that go beside the Verilog. The user did not name them, so they replace only our own."""

import re
import zlib
from pathlib import Path

from ....golden.errors import InputError

# How every release has begun each file.
_OURS = {
    "testbench": rb"// Checks \w+ against answers that kltrig's model gave",
    "vectors": rb"0 [0-9a-f] 0\r?\n([0-9a-f]+ [0-9a-f]+ [0-9a-f]+\r?\n){2}",
    "c_header": rb"/\* The registers of the Verilog module \w+, as byte offsets\. Written by kltrig",
}
_HEAD_BYTES = 1024


def files_beside(out: Path, *, testbench: bool, c_header: bool) -> dict[str, Path]:
    files = {}
    if testbench:
        files["testbench"] = out.with_stem(f"{out.stem}_tb")
        files["vectors"] = out.with_name(f"{_plain(out.stem)}_vectors.hex")
    if c_header:
        files["c_header"] = out.with_suffix(".h")
    if others := [str(path) for kind, path in files.items() if _is_anothers(path, _OURS[kind])]:
        raise InputError(
            f"the export would replace {' and '.join(others)}, which kltrig did not write; "
            "choose another name or folder for --out"
        )
    return files


def _plain(stem: str) -> str:
    """Icarus opens only ASCII names. A checksum keeps apart those that would become alike."""
    plain = re.sub(r"[^\w.-]", "_", stem, flags=re.ASCII)
    return plain if plain == stem else f"{plain}_{zlib.crc32(stem.encode(errors='surrogatepass')):08x}"


def _is_anothers(path: Path, beginning: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return bool(head) and not re.match(beginning, head)
