"""Peak memory and time to read one lead of a long recording, in each format.

    python benchmarks/memory.py [--hours 2.4 24] [--formats hea edf csv] [--analyze | --report]

Each file holds synthetic ECG at 360 Hz, so that reading includes resampling to 250 Hz. It is written to a
temporary folder (24 h of CSV take 0.5 GB) and read by a fresh process.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

FS = 360
#: Seven minutes with every rhythm, so that a report has all the strips that it can hold.
EVENTS = [
    ("pvc", 60),
    ("af", 90),
    ("sinus", 50, 40),
    ("sinus", 50, 140),
    ("sinus", 30),
    ("vt", 10),
    ("sinus", 30),
    ("vf", 40),
    ("asystole", 30),
    ("sinus", 30),
]
READ = """
import sys
from ecgate.records.opening.reader import open_recording
assert sum(map(len, open_recording(sys.argv[1]).lead().chunks(250))) == int(sys.argv[2]) * 60 * 250
"""


def generate(path: Path, minutes: int, eventful: bool) -> None:
    from ecgate.records.synthetic import synthesize
    from ecgate.records.writing.writer import Recorder

    minute = synthesize([("pvc", 60)], fs=FS).signal
    cycle = synthesize(EVENTS, fs=FS).signal.reshape(-1, len(minute)) if eventful else [minute]
    if path.suffix != ".csv":
        with Recorder(path, ["II"], FS) as recorder:
            for n in range(minutes):
                recorder.write(cycle[n % len(cycle)])
        return
    rows = [
        f"{i % FS / FS:.3f},{value:.3f}\n"[1:] for i, value in enumerate(v for each in cycle for v in each)
    ]
    seconds = [["", *rows[start : start + FS]] for start in range(0, len(rows), FS)]
    with path.open("w") as file:
        file.write("time (s),II (mV)\n")
        for second in range(60 * minutes):
            file.write(str(second).join(seconds[second % len(seconds)]))


def measure(*arguments: object) -> tuple[float, float]:
    """Peak resident MB and processor seconds of a Python process."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the measured process failed")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=float, nargs="+", default=[2.4, 24])
    parser.add_argument(
        "--formats", nargs="+", choices=["hea", "edf", "bdf", "csv"], default=["hea", "edf", "csv"]
    )
    parser.add_argument(
        "--analyze", action="store_true", help="measure `ecgate analyze --json`, not reading alone"
    )
    parser.add_argument(
        "--report", action="store_true", help="measure `ecgate analyze --report` on ECG with many episodes"
    )
    options = parser.parse_args()
    columns = ["format", "hours", "peak MB", "CPU s"] + ["page MB"] * options.report
    print(f"| {' | '.join(columns)} |\n{'| --- ' * len(columns)}|")
    for suffix in options.formats:
        for hours in options.hours:
            with tempfile.TemporaryDirectory() as folder:
                path, minutes = Path(folder, f"long.{suffix}"), round(hours * 60)
                generate(path, minutes, options.report)
                page = path.with_suffix(".html")
                if options.report:
                    peak, seconds = measure("-m", "ecgate.cli.main", "analyze", path, "--report", page)
                elif options.analyze:
                    peak, seconds = measure("-m", "ecgate.cli.main", "analyze", path, "--json")
                else:
                    peak, seconds = measure("-c", READ, path, minutes)
                size = f" {page.stat().st_size / 1e6:.1f} |" if options.report else ""
            print(f"| {suffix} | {hours:g} | {peak:.0f} | {seconds:.1f} |{size}", flush=True)


if __name__ == "__main__":
    main()
