"""The light at every cell of a picture.

A cell's chroma is its light plus its material. Each pass solves one least-squares problem for the light, exactly, and
the next weighs its terms afresh by the materials that this leaves.
"""

import math
from dataclasses import replace
from functools import cache
from threading import Lock
from typing import Any

import numpy as np

from rawpipe.compute.arrays import Vector
from rawpipe.light.advice import Advice, advice
from rawpipe.light.cells import ramp
from rawpipe.light.constants import DIFFERENCES, Constants
from rawpipe.light.gamut import bent, straightened
from rawpipe.light.problem import Problem
from rawpipe.light.solver import Links, Ties, solve_field
from rawpipe.light.tensors import Tensor, library_of, mean_of, scatter_of, squared, whitened
from rawpipe.light.terms import Estimate, greys, links, ties, witnesses

PASSES = 3
PIN_WEIGHT = 3.0
CALM_PICTURE = (0.65, 0.8)
"""From the mean calm of a picture full of foliage to that of a furnished room."""

_one_at_a_time = Lock()


def solved_light(problem: Problem) -> Vector:
    """Give the light's chroma at each cell, with the fitted constants."""
    with _one_at_a_time, _blas().limit(limits=1):  # More threads gain nothing here, and would change the rounding.
        return np.asarray(light_field(problem, advice(problem), Constants(**DIFFERENCES[problem.given])), float)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def light_field(problem: Problem, advised: Advice, k: Constants) -> Tensor:
    """Give the light's chroma on the fine grid, `(rows, columns, 2)`."""
    grid = problem.coarse
    xp, witness = library_of(grid.start), witnesses(problem, k)
    advised = advised if problem.placed else _reckoned(problem, advised, k)
    light = grid.start + k.advice_start * (advised.light - grid.start)
    usual = _usual_scatter(problem, witness, k) + k.advice_scatter * _spread(advised.light, grid.area)
    for number in range(PASSES):
        scatter = usual + _seen_scatter(problem, witness, light, number, k)
        scale = xp.sqrt(scatter[0, 0] + scatter[1, 1]) / 0.2
        now = Estimate(grid, advised, light, grid.chroma - light, scatter / scale, scale, number)
        light = _restrained(problem, now, *_solved(problem, now, witness, k), k)
    return _refined(problem, now, light, k)


def _reckoned(problem: Problem, advised: Advice, k: Constants) -> Advice:
    """Allow for the network's habits: without picks it understates strong variation, and it takes sky for light."""
    grid = problem.coarse
    mean, spread = mean_of(advised.light, grid.area), _spread(advised.light, grid.area)
    gain = k.advice_gain * ((spread[0, 0] + spread[1, 1]) / 0.2**2 + 0.01) ** (k.advice_gain_power / 2)
    if problem.given == "nothing":  # Then the colours of foliage and clutter pass for light most easily.
        calm = float(mean_of(grid.calm[..., None], grid.area)[0])
        gain = 1 + (gain - 1) * float(1 + 2 * ramp(calm, CALM_PICTURE)) / 3
    light = mean + (advised.light - mean) * gain
    return replace(advised, light=light + problem.outdoors * (grid.start - light))


def _usual_scatter(problem: Problem, witness: Tensor, k: Constants) -> Tensor:
    """Say how the light is likely to vary before anything is solved: as the whites do, if there are any."""
    xp, grid = library_of(witness), problem.coarse
    scatter = k.least_spread**2 * xp.outer(problem.warm, problem.warm) + k.drift_scatter * problem.drift
    if not problem.gamut:
        return scatter
    lights = problem.gamut.lights
    presence = xp.ones_like(lights[:, 0])
    if not problem.placed:  # A known light that nothing in the picture looks like is probably absent.
        near = 1 / (1 + squared(grid.chroma[..., None, :] - lights) / k.presence_range**2) ** 2
        presence = (mean_of(near, witness) + 1e-12) ** 0.6
    return scatter + k.whites_scatter * scatter_of(lights - presence @ lights / presence.sum(), presence)


