"""How strongly the sensors see each area, whatever the stimulus."""

from typing import Any

import numpy as np
import pandas as pd

from prfmeg.forward.prediction import Gain, Sources


def gain_by_area(gain: Gain, sources: Sources, info: Any = None) -> pd.DataFrame:
    """Average the absolute gain over each area's vertices and each type of sensor.

    This is Figure S5 of Eickhoff et al. (2025). Returns `area`, `type` and `gain`, which is per
    ampere metre. Bad sensors are left out. Without `info`, all sensors have the type "".
    """
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True)) if info else {}
    sensors = pd.DataFrame({"type": [types.get(name, "") for name in gain.channels]})
    good = ~np.isin(gain.channels, info["bads"] if info else [])
    rows = []
    for area in sources.areas:
        # A vertex with several pRFs counts once.
        own = gain.matrix[:, np.unique(sources.column[sources.area == area])]
        means = sensors.assign(gain=np.abs(own).mean(axis=1))[good].groupby("type")["gain"].mean()
        rows += [(area, name, value) for name, value in means.items()]
    return pd.DataFrame(rows, columns=["area", "type", "gain"])
