"""All blocks of one lead, and the wires between them: for each sample, each candidate and each second."""
