from .core import make_core as make_core
from .ica.core import IcaCore as IcaCore
from .kl.compact import CompactCore as CompactCore
from .kl.fast import FastCore as FastCore
