"""The blocks of one lead."""

from typing import Any

from ...config import Config
from ...network import arrest as arrest_network
from ...network import beat as beat_network
from ...network import second as second_network
from ...network.unit import NetworkTable, Workspace
from ...storage import Signals, State
from ...vf import core as vf
from ..arrest import comb, watch
from ..beats import envelope, gates, hamming, morphology, outline, pacing, prompt, qrs, trace
from ..fuzzy.inference import FuzzyConstants, FuzzyTable
from ..fuzzy.inputs import RuleInputs
from ..second import af, band, conclusion, quality, rate, trains
from ..signal import levels, loss, spikes


class LeadConstants(
    trace.TraceConstants, hamming.HammingConstants, FuzzyConstants, band.BandConstants, vf.VfConstants
):
    leads: int

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        return {"leads": config.leads}


class RulesTable(FuzzyTable, hamming.HammingTable, band.BandTable, af.AfTable, rate.RateTable):
    pass


class LeadTable(watch.WatchTable, NetworkTable, RulesTable, vf.VfTable):
    pass


class Beat(Signals, folder=True):
    """The last beat."""

    ventricular: bool
    supraventricular: bool
    #: The log odds behind these two, in units of `LOG_ODDS` and of `ACTIVATION`.
    ventricular_odds: int
    supraventricular_odds: int
    #: Samples from its R peak, and from the centre of its complex, to the newest input.
    peak_age: int
    age: int


class Lead(State, folder=True):
    vf: vf.VfState
    # For each sample or tick.
    #: The input's step to the first sample of this tick.
    first_step: int
    pacing: pacing.Pacing
    trace: trace.Trace
    envelope: envelope.Envelope
    prompt: prompt.Prompt
    band: band.Band
    levels: levels.Levels
    loss: loss.Loss
    spikes: spikes.Spikes
    detector: qrs.Detector
    # For each candidate.
    outline: outline.Outline
    hamming: hamming.Hamming
    inputs: RuleInputs
    beat_network: beat_network.BeatNetwork
    gates: gates.Gates
    morphology: morphology.Morphology
    beat: Beat
    # For each beat or second.
    rate: rate.Rate
    af: af.Af
    trains: trains.Trains
    second_network: second_network.SecondNetwork
    findings: conclusion.Findings
    quality: quality.Quality
    workspace: Workspace
    comb: comb.Comb
    arrest_network: arrest_network.ArrestNetwork
    arrest_workspace: Workspace
    watch: watch.Watch
    #: Seconds for which a loss of the signal may still be a shock.
    arrested: int
