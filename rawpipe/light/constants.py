"""The constants of the solve."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Given: TypeAlias = Literal["whites", "lights", "as shot", "nothing"]


@dataclass(frozen=True)
class Constants:
    """Fitted by training/fit_constants.py."""

    first_scatter: float = 0.658
    first_range: float = 1.31
    first_tint: float = 0.0672
    least_spread: float = 0.0366
    whites_scatter: float = 1.48
    field_scatter: float = 1.72
    presence_range: float = 0.102
    scale_power: float = 0.517
    grey_weight: float = 18.7
    grey_bright_power: float = 1.47
    grey_prominence_power: float = 1.29
    grey_relief_power: float = 1.1
    grey_mottle: float = 0.0575
    grey_gamut: float = 0.11
    grey_tint: float = 0.126
    grey_along: float = 2.05
    grey_along_first: float = 10.8
    grey_growth: float = 1.59
    grey_warm: float = 0.0232
    grey_warm_first: float = 1.36
    grey_warm_power: float = 0.426
    grey_scale_power: float = 1.11
    tie_weight: float = 13.5
    tie_tint: float = 0.00459
    tie_along: float = 0.382
    tie_narrowing: float = 1.1
    tie_growth: float = 2.86
    tie_shade: float = 0.28
    tie_reach: float = 0.159
    tie_color: float = 1.77
    tie_share_power: float = 0.877
    material_weight: float = 6.6
    material_tint: float = 0.00238
    material_along: float = 0.116
    material_shading: float = 1.6
    material_shade: float = 0.17
    material_color: float = 0.318
    link_weight: float = 0.309
    link_floor: float = 0.0163
    link_along: float = 0.12
    link_tint: float = 0.0997
    link_shade: float = 1.07
    link_light: float = 0.0209
    link_scale_power: float = -1.7
    start_weight: float = 0.281
    start_near: float = 0.049
    start_scale_power: float = -0.828
    keep_weight: float = 0.197
    contrast: float = 1.11
    contrast_power: float = 0.203
    start_growth: float = 0.668
    first_cool_power: float = 0.0808
    drift_scatter: float = 0.0325
    grey_across: float = 0.523
    link_floor_shade: float = 0.672
    tie_scale_power: float = 0.4
    quiet_spread: float = 0.0111
    across_share: float = 0.00308
    shot_error: float = 0.0794
    shot_share: float = 1.34
    give_share: float = 1.1
    overshoot: float = 0.576
    overshoot_across: float = 0.00949
    detail_spread: float = 0.0194
    detail_along: float = 1.91
    detail_tint: float = 0.0315
    detail_color: float = 0.516
    advice_start: float = 0.168
    advice_scatter: float = 0.156
    advice_weight: float = 0.292
    advice_doubt_power: float = 0.853
    advice_scale_power: float = 0.278
    advice_step: float = 0.172
    advice_blend: float = 0.06
    tie_embedding: float = 1.52
    shot_far: float = 0.239


DIFFERENCES: dict[Given, dict[str, float]] = {
    "whites": {
        "grey_weight": 3.75,
        "grey_growth": 0.185,
        "start_weight": 1.32,
        "contrast": 1.05,
        "start_growth": 0.72,
        "link_floor": 0.0248,
        "material_weight": 8.35,
        "tie_weight": 27.0,
        "link_weight": 0.101,
        "quiet_spread": 0.00517,
        "tie_along": 0.464,
        "grey_warm": 0.022,
        "link_scale_power": -1.66,
        "grey_scale_power": 1.09,
        "start_scale_power": -1.03,
        "tie_narrowing": 0.663,
        "link_shade": 0.965,
        "material_color": 0.317,
        "tie_reach": 0.204,
        "advice_weight": 0.151,
        "advice_blend": 0.0651,
        "advice_scale_power": 0.566,
    },
    "lights": {"grey_weight": 15.6, "shot_error": 0.0477, "shot_share": 1.42, "contrast": 1.22, "advice_blend": 0.0339},
    "as shot": {},
    "nothing": {
        "shot_error": 0.705,
        "shot_share": 0.883,
        "grey_warm_first": 2.42,
        "start_weight": 0.304,
        "give_share": 0.543,
        "grey_weight": 19.5,
        "advice_weight": 0.183,
    },
}
