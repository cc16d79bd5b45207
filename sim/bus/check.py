"""Works out what a core behind a bus must show, from the fixed model, and has cocotb hold the Verilog to it."""

import json
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ...common.files import atomic, write
from ...golden import notes, results
from ...golden.config import Config
from ...golden.designs import Design
from ...golden.engines import pulses_of, rounds
from ...golden.formats import INVALID, SAMPLE, Floats, Integers, encode_samples
from ...golden.model import Model
from ...hdl.bus.map import TABLE_OFFSET, RegisterMap
from ...hdl.bus.packets import ALARMS, LONGEST, SECOND
from ...hdl.bus.peripheral import Peripheral
from ...hdl.designs import make_core
from ...hdl.verilog import convert
from ..bench import run_cocotb
from ..regression import network
from ..regression.ports import packets_of
from ..regression.stimuli import in_turn, signals
from ..regression.verify import Verdict, eager
from ..verilator import NoSimulator

#: Clocks that the host may spend on a sample, and on all else in a case.
_PER_SAMPLE, _BESIDES = 400, 200_000


def _followed(packets: list[Sequence[int]], channels: int) -> tuple[list[dict[str, int]], set[str]]:
    """After these packets: each lead's latest registers, and the causes of interrupts that are pending."""
    latest = [{"status": 0, "alarms": 0, "active_events": 0}] * channels
    seconds, causes, events = 0, set(), notes.EventLog()
    for packet in packets:
        if packet[0] & notes.NOTE == notes.NOTE:
            events.take(seconds, *packet)
        elif packet[0] & results.BEAT:
            causes.add("beat")
        else:
            before, now = latest[seconds % channels], dict(zip(SECOND, packet, strict=True))
            on = [name for name, alarm in ALARMS.items() if packet[0] & alarm.mask == alarm.value]
            now["alarms"] = sum(1 << list(ALARMS).index(name) for name in on)
            now["active_events"] = sum(1 << kind for kind in events.active)
            causes |= {"second", *on}
            if now["alarms"] != before["alarms"] or (packet[0] ^ before["status"]) & results.RHYTHM_MASK:
                causes.add("change")
            if now["active_events"] != before["active_events"]:
                causes.add("event")
            latest[seconds % channels], seconds = now, seconds + 1
    return [each | {"seconds": seconds // channels} for each in latest], causes


@dataclass(frozen=True)
class BusCheck:
    bus: str
    design: Design
    preset: str
    config: Config
    model: Model

    def _run(self, codes: Integers, model: Model) -> dict[str, Any]:
        """The samples of all leads, and what the registers must then hold."""
        channels, samples = self.config.channels, in_turn(codes, self.config)
        answers = rounds(samples, self.design, self.config, model)
        packets = list(packets_of(np.concatenate(answers).tolist()))
        latest, causes = _followed(packets, channels)
        if self.design.has_beats and len(pulses_of(samples, self.config, model)):
            causes.add("r_pulse")
        return {
            "samples": samples.tolist(),
            "packets": [[n % channels, *(word & 0xFFFF for word in each)] for n, each in enumerate(packets)],
            "in_last_round": len(list(packets_of(answers[-1].tolist()))),
            "latest": latest,
            "causes": sorted(causes),
            "table": self.design.words(model, self.config),
            "writes": self.design.writes(model, self.config),
        }

    def _job(self, recording: Floats, registers: RegisterMap, round_cycles: int) -> dict[str, Any]:
        size, channels = 2 * self.config.segment, self.config.channels
        codes = encode_samples(recording[: len(recording) // size * size])[0]
        filling = registers.result_depth // (results.SECOND_WORDS * channels) + 3
        # Whatever the recording holds, an alarm must come on and another take its place.
        tone = np.r_[signals(recording, self.config, 3)["pure tone"], np.full(size, INVALID)]
        others = [(tone, eager().with_notes())]
        if registers.has_networks:
            others.insert(0, (np.resize(codes, 3 * size), self.model.replace(networks=network.unusual())))
        return {
            "bus": self.bus,
            "registers": {
                each.name: {"offset": each.offset, "access": each.access, "first": each.first}
                | {"fields": {field.name: field.mask for field in each.fields}}
                for each in registers.registers
            },
            "table_offset": TABLE_OFFSET,
            "table": registers.table_words,
            "round": size * channels * self.config.leads,
            "least_kept": registers.result_depth // LONGEST,
            "recording": self._run(codes, self.model),
            "short": self._run(np.resize(codes, 2 * size), self.model),
            "long": self._run(np.resize(codes, filling * size), self.model),
            "others": [self._run(*each) for each in others],
            "patience": max(filling, len(codes) // size, 10)
            * (round_cycles + _PER_SAMPLE * size * channels * self.config.leads)
            + _BESIDES,
        }

    def __call__(self, recording: Floats, out: Path) -> Verdict:
        """On a mismatch, leaves a waveform in `out`."""
        if not find_spec("cocotbext"):
            raise NoSimulator(
                "the buses need their cocotb libraries; `pip install cocotbext-axi cocotbext-wishbone`"
            )
        core, top = (
            make_core(self.design.name, self.preset, self.config, self.model),
            f"ecgate_{self.design.name}",
        )
        registers = RegisterMap.of(self.design, self.config, self.model, SAMPLE.bits)
        verilog = convert(Peripheral(core, registers, self.bus), top)
        job = self._job(recording, registers, core.latency_cycles + core.reset_cycles)
        with tempfile.TemporaryDirectory() as scratch:
            folder, bench = Path(scratch), f"{__package__}.bench"
            write(folder / "job.json", json.dumps(job))
            run_cocotb(verilog, top, bench, folder)
            faults = json.loads((folder / "faults.json").read_text())
            case, fault = list(faults.items())[-1]
            if fault:
                write(folder / "job.json", json.dumps(job | {"only": case}))
                run_cocotb(verilog, top, bench, folder, waves=True)
                with atomic(waveform := out / f"{top}-{self.bus}.vcd") as path:
                    shutil.copyfile(folder / "waves.vcd", path)
                fault = f"case '{case}': {fault}; waveform in {waveform}"
        runs = [job["recording"], job["short"], *job["others"]]
        words = sum(len(packet) - 1 for run in runs for packet in run["packets"])
        return Verdict(self.bus, "verilator", len(faults), words, fault)
