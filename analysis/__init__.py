"""From a recording to findings, measurements and reports."""
