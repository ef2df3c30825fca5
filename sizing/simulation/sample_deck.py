"""The sample deck, for the sampler."""

from netlists.deck.sample_deck import Deviations, SampleDeck

__all__ = ["Deviations", "SampleDeck"]
