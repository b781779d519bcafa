"""Reads a bench's waves with pyvcd, which did not write them."""

import numpy as np
from vcd.reader import TokenKind, tokenize

BLOCKS = ("dual_window_buffer", "histogram_updater", "log2_rom", "accumulator1", "threshold_trigger")


def read_waves(path):
    """By its dotted name, each signal's value just before `clk` falls, for every clock."""
    scopes, codes, now, rows = [], {}, {}, []
    with open(path, "rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scopes.append(token.scope.ident)
            elif token.kind is TokenKind.UPSCOPE:
                scopes.pop()
            elif token.kind is TokenKind.VAR:
                name = ".".join([*scopes, token.var.reference])
                assert name not in codes
                codes[name] = token.var.id_code
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                now[token.data.id_code] = int(token.data.value)
            elif token.kind is TokenKind.CHANGE_TIME and token.time_change % 10:
                assert token.time_change == 10 * len(rows) + 5
                rows.append([now[code] for code in codes.values()])
    assert not scopes
    return dict(zip(codes, np.array(rows, np.uint64).T, strict=True))