def _seen_scatter(problem: Problem, witness: Tensor, light: Tensor, number: int, k: Constants) -> Tensor:
    """Say how it varied in the last pass, or else how the greys do."""
    xp, grid = library_of(light), problem.coarse
    if number:
        return k.field_scatter * _spread(light, grid.area)
    reach = k.first_range**2 * xp.outer(problem.warm, problem.warm)
    weight = witness / (1 + squared(whitened(grid.chroma - light, reach, k.first_tint))) ** 2
    offsets = grid.chroma - mean_of(grid.chroma, weight)
    return k.first_scatter * scatter_of(offsets, weight)


def _solved(problem: Problem, now: Estimate, witness: Tensor, k: Constants) -> tuple[Tensor, Tensor]:
    """Give the least-squares light, and how far each cell gives way to an even push on all: its uncertainty."""
    xp, grid, count = library_of(witness), now.grid, math.prod(witness.shape)
    stay = k.start_weight * k.start_growth**now.number / now.scale * (grid.trust + 0.02)
    stay = stay * (1 + (k.start_near / (grid.remoteness + 0.02)) ** 2) + PIN_WEIGHT * count * grid.pinned
    sure = 0.1 / now.advice.doubt * now.scale**k.advice_scale_power
    pulls = [
        (stay, grid.start if problem.placed else mean_of(now.light, grid.area)),
        (k.keep_weight * (grid.trust + 0.02), now.light),
    ]
    if not problem.placed:  # Beside picks, they add nothing.
        pulls.append((greys(problem, now, witness, k), grid.chroma))
    weight: Tensor = sum(weight for weight, _ in pulls)
    goal = xp.concatenate([sum(weight[..., None] * goal for weight, goal in pulls), grid.area[..., None]], axis=-1)

    def widened(values: Tensor) -> Tensor:
        return xp.concatenate([values, xp.zeros_like(values[..., :1])], axis=-1)

    down, across = (Links(each.weight, widened(each.step)) for each in links(now, k))
    tied = Ties(ties(now, k), widened(grid.chroma))
    solved = solve_field(down, across, weight / count, goal / weight[..., None], tied)
    # The network errs as a rule by a little, and now and then by taking a whole object for light.
    apart = solved[..., :2] - now.advice.light
    dissent = squared(apart - mean_of(apart, grid.area)) / (k.advice_range**2 * now.scale)
    if problem.given == "lights":  # A camera that was set for another light misleads it.
        dissent = dissent + (squared(mean_of(apart, grid.area)) / k.shot_far**2) ** 2
    share = (k.advice_blend * sure / (1 + dissent) ** 2 + k.window_blend * _left_warm(problem, now, k)[1])[..., None]
    return (solved[..., :2] + share * now.advice.light) / (1 + share), xp.clip(solved[..., 2:], 1e-9, None)


def _restrained(problem: Problem, now: Estimate, light: Tensor, give: Tensor, k: Constants) -> Tensor:
    """Drop weak variation, give strong variation the contrast that least squares took, and keep to what is known."""
    xp, grid, last = library_of(light), now.grid, now.number == PASSES - 1
    mean = mean_of(light, grid.area)
    straight = straightened(light - mean)
    middle = mean_of(straight, grid.area)
    scatter = scatter_of(straight - middle, grid.area)
    noise = k.quiet_spread**2 + k.across_share * (scatter[0, 0] + scatter[1, 1])
    kept = xp.linalg.solve(scatter + noise * xp.eye(2, dtype=light.dtype), scatter)
    contrast = 1 if last else k.contrast * now.scale**k.contrast_power
    offsets = bent(middle + (straight - middle) @ kept * contrast)
    if not problem.placed:
        shift = mean - grid.start[0, 0]
        allowed = _allowed(problem, now, shift, k)
        give = xp.sqrt(give)
        offsets = offsets + (allowed - shift) * (give / mean_of(give, grid.area) - 1) * k.give_share
        offsets = offsets - problem.outdoors * xp.clip(offsets @ problem.warm, None, 0)[..., None] * problem.warm
        mean = grid.start[0, 0] + allowed
    light = mean + offsets
    if problem.gamut:
        lights, inside = problem.gamut.lights, problem.gamut.nearest(light)
        spread = scatter_of(lights - problem.gamut.middle, xp.ones_like(lights[:, 0]))
        floor = k.overshoot_across * xp.sqrt(spread[0, 0] + spread[1, 1]) + 1e-4
        beyond = squared(whitened(light - inside, spread * k.overshoot**2, floor))
        light = inside + (light - inside) * ((1 + beyond) ** -0.5)[..., None]
    return light + grid.pinned[..., None] * (grid.start - light)


