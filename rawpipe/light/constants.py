"""The constants of the solve."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Given: TypeAlias = Literal["whites", "lights", "as shot", "nothing"]


@dataclass(frozen=True)
class Constants:
    """Fitted by training/fit_constants.py."""

    # How far the light is expected to vary, and in which directions
    least_spread: float = 0.034
    first_scatter: float = 0.41
    first_range: float = 1.16
    first_tint: float = 0.259
    whites_scatter: float = 3.6
    field_scatter: float = 0.95
    drift_scatter: float = 0.0183
    presence_range: float = 0.0908

    # Greys
    grey_weight: float = 56.7
    grey_bright_power: float = 1.91
    grey_prominence_power: float = 2.49
    grey_mottle: float = 0.0827
    grey_gamut: float = 0.0197
    grey_tint: float = 0.0629
    grey_along: float = 0.772
    grey_along_first: float = 10.1
    grey_growth: float = 0.859
    grey_warm: float = 0.0407
    grey_warm_first: float = 1.6
    grey_warm_power: float = 0.259
    grey_across: float = 1.1

    # Ties
    tie_weight: float = 14.1
    tie_tint: float = 0.00155
    tie_along: float = 0.543
    tie_narrowing: float = 1.42
    tie_growth: float = 2.55
    tie_shade: float = 0.652
    tie_reach: float = 0.366
    tie_scale_power: float = 0.525
    tie_embedding: float = 0.581

    # Links within one material
    material_weight: float = 18.4
    material_tint: float = 0.00179
    material_along: float = 0.0497
    material_shading: float = 0.616
    material_shade: float = 0.112
    material_color: float = 0.434
    material_color_first: float = 0.781
    material_embedding: float = 2.09
    material_slant: float = 0.243
    ramp_color: float = 0.119
    ramp_shade: float = 0.702

    # Links under one light
    link_weight: float = 0.489
    link_floor: float = 0.0242
    link_along: float = 0.173
    link_tint: float = 0.187
    link_light: float = 0.0134
    link_scale_power: float = -1.92
    paint_weight: float = 0.0208
    paint_step: float = 0.0916
    paint_shading: float = 0.35

    # Pulls to the first guess and to the last pass
    start_weight: float = 0.0745
    start_near: float = 0.0485
    start_growth: float = 0.507
    keep_weight: float = 0.171

    # The network's advice
    advice_start: float = 0.11
    advice_scatter: float = 0.301
    advice_scale_power: float = 1.49
    advice_step: float = 0.113
    advice_blend: float = 0.14
    advice_range: float = 0.898

    # The size of the variation
    quiet_spread: float = 0.0122
    across_share: float = 0.0017
    contrast: float = 0.997
    contrast_power: float = 0.247
    contrast_last: float = 1.08
    overshoot: float = 0.225
    overshoot_across: float = 0.000957

    # The mean light
    shot_error: float = 0.0747
    shot_share: float = 1.39
    shot_far: float = 0.213
    window_share: float = 0.723
    window_far: float = 0.285
    give_share: float = 0.963

    # The fine grid
    detail_spread: float = 0.0122
    detail_along: float = 2.28
    detail_tint: float = 0.0163
    detail_color: float = 0.748


DIFFERENCES: dict[Given, dict[str, float]] = {
    "whites": {
        "paint_weight": 0.0101,
        "whites_scatter": 5.6,
        "field_scatter": 0.758,
        "tie_weight": 42.7,
        "tie_along": 1.26,
        "tie_narrowing": 0.453,
        "tie_growth": 1.27,
        "tie_reach": 0.435,
        "material_weight": 1.76,
        "material_along": 0.0156,
        "material_shading": 2.68,
        "material_color": 0.958,
        "link_weight": 0.0491,
        "link_floor": 0.0286,
        "link_scale_power": -1.27,
        "start_weight": 0.515,
        "start_growth": 1.29,
        "overshoot": 0.562,
        "advice_start": 0.0379,
        "advice_blend": 0.0327,
        "advice_scale_power": 1.83,
        "tie_embedding": 0.719,
        "quiet_spread": 0.00437,
        "advice_range": 0.924,
    },
    "lights": {
        "grey_weight": 38.1,
        "shot_error": 0.0875,
        "contrast": 2.04,
        "advice_blend": 0.0664,
        "advice_start": 0.0404,
        "advice_scatter": 0.101,
        "grey_warm": 0.0149,
        "quiet_spread": 0.00634,
    },
    "as shot": {},
    "nothing": {
        "shot_error": 0.321,
        "shot_share": 0.967,
        "grey_warm_first": 2.16,
        "give_share": 0.348,
        "grey_weight": 180.0,
        "grey_warm": 0.108,
        "advice_start": 0.0339,
        "advice_blend": 0.107,
        "advice_scatter": 0.142,
    },
}
"""Where what is known calls for a value of its own."""
