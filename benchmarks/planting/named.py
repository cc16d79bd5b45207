"""Chosen bugs, each of a kind that some check exists for."""

from .bugs import Bug

NAMED = {
    "shock-inverted": Bug("hdl/top.py", "shock.eq((packets.word", "shock.eq(~(packets.word"),
    "last-early": Bug("hdl/top.py", "self.last.eq(left == 1)", "self.last.eq(left == 2)"),
    "classes-swapped": Bug("golden/vf/codebook.py", "return vf - highest", "return highest - vf"),
    "newton-sign": Bug("golden/vf/tracker.py", "mul(b2, c1) - mul(b1, c2)", "mul(b1, c2) - mul(b2, c1)"),
    "octant": Bug("golden/vf/poles.py", "- hz if steep else", "- hz if steep or real < 0 else"),
    "divider-unsaturated": Bug("hdl/arithmetic.py", "Cat(fits | overflow, quotient)", "Cat(fits, quotient)"),
    "comparison-overflows": Bug("hdl/microcode/sequencer.py", "~total[WORD.bits]", "~total[WORD.bits - 1]"),
    # The float model shares this limit, so that only the search for overflows can tell.
    "accumulator-overflows": Bug("golden/vf/filters.py", "LIMIT_MV = 31", "LIMIT_MV = 127"),
    "burg-sum-narrow": Bug(
        "hdl/vf/burg.py", "error_bits - 1 + config.segment", "error_bits - 2 + config.segment"
    ),
    "fast-early-wrap": Bug("hdl/products.py", "word[-1] | word[DSP_BITS - 1 : -1].all()", "word[-1]"),
    "fast-reseed-late": Bug("hdl/vf/newton.py", "== PATIENCE - 1", "== PATIENCE"),
    "fast-tied-radii": Bug("hdl/vf/poles.py", "pole.radius > each.radius", "pole.radius >= each.radius"),
    "fast-always-loads": Bug("hdl/vf/decision.py", "self.load.ready.eq(~self.busy)", "self.load.ready.eq(1)"),
    "silence-short": Bug(
        "hdl/device/annunciator.py", "with m.Elif(over & self.silenced):", "with m.Elif(ticks[-1]):"
    ),
    "flat-lead-taken": Bug("hdl/device/leads.py", "eligible & lively & Mux", "eligible & Mux"),
    "vt-rate-swapped": Bug("golden/rhythm/settings.py", "/ self.vt_bpm", "/ self.tachycardia_bpm"),
    "push-uncapped": Bug(
        "golden/rhythm/second/conclusion.py", "min(answers.shock, MOST_CORRECTION)", "answers.shock"
    ),
    "t-wave-short": Bug("golden/rhythm/beats/prompt.py", "T_WAVE = 20, 44", "T_WAVE = 20, 40"),
}
