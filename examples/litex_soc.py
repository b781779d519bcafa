"""A LiteX SoC with a kltrig core on its bus. `python litex_soc.py FOLDER` writes Verilog and C headers.

It has a Wishbone master port where a CPU would be, so that it simulates in seconds.
"""

import sys
from pathlib import Path

from litex.build.generic_platform import GenericPlatform
from litex.gen import LiteXModule
from litex.gen.fhdl import verilog
from litex.soc.integration.export import get_mem_header
from litex.soc.integration.soc import SoCRegion
from litex.soc.integration.soc_core import SoCMini
from litex.soc.interconnect import axi, stream, wishbone
from migen import Cat, ClockDomain, ClockSignal, Instance, ResetSignal, Signal

from kltrig.host import export

BASE, SIZE = 0x8000_0000, 0x400


class Trigger(LiteXModule):
    """An AXI export called `kltrig`: samples on `sink`, registers on `bus`. Read events with the C driver."""

    def __init__(self, platform: GenericPlatform, source: Path) -> None:
        self.sink = sink = stream.Endpoint([("data", 12)])
        self.bus = bus = axi.AXILiteInterface(data_width=32, address_width=32)
        self.irq, self.fired = Signal(), Signal()
        valid, trigger = Signal(), Signal()
        self.comb += self.fired.eq(valid & trigger)
        self.specials += Instance(
            "kltrig",
            i_aclk=ClockSignal(),
            i_aresetn=~ResetSignal(),
            i_s_axis_tdata=Cat(sink.data, Signal(4)),
            i_s_axis_tvalid=sink.valid,
            o_s_axis_tready=sink.ready,
            i_m_axis_tready=1,  # drops events until the driver asks for them
            i_s_axi_awaddr=bus.aw.addr[:10],
            i_s_axi_awvalid=bus.aw.valid,
            o_s_axi_awready=bus.aw.ready,
            i_s_axi_wdata=bus.w.data,
            i_s_axi_wstrb=bus.w.strb,
            i_s_axi_wvalid=bus.w.valid,
            o_s_axi_wready=bus.w.ready,
            o_s_axi_bresp=bus.b.resp,
            o_s_axi_bvalid=bus.b.valid,
            i_s_axi_bready=bus.b.ready,
            i_s_axi_araddr=bus.ar.addr[:10],
            i_s_axi_arvalid=bus.ar.valid,
            o_s_axi_arready=bus.ar.ready,
            o_s_axi_rdata=bus.r.data,
            o_s_axi_rresp=bus.r.resp,
            o_s_axi_rvalid=bus.r.valid,
            i_s_axi_rready=bus.r.ready,
            o_irq=self.irq,
            o_o_valid=valid,
            o_o_trigger=trigger,
        )
        platform.add_source(str(source))


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    settings = {"period": 100, "window": 16, "bins": 8, "references": 1, "threshold": 2}
    limits = {"max_period": 256, "max_window": 32, "max_bins": 8, "max_references": 1}
    files = export(folder / "kltrig.v", bus="axi", testbench=False, **settings, **limits).files

    platform = GenericPlatform("", io=[])
    soc = SoCMini(platform, clk_freq=50e6, with_ctrl=True)
    soc.cd_sys = ClockDomain("sys")
    soc.trigger = trigger = Trigger(platform, files["verilog"])
    soc.bus.add_slave("trigger", trigger.bus, SoCRegion(origin=BASE, size=SIZE, cached=False))
    host = wishbone.Interface(data_width=32, address_width=32, addressing="word")
    soc.bus.add_master("host", host)
    soc.finalize()

    ports = {
        f"host_{n}": getattr(host, n) for n in ("adr", "dat_w", "dat_r", "sel", "cyc", "stb", "we", "ack")
    }
    ports |= {f"sample_{n}": getattr(trigger.sink, n) for n in ("data", "valid", "ready")}
    ports |= {"clk": soc.cd_sys.clk, "rst": soc.cd_sys.rst, "irq": trigger.irq, "fired": trigger.fired}
    for name, signal in ports.items():
        signal.name_override = name
    text = verilog.convert(soc, ios=set(ports.values()), name="soc", platform=platform, regular_comb=False)
    (folder / "soc.v").write_text(text.main_source)
    (folder / "mem.h").write_text(get_mem_header(soc.bus.regions))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
