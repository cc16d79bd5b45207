"""The kinds of XML that hold an ECG. Only their waveforms are looked at."""
