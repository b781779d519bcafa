"""Mutants of the documented runs that no test can kill, because the ports behave exactly as before."""

EQUIVALENT = {
    "binner.bin_$sdff_Q, Q[0] inverted": (
        "it renumbers the four bins, and the score is a sum over all of them"
    ),
    "buffer.period_line2.real_$and_A, B[0] stuck at 1": (
        "the second reference fills after the first, so counting it when only one is in use changes nothing"
    ),
    "buffer.filling.complete_$sdffe_Q_EN_$reduce_and_Y_A_$and_Y, A[0] stuck at 1": (
        "the input is `~wrapping`, which `index == 1` implies; the `windows` proof has that as a lemma"
    ),
    "updater.left_clear_$mux_S, B[2] stuck at 0": "that input is the constant 0",
}
