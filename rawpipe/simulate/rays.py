"""Casting rays at hundreds of solids, by way of a tree of bounding boxes."""

import math
from typing import NamedTuple

import numpy as np

from rawpipe.compute.arrays import Array
from rawpipe.compute.kernels import kernel
from rawpipe.compute.parallel import in_bands

BOX, BALL, CONE, TUBE = range(4)
FAR = 1e3

_RAYS_AT_ONCE = 20_000
_LARGE = 2.5  # Solids longer than this, in metres, would swell every box above them, so they stay out of the tree.


class Solid(NamedTuple):
    """A box, an ellipsoid, or an upright cone that is closed (`CONE`) or open (`TUBE`)."""

    kind: int
    center: Array
    axes: Array
    """Its own x, y and z, as rows."""
    half: Array
    shape: float
    """The radius of a box's edges, or the width of a cone's top over that of its foot."""
    material: int
    casts_shadow: bool


class Hits(NamedTuple):
    """Where rays end. One that meets nothing has the material 0 and the distance `FAR`."""

    distance: Array
    material: Array
    normal: Array
    uv: Array
    """The place on the solid's face, in metres."""


class Geometry:
    """Solids, ready for rays."""

    def __init__(self, solids: list[Solid]) -> None:
        kind, center, axes, half, *rest = (np.array(column) for column in zip(*solids, strict=True))
        self._solids = np.column_stack([center, axes.reshape(-1, 9), half, kind, *rest]).astype(np.float32)
        reach = np.einsum("nij,ni->nj", np.abs(axes), half)
        bounds, large = np.hstack([center - reach, center + reach]), 2 * reach.max(axis=1) > _LARGE
        nodes: list[list[float]] = []

        def grow(members: Array) -> None:
            """Add nodes in the order of a walk: a box, the node to go to if a ray misses it, and a solid or -1."""
            if len(members) > 1:
                node = [*bounds[members, :3].min(axis=0), *bounds[members, 3:].max(axis=0), 0, -1]
                nodes.append(node)
                along = center[members, np.ptp(center[members], axis=0).argmax()]
                lower = along < (along.min() + along.max()) / 2
                for part in (members[lower], members[~lower]) if len(members) > 4 and lower.any() else members[:, None]:
                    grow(part)
                node[6] = len(nodes)
            elif len(members):
                nodes.append([*bounds[members[0]], len(nodes) + 1, members[0]])

        for group in (np.flatnonzero(~large), *np.flatnonzero(large)[:, None]):
            grow(group)
        self._nodes = np.array(nodes, np.float32)

    def cast(self, origins: Array, directions: Array) -> Hits:
        """Follow `(n, 3)` unit directions to the nearest surface."""
        found = self._follow(origins, directions, np.full(len(directions), FAR), shadow=False)
        return Hits(found[:, 0], found[:, 1].astype(np.intp), found[:, 2:5], found[:, 5:])

    def clear(self, origins: Array, directions: Array, distances: Array) -> Array:
        """Say which rays go their whole distance without meeting a solid that casts shadows."""
        return np.asarray(self._follow(origins, directions, distances, shadow=True)[:, 1] == 0)

    def _follow(self, origins: Array, directions: Array, distances: Array, *, shadow: bool) -> Array:
        rays = np.empty((len(directions), 7), np.float32)
        rays[:, :3], rays[:, 3:6], rays[:, 6] = origins, directions, distances
        in_bands(lambda part: _trace(self._nodes, self._solids, shadow, rays[part]), len(rays), _RAYS_AT_ONCE)
        return rays


