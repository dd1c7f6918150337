"""The Gaussian whose response may be negative: U-LIN in Klink et al. (2021)."""

from prfmeg.prf.models.gaussian import Gaussian


class Signed(Gaussian):
    """G.S, with a gain of either sign."""

    name = "signed"
    label = "a Gaussian with a gain of either sign"
    citation = "Klink et al. 2021"
    formula = "G·S"
    example = Gaussian.example
    signed = True
