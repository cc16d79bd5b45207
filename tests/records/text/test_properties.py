import numpy as np
from ecgate.common.errors import InputError
from ecgate.records.opening.reader import open_recording
from hypothesis import HealthCheck, Phase, assume, given, settings
from hypothesis import strategies as st

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    phases=[Phase.generate],
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
)
TIMES = {
    "time (s)": lambda t: f"{t:.6f}",
    "Time [s]": lambda t: f"{t:.3f}",
    "t_ms": lambda t: f"{1000 * t:.2f}",
    "timestamp": lambda t: f"{1.7e9 + t:.5f}",
    "Clock": lambda t: f"10:{int(t // 60):02}:{t % 60:07.4f}",
}


@seeded
@given(
    seed=st.integers(0, 2**16),
    fs=st.sampled_from([100, 128, 130, 250, 256, 360, 500]),
    delimiter=st.sampled_from([",", ";", "\t", " ", ", "]),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Ruhe-EKG vom 3. März", ""], ["# exported, by hand", "# notch 50 Hz"]]),
    time=st.sampled_from(list(TIMES)),
    unit=st.sampled_from([("mV", 1), ("µV", 1e3), ("V", 1e-3)]),
    order=st.permutations(["time", "ecg", "resp", "index"]),
    extras=st.booleans(),
    quoted=st.booleans(),
    gap=st.tuples(st.integers(1, 200), st.integers(0, 300)),
    empty_rows=st.lists(st.integers(0, 600), max_size=3),
)
def test_every_spelling_gives_the_signal(
    tmp_path,
    seed,
    fs,
    delimiter,
    decimal,
    encoding,
    newline,
    title,
    time,
    unit,
    order,
    extras,
    quoted,
    gap,
    empty_rows,
):
    assume(decimal not in delimiter or quoted)
    signal = np.random.default_rng(seed).integers(-2000, 2000, 600) / 1000
    signal[gap[0] : sum(gap)] = np.nan
    order = [key for key in order if extras or key in ("time", "ecg")]
    rows = [{"time": time, "ecg": f"ECG ({unit[0]})", "resp": "Resp", "index": "n"}]
    for i in np.flatnonzero(~np.isnan(signal)):
        cells = {"time": TIMES[time](i / fs), "ecg": f"{signal[i] * unit[1]:.6g}", "resp": f"{np.sin(i):.2f}"}
        rows.append({key: cell.replace(".", decimal) for key, cell in cells.items()} | {"index": str(i)})
    lines = [delimiter.join(f'"{row[key]}"' if quoted else row[key] for key in order) for row in rows]
    for position in empty_rows:
        lines.insert(position, "")
    (path := tmp_path / "table.txt").write_bytes(newline.join(title + lines).encode(encoding))

    (lead,) = open_recording(path).leads
    assert lead.fs == fs
    np.testing.assert_allclose(lead.read(), signal, atol=1e-9)


PIECES = [
    ",",
    ";",
    "\t",
    " ",
    '"',
    "\n",
    "\r",
    "\0",
    "-",
    "1e999",
    "nan",
    "9" * 400,
    "12:00:",
    "#",
    "é",
    "(mV)",
    "fs=0",
]


@seeded
@given(
    heading=st.sampled_from(["", "time (s),ECG (mV)\n", "Sample Rate,250 Hz\nUnit,mV\n"]),
    damage=st.lists(
        st.tuples(st.integers(0, 60) | st.integers(0, 4000), st.sampled_from(PIECES) | st.text()), max_size=8
    ),
    cut=st.integers(0, 8000),
)
def test_damage_is_read_or_refused_in_one_line(tmp_path, heading, damage, cut):
    text = heading + "".join(f"{i / 250},{np.sin(i):.3f}\n" for i in range(400))
    for position, piece in damage:
        text = text[:position] + piece + text[position:]
    (path := tmp_path / "table.csv").write_bytes(text.encode()[: 8000 - cut])
    try:
        lead = open_recording(path, units="mV").lead()
    except InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
    else:
        assume(lead.length < 10**6)
        signal = lead.read()
        assert len(signal) == lead.length and not np.isinf(signal).any()
