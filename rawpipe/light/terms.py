"""The terms of the least-squares problem, weighed by how the picture looks under the light that was found so far."""

from dataclasses import dataclass

import numpy as np

from rawpipe.light.advice import Advice
from rawpipe.light.constants import Constants
from rawpipe.light.problem import Grid, Problem
from rawpipe.light.solver import Links
from rawpipe.light.tensors import Tensor, library_of, squared, whitened


@dataclass(frozen=True, eq=False)
class Estimate:
    """The light at the start of a pass."""

    grid: Grid
    advice: Advice
    light: Tensor
    material: Tensor
    """The chroma that it leaves."""
    scatter: Tensor
    """2x2: in which directions, and how far, the light is expected to vary."""
    scale: Tensor
    """The size of that variation, where 1 is usual."""
    number: int
    """Of the pass, from 0."""


def witnesses(problem: Problem, k: Constants) -> Tensor:
    """Weigh each cell as a witness of the light.

    Shading and texture change a grey's brightness but not its chroma (Qian et al. 2019), and the brightest surfaces
    are the least coloured.
    """
    xp, grid = library_of(problem.warm), problem.coarse
    logarithm = k.grey_bright_power * xp.clip(grid.shade, None, 1) + xp.log(grid.relief + 0.01)
    logarithm = logarithm + k.grey_prominence_power * xp.clip(grid.prominence, -1.5, 1.5)
    weight = grid.trust * xp.exp(logarithm) / (1 + (grid.mottle / k.grey_mottle) ** 2)
    if problem.gamut:
        weight = weight / (1 + squared(grid.chroma - problem.gamut.nearest(grid.chroma)) / k.grey_gamut**2)
    return weight / (weight.mean() + 1e-6) * grid.calm**0.5


def greys(problem: Problem, now: Estimate, witness: Tensor, k: Constants) -> Tensor:
    """Give each cell's pull on the light towards its own colour, which is right if the cell is grey."""
    xp, first = library_of(now.light), now.number == 0
    along = k.grey_along_first if first else k.grey_along
    off_grey = squared(whitened(now.material, now.scatter * along**2, k.grey_tint))
    # Skin, wood and cream paint look like a grey under a lamp. Few things look like a grey in the shade.
    warm_range = (k.grey_warm_first if first else k.grey_warm) * now.scale**k.grey_warm_power
    off_grey = off_grey + (xp.clip(now.material @ problem.warm, 0, None) / warm_range) ** 2
    weight = k.grey_weight * k.grey_growth**now.number * now.scale
    return weight * witness / (1 + off_grey) ** 2


def ties(now: Estimate, k: Constants) -> Tensor:
    """Tie the cells that look like one material, however far apart they are, as Hsu et al. (2008) do."""
    xp, grid = library_of(now.light), now.grid
    color = whitened(now.material, now.scatter * (k.tie_along * k.tie_narrowing**now.number) ** 2, k.tie_tint)
    parts = [
        color,
        grid.shade[..., None] / k.tie_shade,
        grid.places / k.tie_reach,
        now.advice.embedding / k.tie_embedding,
    ]
    traits = xp.concatenate(parts, axis=-1)
    traits = traits.reshape(-1, traits.shape[-1])
    own = (traits**2).sum(axis=-1, keepdims=True) / -2
    one = xp.ones_like(own)
    seeds = xp.concatenate([traits, one, own], axis=-1)[grid.seeds]
    likeness = xp.exp(xp.clip(xp.concatenate([traits, own, one], axis=-1) @ seeds.T, -30, 0))
    likeness = likeness.reshape(*grid.trust.shape, -1)

    weight = k.tie_weight * k.tie_growth**now.number * now.scale**k.tie_scale_power * grid.trust
    weight = weight / (1 + (grid.mottle / 0.35) ** 2) / (1 + squared(now.material) / 3)
    weight = weight * (likeness.mean(axis=-1) * 10 + 0.01) ** -1
    return likeness * (weight * (10 / len(traits) / len(seeds)))[..., None]


