"""From a path and options to ECG leads, whatever the format."""
