"""The input stage's regression: cocotb plays counts through its Verilog, and every sample must equal the model's."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..golden.config import INPUT_HZ
from ..golden.formats import Floats, Integers
from ..golden.input_stage import Adc, InputFilter
from ..hdl.input_stage import InputStage
from ..hdl.verilog import convert
from ..records.signals.resample import resample
from .regression.streams import Dut, Run, play
from .regression.verify import Verdict

#: One for each way that the stage is built: more or fewer samples, exact or interpolated phases, either coding.
ADCS = (Adc(360, 11, 200, offset_binary=True), Adc(128, 24, 20_000, clip_ms=40), Adc(1000, 16, 30.5))
#: The bench's longest pause, with its handshake, in clocks.
_PAUSE = 64


def stimuli(adc: Adc, millivolts: Floats) -> dict[str, Integers]:
    """Counts by name: a 250 Hz recording as `adc` would read it, and the corners of the arithmetic."""
    rng, (lowest, highest) = np.random.default_rng(0), adc.rails
    length = 3 * InputFilter(adc).window + round(adc.hz / 2)
    ecg = adc.counts(np.concatenate(list(resample([millivolts], len(millivolts), INPUT_HZ, adc.hz))))
    stays = np.repeat(rng.integers(5, size=length), rng.integers(1, adc.clip_samples + 9, length))[:length]
    small = rng.integers(-100, 100, length) + lowest + adc.half
    return {
        "recording": ecg,
        "noise": rng.integers(lowest + 1, highest, length),
        "full-scale steps": rng.choice([lowest + 1, highest - 1], length),
        "rails": np.select([stays == 0, stays == 1], [lowest, highest], small),
    }


def check_input_stage(adc: Adc, millivolts: Floats, simulator: str = "verilator") -> Verdict:
    stage, top = InputStage(adc), "ecgate_input"
    cases = [(name, counts, {}) for name, counts in stimuli(adc, millivolts).items()]
    _, noise, _ = cases[1]
    cases += [
        ("random stalls", noise, {"stalls": 0.4}),
        ("reset while computing", noise[::-1], {"interrupted": noise[:, None].tolist(), "reset_after": 3}),
    ]
    answers, runs = [stage.filter(counts).tolist() for _, counts, _ in cases], []
    for (_, counts, how), answer in zip(cases, answers, strict=True):
        pauses = _PAUSE * (len(counts) + len(answer)) * ("stalls" in how)
        patience = len(answer) * stage.cycles + stage.filter.window + pauses + 2
        runs.append(Run(counts[:, None].tolist(), len(answer), patience, **how))
    dut = Dut(convert(stage, top), top, output=("o__valid", "o__ready", "o__payload", "overrun"))
    outputs = play(dut, runs, simulator)

    def mismatches() -> Iterator[str]:
        for (name, _, _), answer, output in zip(cases, answers, outputs, strict=True):
            yield from (f"case '{name}': {fault}" for fault in output.faults)
            for number, expected in enumerate(answer):
                if (got := output.words[number : number + 1]) != [[expected, 0]]:
                    found = (
                        f"{got[0][0]} with overrun {got[0][1]}" if got else "nothing within its cycle bound"
                    )
                    yield f"case '{name}', sample {number}: the model gives {expected}, the RTL {found}"

    return Verdict(f"input {adc.hz:g}", simulator, len(cases), sum(map(len, answers)), next(mismatches(), ""))


def input_regression(
    millivolts: Floats, simulators: Sequence[str], adcs: Sequence[Adc] = ADCS
) -> Iterator[Verdict]:
    return (check_input_stage(adc, millivolts, simulator) for simulator in simulators for adc in adcs)
