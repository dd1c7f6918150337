"""The models by name."""

from prfmeg.errors import check_choice
from prfmeg.prf.models.base import Model
from prfmeg.prf.models.css import Css
from prfmeg.prf.models.dn import Dn
from prfmeg.prf.models.dog import Dog
from prfmeg.prf.models.elliptical import Elliptical
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.models.mirrored import Mirrored
from prfmeg.prf.models.signed import Signed

_MIRRORED = (Mirrored("mirrorvertical", "x", 90.0), Mirrored("mirrorhorizontal", "y", 0.0))
MODELS: dict[str, Model] = {
    model.name: model
    for model in (Gaussian(), Signed(), *_MIRRORED, Css(), Dog(), Elliptical(), Dn())
}


def get_model(model: str | Model | type[Model]) -> Model:
    """Look a model up by name. A model of your own passes through."""
    if isinstance(model, type) and issubclass(model, Model):
        return model()
    if isinstance(model, Model):
        return model
    check_choice("model", model, MODELS)
    return MODELS[model]
