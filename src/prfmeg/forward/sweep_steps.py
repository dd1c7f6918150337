"""The steps by which a sweep alters the pRFs, as in Kupers et al. (2021)."""

ROTATIONS_DEG = tuple(range(-180, 181, 45))
SCALES = (
    0.2,
    0.3,
    0.4,
    0.5,
    0.6,
    0.7,
    0.8,
    1,
    1.3,
    1.6,
    1.9,
    2.4,
    2.9,
    3.6,
    4.4,
    5.4,
    6.6,
    8.1,
    10,
)
