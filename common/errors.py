"""The ways in which ecgate refuses or fails."""


class InputError(ValueError):
    """Bad input. The message is one line: the file or value, the cause and the remedy. Exit status 2."""


class FlowError(RuntimeError):
    """Good input, but a tool, a board or a check failed. Exit status 1."""


class KernelError(FlowError):
    """A mistake in a kernel. The message is one line: file and line, the cause and the remedy."""
