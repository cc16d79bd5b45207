import math
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from ecgate.records.synthetic import synthesize
from ecgate.sim.device.board import START_S, SimulatedBoard
from ecgate.sim.device.virtual import VirtualBoard


@pytest.fixture
def virtual():
    """Starts virtual boards that play a script of rhythms."""
    with ExitStack() as stack:

        def start(
            script=(("sinus", 30),), speed=math.inf, clock_error=0, model="rules", flash=None, program=True
        ):
            board = SimulatedBoard.make(model=model)
            if flash is not None:
                board.program_weights(flash)
            if not program:
                board.program(b"")
            board.play(synthesize(script, fs=500).leads, loop=True)
            board.detune(clock_error)
            board.run(START_S)
            return stack.enter_context(VirtualBoard(board, speed))

        yield start


@pytest.fixture
def background():
    """Starts `ecgate` commands that run until they are stopped."""
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "ecgate.cli.main", *map(str, arguments)]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture(scope="session")
def until():
    def wait(condition, step=lambda: time.sleep(0.05)):
        deadline = time.monotonic() + 240
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            step()

    return wait
