"""The constants of the solve."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Given: TypeAlias = Literal["whites", "lights", "as shot", "nothing"]


@dataclass(frozen=True)
class Constants:
    """Fitted by training/fit_constants.py, within the bounds in training/syllabus.py."""

    # How far the light is expected to vary, and in which directions
    least_spread: float = 0.0184
    first_scatter: float = 0.26
    first_range: float = 1.12
    first_tint: float = 0.188
    whites_scatter: float = 10.0
    field_scatter: float = 1.45
    drift_scatter: float = 0.0154
    presence_range: float = 0.184

    # Greys
    grey_weight: float = 52.7
    grey_bright_power: float = 1.87
    grey_prominence_power: float = 2.22
    grey_mottle: float = 0.17
    grey_gamut: float = 0.0212
    grey_tint: float = 0.0541
    grey_along: float = 1.14
    grey_along_first: float = 4.99
    grey_growth: float = 2.27
    grey_warm: float = 0.0153
    grey_warm_first: float = 2.4
    grey_warm_power: float = -0.096

    # Ties
    tie_weight: float = 5.02
    tie_tint: float = 0.00202
    tie_along: float = 1.63
    tie_narrowing: float = 0.776
    tie_growth: float = 1.88
    tie_shade: float = 0.411
    tie_reach: float = 0.715
    tie_scale_power: float = 0.947
    tie_embedding: float = 0.965

    # Links within one material
    material_weight: float = 113.0
    material_tint: float = 0.00152
    material_along: float = 0.0428
    material_shading: float = 0.413
    material_shade: float = 0.0855
    material_color: float = 0.145
    material_color_first: float = 1.11
    material_embedding: float = 4.37
    material_slant: float = 0.0186
    ramp_color: float = 0.0494
    ramp_shade: float = 0.435

    # Links under one light
    link_weight: float = 0.219
    link_floor: float = 0.00589
    link_along: float = 0.652
    link_tint: float = 0.796
    link_light: float = 0.0264
    link_scale_power: float = -2.46
    paint_weight: float = 0.0477
    paint_step: float = 0.0246
    paint_shading: float = 4.96

    # Pulls to the first guess and to the last pass
    start_weight: float = 0.053
    start_near: float = 0.0492
    start_growth: float = 0.229
    keep_weight: float = 0.217

    # The network's advice
    advice_gain: float = 1.5
    advice_gain_power: float = -0.0323
    advice_start: float = 0.051
    advice_scatter: float = 0.331
    advice_scale_power: float = 0.469
    advice_step: float = 0.0338
    advice_blend: float = 0.148
    advice_range: float = 4.68

    # The size of the variation
    quiet_spread: float = 0.0173
    across_share: float = 0.00109
    contrast: float = 1.19
    contrast_power: float = 0.0981
    overshoot: float = 0.265
    overshoot_across: float = 0.000242

    # The mean light
    shot_error: float = 0.0636
    shot_share: float = 1.94
    shot_far: float = 0.119
    window_share: float = 1.16
    window_blend: float = 0.793
    window_far: float = 0.443
    guess_clutter: float = 1.73
    give_share: float = 1.09

    # The fine grid
    detail_spread: float = 0.0109
    detail_along: float = 2.59
    detail_tint: float = 0.0091
    detail_color: float = 0.512


DIFFERENCES: dict[Given, dict[str, float]] = {
    "whites": {
        "paint_shading": 3.5,
        "paint_weight": 0.0632,
        "link_light": 0.00808,
        "field_scatter": 0.933,
        "tie_weight": 7.18,
        "tie_narrowing": 0.331,
        "tie_growth": 1.18,
        "material_weight": 10.8,
        "material_along": 0.00662,
        "material_shading": 1.05,
        "material_color": 0.442,
        "link_weight": 0.0246,
        "link_scale_power": -1.6,
        "start_weight": 0.748,
        "start_growth": 0.435,
        "overshoot": 1.47,
        "advice_start": 0.0178,
        "advice_blend": 0.0619,
        "advice_scale_power": 0.866,
        "quiet_spread": 0.00251,
        "advice_range": 0.0556,
    },
    "lights": {
        "give_share": 0.346,
        "tie_along": 0.316,
        "paint_weight": 2.59,
        "shot_share": 1.42,
        "grey_weight": 14.8,
        "advice_blend": 0.107,
        "advice_start": 0.0264,
        "advice_scatter": 0.114,
        "grey_warm": 0.0162,
        "quiet_spread": 0.00445,
    },
    "as shot": {"advice_gain": 1.2},
    "nothing": {
        "shot_error": 0.166,
        "shot_share": 1.09,
        "grey_warm_first": 3.57,
        "give_share": 0.568,
        "grey_weight": 103.0,
        "grey_warm": 0.0656,
        "advice_start": 0.0137,
    },
}
"""Where what is known calls for a value of its own."""
