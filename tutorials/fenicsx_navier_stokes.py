"""Solves the Navier-Stokes equations of Kovasznay's flow in FEniCSx, by Taylor-Hood elements and Newton's method.

The import of robustpc and one word in SOLVER are all that differ from a program for MUMPS.
The rest is written for FEniCSx 0.5.
"""

import math
import sys

import robustpc
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI
from petsc4py import PETSc

SOLVER = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "robust"}
REYNOLDS = 40
DECAY = REYNOLDS / 2 - math.sqrt(REYNOLDS**2 / 4 + 4 * math.pi**2)


def main() -> int:
    domain = mesh.create_unit_square(MPI.COMM_WORLD, 24, 24)
    space = fem.FunctionSpace(
        domain,
        ufl.VectorElement("Lagrange", domain.ufl_cell(), 2) * ufl.FiniteElement("Lagrange", domain.ufl_cell(), 1),
    )
    x, y = ufl.SpatialCoordinate(domain)
    wake, phase = ufl.exp(DECAY * x), 2 * math.pi * y
    exact = ufl.as_vector([1 - wake * ufl.cos(phase), DECAY / (2 * math.pi) * wake * ufl.sin(phase)])

    # The velocity starts out right on the boundary, and its corrections vanish there.
    # The pressure is fixed in one corner.
    state, (velocities, _), (pressures, _) = fem.Function(space), space.sub(0).collapse(), space.sub(1).collapse()
    on_walls = fem.Function(velocities)
    on_walls.interpolate(fem.Expression(exact, velocities.element.interpolation_points()))
    domain.topology.create_connectivity(1, 2)
    walls = fem.locate_dofs_topological((space.sub(0), velocities), 1, mesh.exterior_facet_indices(domain.topology))
    corner = fem.locate_dofs_geometrical((space.sub(1), pressures), lambda at: at[0] + at[1] < 1e-9)
    state.x.array[walls[0]] = on_walls.x.array[walls[1]]
    fixed = [
        fem.dirichletbc(fem.Function(velocities), walls, space.sub(0)),
        fem.dirichletbc(fem.Function(pressures), corner, space.sub(1)),
    ]

    (u, p), (v, q) = ufl.split(state), ufl.TestFunctions(space)
    residual = (
        ufl.inner(ufl.grad(u), ufl.grad(v)) / REYNOLDS + ufl.inner(ufl.grad(u) * u, v) - p * ufl.div(v) - q * ufl.div(u)
    ) * ufl.dx
    newton = LinearProblem(ufl.derivative(residual, state), -residual, fixed, petsc_options=SOLVER)
    for step in range(1, 13):
        correction = newton.solve()
        state.x.array[:] += correction.x.array
        size = domain.comm.allreduce(abs(correction.x.array).max(), MPI.MAX)
        PETSc.Sys.Print(f"Newton step {step}: correction {size:.1e}, fill {robustpc.diagnose(newton.solver).fill:.1f}")
        if size < 1e-9:
            break

    error = math.sqrt(domain.comm.allreduce(fem.assemble_scalar(fem.form(ufl.inner(u - exact, u - exact) * ufl.dx))))
    PETSc.Sys.Print(f"The error of the velocity is {error:.1e}")
    return 0 if size < 1e-9 and error < 2e-4 else 1


if __name__ == "__main__":
    sys.exit(main())
