from .core import make_core as make_core
from .export.axi import AxiTrigger as AxiTrigger
from .frontend.chain import FrontEndChain as FrontEndChain
from .ica.core import IcaCore as IcaCore
from .kl.compact import CompactCore as CompactCore
from .kl.fast import FastCore as FastCore
from .parts.event_builder import EventBuilder as EventBuilder
