"""An option that does nothing draws a warning, and the command goes on."""

import pytest


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        ("demo --lead II --model missing", "--lead"),
        ("frontend --start 3 --out /dev/null/x", "--start"),
        ("measure missing --paper a4", "--paper"),
        ("verify missing --jobs 2", "--jobs"),
        *(
            (f"{command} missing --jobs 2 --scheduler x --model missing", "--jobs")
            for command in ("analyze", "evaluate", "explore", "train")
        ),
    ],
)
def test_it_is_named_before_the_work_starts(ecgate, tmp_path, arguments, unused):
    warning, error = ecgate(*arguments.split(), cwd=tmp_path).stderr.splitlines()
    assert warning.startswith(f"warning: {unused} has no effect") and "no effect" not in error


def test_a_block_is_written_all_the_same(ecgate, tmp_path):
    done = ecgate("verilog", *"--block band --design vf --preset fast --out .".split(), cwd=tmp_path)
    assert done.returncode == 0 and (tmp_path / "ecgate_band.v").is_file()
    assert [line.split()[1] for line in done.stderr.splitlines()] == ["--design", "--preset"]