@kernel("void(f4[:, ::1], f4[:, ::1], b1, f4[:, ::1])")
def _trace(nodes: Array, solids: Array, shadow: bool, rays: Array) -> None:
    """Replace each ray's origin, direction and reach by its hit's distance, material, normal and uv."""
    for i in range(len(rays)):
        ox, oy, oz, dx, dy, dz = rays[i, 0], rays[i, 1], rays[i, 2], rays[i, 3], rays[i, 4], rays[i, 5]
        ix, iy, iz = np.float32(1 / (dx + 1e-12)), np.float32(1 / (dy + 1e-12)), np.float32(1 / (dz + 1e-12))
        best, hit, node = rays[i, 6], -1, 0
        nx = ny = nz = u = v = 0.0
        while node < len(nodes):
            x0, x1 = (nodes[node, 0] - ox) * ix, (nodes[node, 3] - ox) * ix
            y0, y1 = (nodes[node, 1] - oy) * iy, (nodes[node, 4] - oy) * iy
            z0, z1 = (nodes[node, 2] - oz) * iz, (nodes[node, 5] - oz) * iz
            enter = max(min(x0, x1), min(y0, y1), min(z0, z1), np.float32(0))
            if enter > min(max(x0, x1), max(y0, y1), max(z0, z1), best):
                node = int(nodes[node, 6])
                continue
            s = int(nodes[node, 7])
            node += 1
            if s < 0 or (shadow and solids[s, 18] == 0):
                continue

            # The ray in the solid's own axes is p + t q. It meets the solid at t, where the normal is g.
            cx, cy, cz = ox - solids[s, 0], oy - solids[s, 1], oz - solids[s, 2]
            px = float(solids[s, 3] * cx + solids[s, 4] * cy + solids[s, 5] * cz)
            py = float(solids[s, 6] * cx + solids[s, 7] * cy + solids[s, 8] * cz)
            pz = float(solids[s, 9] * cx + solids[s, 10] * cy + solids[s, 11] * cz)
            qx = solids[s, 3] * dx + solids[s, 4] * dy + solids[s, 5] * dz + 1e-12
            qy = solids[s, 6] * dx + solids[s, 7] * dy + solids[s, 8] * dz + 1e-12
            qz = solids[s, 9] * dx + solids[s, 10] * dy + solids[s, 11] * dz + 1e-12
            hx, hy, hz, kind, shape = solids[s, 12], solids[s, 13], solids[s, 14], solids[s, 15], solids[s, 16]
            t, gx, gy, gz = -1.0, 0.0, 0.0, 0.0
            if kind == BOX:
                ax, ay, az = hx / abs(qx), hy / abs(qy), hz / abs(qz)
                mx, my, mz = -px / qx, -py / qy, -pz / qz
                near, far = max(mx - ax, my - ay, mz - az), min(mx + ax, my + ay, mz + az, best)
                if shape == 0 and near < far:
                    t = near
                    gx, gy, gz = -qx * (near == mx - ax), -qy * (near == my - ay), -qz * (near == mz - az)
                near = max(near, 0.0)
                while t < 0 < shape and near < far:  # Round edges are found by stepping as far as is surely free.
                    x, y, z = px + near * qx, py + near * qy, pz + near * qz
                    gx = math.copysign(max(abs(x) - hx + shape, 0.0), x)
                    gy = math.copysign(max(abs(y) - hy + shape, 0.0), y)
                    gz = math.copysign(max(abs(z) - hz + shape, 0.0), z)
                    gap = math.sqrt(gx * gx + gy * gy + gz * gz) - shape
                    if gap < 3e-4:
                        t = near
                    near += gap + 0.02 * shape
            else:
                # A ball is x² + y² + z² = 1 and a cone x² + z² = (middle + slope y)², in units of the half sizes.
                x, y, z, ax, ay, az = px / hx, py / hy, pz / hz, qx / hx, qy / hy, qz / hz
                middle, slope = (1 + shape) / 2, (shape - 1) / 2
                square, linear, fixed = (1.0, 0.0, 1.0) if kind == BALL else (-(slope**2), -middle * slope, middle**2)
                a = ax * ax + az * az + square * ay * ay
                b = x * ax + z * az + (square * y + linear) * ay
                root = b * b - a * (x * x + z * z + (square * y + 2 * linear) * y - fixed)
                if root < 0:
                    continue
                for side in (-1.0, 1.0):
                    at = (side * math.sqrt(root) - b) / a
                    if at > 0 and (t < 0 or at < t) and abs(y + at * ay) <= 1:
                        t = at
                        gx, gy, gz = (x + t * ax) / hx, (square * (y + t * ay) + linear) / hy, (z + t * az) / hz
                    at = (side - y) / ay
                    inside = (x + at * ax) ** 2 + (z + at * az) ** 2 < (middle + slope * side) ** 2
                    if kind == CONE and inside and at > 0 and (t < 0 or at < t):
                        t, gx, gy, gz = at, 0.0, side, 0.0
            if 0 < t < best:
                best, hit = np.float32(t), s
                if shadow:
                    break
                scale = math.copysign(1 / math.sqrt(gx * gx + gy * gy + gz * gz + 1e-30), -gx * qx - gy * qy - gz * qz)
                nx, ny, nz = gx * scale, gy * scale, gz * scale
                level = abs(gy) > max(abs(gx), abs(gz))
                u = pz + t * qz if kind == BOX and not level and abs(gx) > abs(gz) else px + t * qx
                v = pz + t * qz if level else py + t * qy
        rays[i, 0], rays[i, 1], rays[i, 5], rays[i, 6] = best, solids[hit, 17] * (hit >= 0), u, v
        for k in range(3):
            rays[i, 2 + k] = solids[hit, 3 + k] * nx + solids[hit, 6 + k] * ny + solids[hit, 9 + k] * nz
