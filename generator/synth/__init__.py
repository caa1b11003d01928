"""Seeded synthetic instances."""

from dairyplan.generator.synth.network import synthesise

__all__ = ["synthesise"]
