"""Fit the solve's constants by gradient descent through the solve, or cross-validate that fit.

SCENES is laid out as for benchmarks/accuracy.py. Examples and progress are kept in the work folder, so a run that was
stopped goes on where it was. Empty that folder after a change to the code.
"""

import argparse
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from archive import keep, kept
from examples import Example
from gradient import as_tensors
from syllabus import BOUNDS, GOALS, SETS, SHARES, Entry, entries

from rawpipe.compute.arrays import Vector
from rawpipe.light import constants
from rawpipe.light.constants import DIFFERENCES, Constants, Given
from rawpipe.light.field import light_field
from rawpipe.light.tensors import Tensor, library_of

BATCH = 4
FOLDS = 2

_SLOTS = [("", name) for name in vars(Constants())] + [(g, name) for g, own in DIFFERENCES.items() for name in own]
_SHARED = np.array([_SLOTS.index(("", name)) for _, name in _SLOTS])
_OWN = np.array([bool(given) for given, _ in _SLOTS])
_POWER = np.array([name.endswith("_power") for _, name in _SLOTS])
_BOUNDS = [BOUNDS.get(f"{name} with {given}", BOUNDS.get(name, (1e-9, np.inf))) for given, name in _SLOTS]


def shipped(*, rounded: bool = False) -> Vector:
    """Give the constants as parameters: logarithms, except for powers, and a difference where a mode has its own."""
    own: dict[Any, dict[str, float]] = {"": vars(Constants()), **DIFFERENCES}
    values = np.array([own[given][name] for given, name in _SLOTS])
    parameters = np.where(_POWER, 2 * values, np.log(np.abs(values) + 1e-12))
    if rounded:
        parameters = np.rint(parameters / np.log(2)) * np.log(2)
    return np.asarray(parameters - _OWN * parameters[_SHARED])


def values_of(parameters: Tensor) -> Tensor:
    """Undo `shipped`."""
    xp = library_of(parameters)
    whole = parameters + xp.asarray(_OWN) * parameters[_SHARED]
    return xp.where(xp.asarray(_POWER), whole / 2, xp.exp(whole))


def error(example: Example, values: Tensor) -> Tensor:
    """Give an example's error in degrees, with a value for each slot."""
    given: Given = example.problem.given
    chosen = {name: value for (whose, name), value in zip(_SLOTS, values, strict=True) if whose in ("", given)}
    return example.error(light_field(example.problem, example.advice, Constants(**chosen)))


def gradient(entry: Entry, parameters: Vector, rng: np.random.Generator) -> Vector:
    """Differentiate one error, as a share of its goal. Half the groups, drawn anew, are quicker and do as well."""
    problem = entry.example.problem
    seeds = (problem.coarse.seeds[::2] + rng.integers(problem.coarse.trust.size)) % problem.coarse.trust.size
    example = replace(entry.example, problem=replace(problem, coarse=replace(problem.coarse, seeds=seeds)))
    leaf = torch.tensor(parameters, dtype=torch.float32, requires_grad=True)
    loss = error(as_tensors(example), values_of(leaf).unbind()) / GOALS[entry.mode][entry.set]
    slope = np.nan_to_num(torch.autograd.grad(loss, leaf)[0].numpy().astype(float))
    return np.asarray(slope / max(1, np.linalg.norm(slope) / 3))


