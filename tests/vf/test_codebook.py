import json

import numba
import numpy as np
import pytest
from ecgate.common.errors import InputError
from ecgate.golden.config import Config
from ecgate.golden.formats import COEFFICIENT, SCORE
from ecgate.golden.model import SHIPPED, Model
from ecgate.golden.storage import table_words
from ecgate.golden.vf import codebook
from ecgate.golden.vf.core import VfTable
from ecgate.golden.vf.settings import CODEWORDS, FEATURES, Codeword, VfSettings
from scipy.spatial import distance

FULL_SCALE = np.array(list(FEATURES.values()))
POINTS = np.random.default_rng(0).random((50, len(FEATURES))) * FULL_SCALE
margin_fixed = numba.njit(codebook.margin_fixed)


def test_classic_is_the_euclidean_distance_to_two_means():
    classic = Model.load("classic").vf
    to_vf, to_other = distance.cdist([classic.vf[0].centre, classic.other[0].centre], POINTS[:, :2])
    assert np.array_equal(codebook.margin(classic, POINTS) > classic.threshold, to_vf < to_other)
    assert (classic.gates, classic.memory_s, classic.hysteresis) == (None, 0, 0)


@pytest.mark.parametrize(("vf", "other"), [(1, 1), (3, 2), (CODEWORDS, CODEWORDS)])
def test_planes_give_the_margin_of_the_distances(vf, other):
    random, names = np.random.default_rng(vf), list(FEATURES)[::-1]
    words = [
        Codeword(centre=random.random(len(names)) * FULL_SCALE[::-1], handicap=random.random())
        for _ in range(vf + other)
    ]
    settings = VfSettings(features=names, scales=FULL_SCALE[::-1] / 3, vf=words[:vf], other=words[vf:])
    table = VfTable.filled(Model(name="test", vf=settings).table_values(Config()))
    fixed = [margin_fixed(table, COEFFICIENT.quantise(point / FULL_SCALE)) for point in POINTS]
    np.testing.assert_allclose(SCORE.real(fixed), codebook.margin(settings, POINTS), atol=0.04)


@pytest.mark.parametrize("name", ["default", "rules", "classic"])
def test_a_shipped_model_saves_as_it_was_loaded(name, tmp_path):
    model = Model.load(name)
    assert model.save(tmp_path / "copy.json").read_text() == (SHIPPED / f"{name}.json").read_text()
    assert len(table_words(VfTable.filled(model.table_values(Config())))) <= 150


def test_an_edited_rhythm_section_is_kept(tmp_path):
    model = Model.load()
    edited = model.replace(rhythm=model.rhythm.replace(bradycardia_bpm=40))
    assert Model.load(edited.save(tmp_path / "edited.json")) == edited


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"threshold": 500}, "'threshold'"),
        ({"hysteresis": 200}, "'hysteresis'"),
        ({"scales": [0.001] * 2}, "'scales'"),
        ({"scales": [1e-300] * 2}, "'scales'"),
        ({"scales": [1]}, "'scales'"),
        ({"scales": [0, 1]}, "scales"),
        ({"features": ["first_pole_hz", "colour"]}, "'colour'"),
        ({"vf": [{"centre": [1, 2]}] * (CODEWORDS + 1)}, "vf"),
        ({"evidence_s": 9}, "'evidence_s'"),
        ({"treshold": 1}, "treshold"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_bad_value_is_refused_by_name(change, named, tmp_path):
    content = json.loads((SHIPPED / "classic.json").read_text())
    content["vf"] |= change
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"bad.json: .*{named}"):
        Model.load(tmp_path / "bad.json")


def test_an_unknown_model_lists_the_shipped_ones():
    with pytest.raises(InputError, match="classic, default"):
        Model.load("clasic")
