"""Made-up signals and models that take the fixed model to each gate and each setting, beside the float model."""