def fitted(pool: list[Entry], start: Vector, steps: int, rate: float, checkpoint: Path) -> Vector:
    """Descend along gradients that are whitened by their own covariance, as many constants trade against each other."""
    kinds = [(mode, name) for mode, shares in SHARES.items() for name in shares]
    members = [[entry for entry in pool if (entry.mode, entry.set) == kind] for kind in kinds]
    shares = np.cumsum([SHARES[mode][name] * bool(some) for (mode, name), some in zip(kinds, members, strict=True)])
    state = 0, start, start, np.zeros_like(start), 1e-4 * np.eye(len(start))
    done, parameters, average, momentum, covariance = kept(checkpoint, lambda: state)
    for step in range(done, steps):
        rng, draws = np.random.default_rng(step), (step * BATCH + np.arange(BATCH)) * 0.6180339887 % 1
        batch = [members[kind][rng.integers(len(members[kind]))] for kind in shares.searchsorted(draws * shares[-1])]
        slopes = np.array([gradient(entry, parameters, rng) for entry in batch])
        covariance = covariance + max(0.01, 1 / (step + 2)) * (slopes.T @ slopes / BATCH - covariance)
        momentum = 0.7 * momentum + 0.3 * slopes.mean(axis=0)
        variances, axes = np.linalg.eigh(covariance)
        move = axes @ (momentum @ axes / np.sqrt(variances + 0.03 * variances.mean())) + 0.01 * (parameters - start)
        parameters = parameters - rate * min(1, (step + 1) / 15, 2.05 - 2 * step / steps) * move
        parameters = _bounded(parameters)
        average = average + (parameters - average) * max(0.03, 1 / (step + 1))
        keep(checkpoint, (step + 1, parameters, average, momentum, covariance))
    return average


def _bounded(parameters: Vector) -> Vector:
    whole = np.clip(parameters + _OWN * parameters[_SHARED], *np.log(_BOUNDS).T)
    return np.asarray(whole - _OWN * whole[_SHARED])


def report(pool: list[Entry], parameters: list[Vector]) -> None:
    """Print the mean errors on the scenes as they come, each with the parameters for its fold."""
    values = [values_of(each).tolist() for each in parameters]
    print("| Given |", " | ".join(SETS), "|")
    for mode in GOALS:
        sets = ([e for e in pool if e.original and (e.mode, e.set) == (mode, name)] for name in SETS)
        means = (np.mean([error(e.example, values[e.group % len(values)]) for e in scenes]) for scenes in sets)
        print(f"| {mode} |", " | ".join(f"{mean:.2f}" for mean in means), "|", flush=True)


def write(parameters: Vector) -> None:
    """Put the values into rawpipe/light/constants.py, where they stand in the order of the slots."""
    path, values = Path(constants.__file__), iter(values_of(parameters))
    number = r'(?:(?<=: float = )|(?<=": ))-?\d[\d.e+-]*'
    path.write_text(re.sub(number, lambda _: str(float(f"{next(values):.3g}")), path.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", type=Path, metavar="SCENES")
    parser.add_argument("--work", type=Path, default=Path("build/constants"), help="the work folder")
    parser.add_argument("--steps", type=int, default=300)
    parser.add_argument("--rate", type=float, default=0.12)
    parser.add_argument(
        "--cross-validate",
        action="store_true",
        help="round the constants to powers of 2, fit them on each half of the scenes and score the other half",
    )
    parser.add_argument("--without-network", action="store_true", help="cross-validate the solve with no advice")
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    args.work.mkdir(parents=True, exist_ok=True)
    pool = kept(args.work / "examples.pickle", lambda: list(entries(args.scenes)))
    if args.without_network:
        pool = [entry._replace(example=entry.example.unadvised()) for entry in pool]
    if args.cross_validate or args.without_network:
        rests = [
            [e for e in pool if e.set in ("painted", "generated") or e.group % FOLDS != fold] for fold in range(FOLDS)
        ]
        name = "alone" if args.without_network else "fold"
        start, paths = shipped(rounded=True), [args.work / f"{name}-{fold}.pickle" for fold in range(FOLDS)]
        report(pool, [fitted(rest, start, args.steps, args.rate, at) for rest, at in zip(rests, paths, strict=True)])
    else:
        parameters = fitted(pool, shipped(), args.steps, args.rate, args.work / "all.pickle")
        write(parameters)
        report(pool, [parameters])


if __name__ == "__main__":
    main()