def _left_warm(problem: Problem, now: Estimate, k: Constants) -> tuple[Tensor, Tensor]:
    """Say how much warmer than the camera's white the network finds the light, and from 0 to 1 whether that is so.

    A camera that was set for the window leaves the whole room warm. Then there are few greys, and the network leads.
    """
    if problem.given != "as shot":
        return 0, 0
    warmer = mean_of(now.advice.light - now.grid.start, now.grid.area) @ problem.warm
    warmer = library_of(warmer).clip(warmer, 0, None)
    return warmer, warmer**4 / (warmer**4 + k.window_far**4)


def _allowed(problem: Problem, now: Estimate, shift: Tensor, k: Constants) -> Tensor:
    """Say how much of the mean light's shift from the first guess is believed."""
    limit = k.shot_error * (1 - 0.6 * problem.outdoors * problem.as_shot)
    if problem.gamut:  # Greys that match a known light overrule a camera that was set for another.
        return shift + (_limited(shift * k.shot_share, limit) - shift) / (1 + (squared(shift) / k.shot_far**2) ** 2)
    if not problem.as_shot:  # Amid foliage and clutter few greys are real, and the network's guess is better.
        calm = mean_of(now.grid.calm[..., None], now.grid.area)[0]
        guess, own = mean_of(now.advice.light - now.grid.start, now.grid.area), _limited(shift * k.shot_share, limit)
        return own + (guess - own) * (1 - calm) / (1 - calm + k.guess_clutter)
    warmer, belief = _left_warm(problem, now, k)
    expected = problem.warm * warmer * k.window_share * belief
    return expected + _limited((shift - expected) * k.shot_share, limit)


def _refined(problem: Problem, now: Estimate, light: Tensor, k: Constants) -> Tensor:
    """Carry the light to the fine grid. What a fine cell's colour adds is light too, if the light varies that way."""
    xp, grid = library_of(light), problem.fine
    both = problem.enlarge.of(xp.concatenate([light, now.grid.chroma], axis=-1))
    light, detail = both[..., :2], grid.chroma - both[..., 2:]
    scatter = _spread(light, grid.area)
    share = xp.linalg.solve(scatter + k.detail_spread**2 * xp.eye(2, dtype=light.dtype), scatter)
    unlike = squared(whitened(detail, now.scatter * k.detail_along**2, k.detail_tint))
    unlike = unlike + squared(both[..., 2:] - light) / k.detail_color**2
    light = light + detail @ share * (grid.trust * grid.calm / (1 + unlike))[..., None]
    return light + grid.pinned[..., None] * (grid.start - light)


def _spread(light: Tensor, area: Tensor) -> Tensor:
    return scatter_of(light - mean_of(light, area), area)


def _limited(offsets: Tensor, limit: Tensor) -> Tensor:
    """Shorten `(..., 2)` offsets softly, to no more than the limit."""
    return offsets * ((1 + squared(offsets) / limit**2) ** -0.5)[..., None]
