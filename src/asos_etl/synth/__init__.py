"""Seeded synthetic raw files. Every line starts with SYNTH in place of a WBAN number, so the label survives copying."""
