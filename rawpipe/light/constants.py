"""The constants of the solve."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Given: TypeAlias = Literal["whites", "lights", "as shot", "nothing"]


@dataclass(frozen=True)
class Constants:
    """Fitted by training/fit_constants.py."""

    # How far the light is expected to vary, and in which directions
    least_spread: float = 0.0317
    first_scatter: float = 0.311
    first_range: float = 0.727
    first_tint: float = 0.483
    whites_scatter: float = 8.5
    field_scatter: float = 1.03
    drift_scatter: float = 0.0134
    presence_range: float = 0.117

    # Greys
    grey_weight: float = 51.3
    grey_bright_power: float = 2.22
    grey_prominence_power: float = 2.37
    grey_mottle: float = 0.0699
    grey_gamut: float = 0.0116
    grey_tint: float = 0.0502
    grey_along: float = 0.466
    grey_along_first: float = 4.41
    grey_growth: float = 1.05
    grey_warm: float = 0.0183
    grey_warm_first: float = 1.34
    grey_warm_power: float = 0.236

    # Ties
    tie_weight: float = 15.9
    tie_tint: float = 0.00101
    tie_along: float = 1.56
    tie_narrowing: float = 0.666
    tie_growth: float = 1.54
    tie_shade: float = 0.945
    tie_reach: float = 0.366
    tie_scale_power: float = 0.998
    tie_embedding: float = 0.698

    # Links within one material
    material_weight: float = 22.4
    material_tint: float = 0.00133
    material_along: float = 0.0483
    material_shading: float = 0.581
    material_shade: float = 0.0898
    material_color: float = 0.301
    material_color_first: float = 0.785
    material_embedding: float = 2.63
    material_slant: float = 0.135
    ramp_color: float = 0.138
    ramp_shade: float = 0.696

    # Links under one light
    link_weight: float = 0.329
    link_floor: float = 0.019
    link_along: float = 0.192
    link_tint: float = 0.219
    link_light: float = 0.00838
    link_scale_power: float = -2.1
    paint_weight: float = 0.024
    paint_step: float = 0.127
    paint_shading: float = 2.34

    # Pulls to the first guess and to the last pass
    start_weight: float = 0.0596
    start_near: float = 0.0484
    start_growth: float = 0.308
    keep_weight: float = 0.146

    # The network's advice
    advice_start: float = 0.0801
    advice_scatter: float = 0.337
    advice_scale_power: float = 1.24
    advice_step: float = 0.0503
    advice_blend: float = 0.0944
    advice_range: float = 0.864

    # The size of the variation
    quiet_spread: float = 0.00921
    across_share: float = 0.00139
    contrast: float = 1.17
    contrast_power: float = 0.148
    overshoot: float = 0.255
    overshoot_across: float = 0.000435

    # The mean light
    shot_error: float = 0.0682
    shot_share: float = 2.11
    shot_far: float = 0.103
    window_share: float = 0.963
    window_blend: float = 1.04
    window_far: float = 0.421
    give_share: float = 1.12

    # The fine grid
    detail_spread: float = 0.0119
    detail_along: float = 2.38
    detail_tint: float = 0.015
    detail_color: float = 0.689


DIFFERENCES: dict[Given, dict[str, float]] = {
    "whites": {
        "paint_weight": 0.05,
        "field_scatter": 0.727,
        "tie_weight": 32.3,
        "tie_narrowing": 0.422,
        "tie_growth": 0.676,
        "material_weight": 1.64,
        "material_along": 0.0114,
        "material_shading": 1.99,
        "material_color": 0.686,
        "link_weight": 0.044,
        "link_scale_power": -1.36,
        "start_weight": 0.516,
        "start_growth": 0.6,
        "overshoot": 1.17,
        "advice_start": 0.0276,
        "advice_blend": 0.0158,
        "advice_scale_power": 1.56,
        "quiet_spread": 0.00309,
        "advice_range": 0.0935,
    },
    "lights": {
        "give_share": 0.462,
        "tie_along": 1.02,
        "paint_weight": 0.103,
        "shot_share": 1.05,
        "grey_weight": 24.8,
        "advice_blend": 0.0196,
        "advice_start": 0.0364,
        "advice_scatter": 0.119,
        "grey_warm": 0.00504,
        "quiet_spread": 0.00401,
    },
    "as shot": {},
    "nothing": {
        "shot_error": 0.408,
        "shot_share": 1.06,
        "grey_warm_first": 1.95,
        "give_share": 0.389,
        "grey_weight": 237.0,
        "grey_warm": 0.0433,
        "advice_start": 0.025,
    },
}
"""Where what is known calls for a value of its own."""
