"""The cross section of light-by-light scattering, by VEGAS over an amplitude's tables, and a plot.

    pip install ./bindings/python vegas matplotlib
    python examples/python/light_by_light.py [PICTURE]

Energies are in units of the electron's mass. Far below the threshold the result must be that of
Euler and Heisenberg's Lagrangian, which the plot shows too.
"""

import sys
from pathlib import Path

import gvar
import numpy as np
import vegas
from matplotlib.figure import Figure

import line

AMPLITUDE = Path(__file__).resolve().parents[1] / "light_by_light"
ALPHA = 1 / 137.035999
# The square of the electron's reduced Compton wavelength, in microbarn.
MICROBARN = 1.491193e9
# How many of the sixteen helicity amplitudes are equal to each of the sums.
COPIES = {"pppp": 2, "pmpm": 2, "pmmp": 2, "ppmm": 2, "pppm": 8}
# A detector misses the photons near the beam.
LARGEST_COSINE = 0.8


def invariants(omega, cosine):
    """The point for two photons of the energy omega that scatter by this angle."""
    s = 4 * omega**2
    return {"s": s, "t": -s * (1 - cosine) / 2}


def cross_section(solver, omega):
    """In microbarn. The photons are alike, so one hemisphere holds all of it."""
    copies = np.array([COPIES[name] for name in solver.integrals])
    finite = solver.powers.index(0)

    # A batch integrand gets all points of an iteration at once, and so does the solver.
    @vegas.lbatchintegrand
    def squared_amplitude(x):
        amplitudes = solver.evaluate(invariants(omega, x[:, 0]))[:, :, finite]
        return abs(amplitudes) ** 2 @ copies

    integrator = vegas.Integrator([[0, LARGEST_COSINE]])
    integrator(squared_amplitude, nitn=2, neval=200)  # These iterations only adapt the grid.
    integral = integrator(squared_amplitude, nitn=4, neval=200)
    return ALPHA**4 * MICROBARN * integral / (128 * np.pi * 4 * omega**2)


def euler_heisenberg(omega):
    """The limit of low energy, where the angular distribution is (3 + cosine^2)^2."""
    angles = 2 * np.pi * (9 * LARGEST_COSINE + 2 * LARGEST_COSINE**3 + LARGEST_COSINE**5 / 5)
    return 139 * ALPHA**4 * omega**6 * MICROBARN * angles / (180 * np.pi) ** 2


def plot(omegas, sigmas, path):
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.errorbar(omegas, gvar.mean(sigmas), gvar.sdev(sigmas), fmt="o", label="one loop")
    low = omegas[omegas < 1]
    axes.plot(low, euler_heisenberg(low), label="Euler and Heisenberg")
    axes.axvline(1, color="grey", linestyle=":", label="pair threshold")
    axes.set(xscale="log", yscale="log", xlabel=r"$\omega / m_e$", ylabel=r"$\sigma$ / µb")
    axes.set_xticks([0.25, 0.5, 1, 2], ["1/4", "1/2", "1", "2"])
    axes.set_xticks([], minor=True)
    axes.legend()
    # The picture gets its name only when it is complete.
    partial = path.with_name(f"{path.name}.part")
    figure.savefig(partial, format=path.suffix[1:] or "png")
    partial.replace(path)


def main(picture="light_by_light.png"):
    gvar.ranseed(1)
    omegas = np.geomspace(0.25, 3, 12)
    solver = line.Solver(line.System(AMPLITUDE), digits=4)

    # The tables cover the region of a sample, which is drawn as the integration will draw.
    random = np.random.default_rng(1)
    sample = invariants(random.choice(omegas, 1000), random.uniform(0, LARGEST_COSINE, 1000))
    solver = solver.replace(anchors=solver.prepare(sample, tables=True))

    sigmas = np.array([cross_section(solver, omega) for omega in omegas])
    for omega, sigma in zip(omegas, sigmas, strict=True):
        print(f"omega {omega:.3f}: {sigma.mean:.4e} +- {sigma.sdev:.0e} microbarn")
    print(f"Euler and Heisenberg at omega {omegas[0]:.3f}: {euler_heisenberg(omegas[0]):.4e}")
    plot(omegas, sigmas, Path(picture))


if __name__ == "__main__":
    main(*sys.argv[1:2])