def links(now: Estimate, k: Constants) -> tuple[Links, Links]:
    """Link each cell to the next one down and across: they are of one material, or under one light, or both.

    The light is steady around a white, so that the rim of a grey card is not taken for a shadow.
    """
    xp, grid = library_of(now.light), now.grid
    material = whitened(now.material, now.scatter * k.material_along**2, k.material_tint)
    direction = now.scatter / (now.scatter[0, 0] + now.scatter[1, 1])
    along = grid.chroma @ direction / (k.link_along * now.scale**0.5)
    outlines = xp.concatenate([along, grid.chroma / k.link_tint, now.light / (k.link_light * now.scale**0.5)], axis=-1)
    cells = xp.concatenate([grid.chroma, material, grid.shade[..., None], now.advice.light, outlines], axis=-1)
    colorful = squared(now.material) / (k.material_color if now.number else k.material_color_first) ** 2
    plain = grid.trust * grid.calm * (1 - grid.pinned) / (1 + colorful)

    def between(before: tuple[slice, slice], after: tuple[slice, slice], axis: int) -> Links:
        steps = cells[after] - cells[before]
        shading, steady = xp.abs(steps[..., 4]), _steady(steps[..., 2:5:2], axis)
        # A light that is added to another changes the brightness as well as the colour, and it fades in ramps.
        unlike = (steps[..., 2] - steady[..., 0] / (1 + k.ramp_color)) ** 2
        unlike = unlike / (1 + k.material_shading * shading) ** 2
        unlike = unlike + steps[..., 3] ** 2 / (1 + shading + k.material_slant * steps[..., 2] ** 2)
        unlike = unlike + ((steps[..., 4] - steady[..., 1] / (1 + k.ramp_shade)) / k.material_shade) ** 2
        apart = ((now.advice.embedding[after] - now.advice.embedding[before]) ** 2).sum(axis=-1)
        unlike = unlike + apart / k.material_embedding**2
        one_material = k.material_weight * xp.minimum(plain[before], plain[after]) / (1 + unlike) ** 2

        outline = (steps[..., 7:] ** 2).sum(axis=-1) + shading**2
        one_light = k.link_floor / (1 + 2 * shading**2) + 1e-3 + 1 / (1 + outline)
        one_light = one_light * (0.1 + xp.minimum(grid.trust[before], grid.trust[after]))
        one_light = one_light * (k.link_weight * now.scale**k.link_scale_power)
        # At a shadow's edge every channel falls. An edge in colour with little change of brightness is one of paint.
        painted = squared(steps[..., :2]) / (k.paint_step**2 + (k.paint_shading * shading) ** 2)
        painted = painted * (1 - xp.clip(steady[..., 0] * steps[..., 2] / (steps[..., 2] ** 2 + 1e-3), 0, 1))
        one_light = one_light + k.paint_weight * xp.minimum(grid.trust[before], grid.trust[after]) * painted**2 / (
            1 + painted**2
        )
        weight = one_material + one_light + xp.maximum(grid.pinned[before], grid.pinned[after])
        flow = one_material[..., None] * steps[..., :2] + (k.advice_step * one_light)[..., None] * steps[..., 5:7]
        return Links(weight, flow / weight[..., None])

    return between(np.s_[:-1, :], np.s_[1:, :], 0), between(np.s_[:, :-1], np.s_[:, 1:], 1)


def _steady(steps: Tensor, axis: int) -> Tensor:
    """Give what the steps before and after each one have in common: all of a ramp's slope, and nothing at an edge."""
    xp, steps = library_of(steps), steps.swapaxes(0, axis)
    earlier, later = xp.concatenate([0 * steps[:1], steps[:-1]]), xp.concatenate([steps[1:], 0 * steps[:1]])
    return xp.minimum(xp.maximum(earlier, xp.clip(later, None, 0)), xp.clip(later, 0, None)).swapaxes(0, axis)
